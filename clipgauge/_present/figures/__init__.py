"""Figures, drawn from result documents alone."""
