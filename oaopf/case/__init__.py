"""A grid as data, changes to it, and the readers."""
