"""Models of the branch flows: exact, the paper's convex one, and the cone relaxation."""
