"""The smooth subproblems, and Ipopt to solve them."""
