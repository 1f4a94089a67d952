"""AC power flows after outages, and the rows that they give a subproblem."""
