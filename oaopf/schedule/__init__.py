"""Linked hours. A horizon is solved as one grid, whose islands are its hours."""
