"""Candidate projects: their costs, their actions, and the grids that assess them."""
