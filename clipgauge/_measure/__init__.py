"""From frames to a result: settings, the frame loop, features, gates and batches."""
