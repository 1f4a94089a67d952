"""Outer approximation: the loop, its master and its subproblems."""
