"""Text, numbers, paths and CSV tables as people save and type them."""
