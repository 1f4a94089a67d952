"""Text, numbers, paths and tables as people save and type them."""
