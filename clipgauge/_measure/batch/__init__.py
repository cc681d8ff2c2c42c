"""Many clips: in worker processes or on a cluster, with results stored as they finish."""
