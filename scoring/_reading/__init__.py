"""Files, DataFrames and arrays to votes and tables. The public names are exported by `scoring._recovery`."""
