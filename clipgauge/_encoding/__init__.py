"""The one place that encodes video."""
