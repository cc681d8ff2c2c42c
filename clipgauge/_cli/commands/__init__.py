"""A module per command, each with a function of its name."""
