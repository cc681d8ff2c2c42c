"""Studies that encode: ladders, and 8 against 10 bits."""
