"""Followers, restated on the graph as the conditions that hold where each is at its optimum.

Unlike the other reductions, this one reads the bounds: they say which rows are equations.
"""
