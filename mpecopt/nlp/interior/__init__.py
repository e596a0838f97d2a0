"""A primal-dual interior-point method. Start at `solver.py`.

"WB" is Wächter and Biegler, *On the implementation of an interior-point filter line-search
algorithm for large-scale nonlinear programming* (2006). The method is theirs, with an augmented
Lagrangian in the place of the restoration phase.
"""
