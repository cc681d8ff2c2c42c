"""8-bit against 10-bit: encodes over a grid, or pairs made elsewhere, compared by their banding."""
