"""The linear programs with complementarity constraints, and their solvers."""
