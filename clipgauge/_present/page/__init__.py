"""Saved results as one HTML page, from the `section` of each kind's presenter."""
