"""The grid in per unit, and the three models of its physics."""
