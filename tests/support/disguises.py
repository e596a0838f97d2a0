"""The same problem, written another way."""

from dataclasses import replace

import numpy as np


def in_other_units(problem, seed, decades=4):
    """Returns it, and what each variable was multiplied by."""
    random, m = np.random.default_rng(seed), np.size(problem.row_upper)
    unit, row_unit = (10 ** random.uniform(-decades, decades, k) for k in (len(problem.start), m))
    cost = 10 ** random.uniform(-2 * decades, 2 * decades)
    (rows, columns), (one, other) = problem.jacobian_structure, problem.hessian_structure

    def hessian(x, weight, row_weights):
        values = problem.hessian(x / unit, cost * weight, row_unit * row_weights)
        return values / (unit[one] * unit[other])

    return replace(
        problem,
        start=unit * problem.start,
        lower=unit * problem.lower,
        upper=unit * problem.upper,
        objective=lambda x: cost * problem.objective(x / unit),
        gradient=lambda x: cost * problem.gradient(x / unit) / unit,
        hessian=hessian,
        rows=lambda x: row_unit * problem.rows(x / unit),
        jacobian=lambda x: problem.jacobian(x / unit) * row_unit[rows] / unit[columns],
        row_lower=row_unit * problem.row_lower,
        row_upper=row_unit * problem.row_upper,
    ), unit


def from_another_origin(problem, seed):
    """Returns it, and what was added to each variable."""
    random, n = np.random.default_rng(seed), len(problem.start)
    origin = random.choice([0, 300, -2024, 1e4, 1e6], n)
    return replace(
        problem,
        start=origin + problem.start,
        lower=origin + problem.lower,
        upper=origin + problem.upper,
        objective=lambda x: problem.objective(x - origin),
        gradient=lambda x: problem.gradient(x - origin),
        hessian=lambda x, *weights: problem.hessian(x - origin, *weights),
        rows=lambda x: problem.rows(x - origin),
        jacobian=lambda x: problem.jacobian(x - origin),
    ), origin
