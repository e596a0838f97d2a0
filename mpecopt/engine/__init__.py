"""The clock, history and incumbent of a solve. It runs subproblems and records them."""
