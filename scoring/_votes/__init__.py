"""The model of votes, and the layouts that they come in."""
