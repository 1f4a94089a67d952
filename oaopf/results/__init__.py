"""From the search's outcome to a `Solution`."""
