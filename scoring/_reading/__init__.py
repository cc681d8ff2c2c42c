"""Files, DataFrames and arrays to votes and tables."""
