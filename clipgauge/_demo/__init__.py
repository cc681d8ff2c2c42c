"""The demo: synthetic sources, real encodes, simulated votes, and the commands that join them."""
