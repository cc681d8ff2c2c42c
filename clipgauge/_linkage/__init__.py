"""The input files of `align`, `correlate` and `compressibility`, as tables."""
