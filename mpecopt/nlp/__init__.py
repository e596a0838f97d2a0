"""The smooth subproblems, and their two solvers: our interior-point method, and Ipopt."""
