"""The bound that multipliers give, where the program is convex apart from pairs and integers."""

import math

import numpy as np

from mpecopt.formulation.sparse import components, distinct, sums
from mpecopt.problem import Vector
from mpecopt.scip.program import Program

# A slope towards an infinite bound counts over this many times the quantity's size. With the
# default mipgap, that asks a hundred times more of the multipliers than an LP solver does.
REACH = 1e3
LARGEST_DENSE = 1000  # variables that the objective couples; eigenvalues cost too much beyond
ROUNDING = 1e-12  # of an eigenvalue, where the diagonal is 1


def duality_gap(program: Program, v: Vector, multipliers: Vector) -> float:
    """How far below its value at v the objective can be without the pairs. It may be infinite."""
    terms, m, n = program.terms, len(program.row_lower), len(v)
    if program.formulas or (terms.other[terms.owner < m] >= 0).any():
        return math.inf
    weighted, padded = np.append(-multipliers, 1.0)[terms.owner] * terms.value, np.append(v, 1.0)
    slopes = sum(
        sums(by + 1, weighted * padded[times], n + 1)[1:]
        for by, times in ((terms.one, terms.other), (terms.other, terms.one))
    )
    at = np.concatenate([v, program.values(v)[:m]])
    rates, reach = np.concatenate([slopes, multipliers]), REACH * np.maximum(np.abs(at), 1.0)
    lower, upper = np.r_[program.lower, program.row_lower], np.r_[program.upper, program.row_upper]
    room = np.where(rates > 0, at - lower, upper - at)
    return float(np.abs(rates) @ np.where(np.isinf(room), reach, np.maximum(room, 0.0)))


def is_convex(program: Program) -> bool:
    """Whether the rows are linear and the objective is shown to be convex."""
    products, n = program.terms.select(program.terms.other >= 0), len(program.lower)
    if program.formulas or (products.owner < len(program.row_lower)).any():
        return False
    squares, mixed = products.select(products.one == products.other), products.one != products.other
    diagonal, (_, one, other, value) = sums(squares.one, squares.value, n), products.select(mixed)
    if (diagonal < 0).any() or not (diagonal[one] * diagonal[other]).all():
        return False
    value, label = value / 2 / np.sqrt(diagonal[one] * diagonal[other]), components(n, one, other)
    dominant = sums(one, np.abs(value), n) + sums(other, np.abs(value), n) <= 1 + ROUNDING
    for each in distinct(label[~dominant]):
        place, chosen = np.cumsum(label == each) - 1, label[one] == each
        if (size := place[-1] + 1) > LARGEST_DENSE:
            return False
        matrix = np.eye(size)
        matrix[place[one[chosen]], place[other[chosen]]] = value[chosen]
        if np.linalg.eigvalsh(matrix)[0] < -ROUNDING * size:
            return False
    return True
