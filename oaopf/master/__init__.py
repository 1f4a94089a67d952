"""The master problem, on HiGHS: cuts, the linearised network, heuristics and the tree."""
