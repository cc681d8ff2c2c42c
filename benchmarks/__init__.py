"""Speed beside the peers, and agreement with published results. Run each as `python -m benchmarks.NAME`."""
