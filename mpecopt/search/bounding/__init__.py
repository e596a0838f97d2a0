"""The lowest minimum, and a bound on it: SCIP proposes points, and local solves certify them."""
