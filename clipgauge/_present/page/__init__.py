"""Saved results as one HTML page. Each kind of result has a module with a function `section`."""
