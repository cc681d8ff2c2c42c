"""Alignment of tests, features against scores, and compressibility."""
