"""The nonlinear subproblems, on Ipopt."""
