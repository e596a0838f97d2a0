"""Quadratic programs as the `Nlp` that a subsolver takes."""

import numpy as np

from mpecopt.formulation.nlp import Nlp


def dense_program(
    hessian, gradient, rows=(), row_lower=-np.inf, row_upper=np.inf, lower=-np.inf, upper=np.inf
):
    n = len(hessian)
    rows, triangle = np.reshape(rows, (-1, n)).astype(float), np.nonzero(np.tril(hessian))
    gradient, m = np.full(n, gradient, float), len(rows)
    return Nlp(
        lower=np.full(n, lower, float),
        upper=np.full(n, upper, float),
        row_lower=np.full(m, row_lower, float),
        row_upper=np.full(m, row_upper, float),
        objective=lambda z: float(z @ (hessian @ z / 2 + gradient)),
        gradient=lambda z: hessian @ z + gradient,
        rows=lambda z: rows @ z,
        jacobian=lambda _: rows[rows != 0],
        hessian=lambda _z, weight, _y: weight * hessian[triangle],
        jacobian_structure=np.nonzero(rows),
        hessian_structure=triangle,
    )


def planted_program(seed, origin=0.0):
    """A strictly convex program and its minimum. It has a fixed variable and a repeated row."""
    random, inf = np.random.default_rng(seed), np.inf
    root, rows, z = random.normal(size=(8, 8)), random.normal(size=(6, 8)), random.normal(size=8)
    hessian, rows[1], z = root @ root.T + np.eye(8), 2 * rows[0], z + origin
    pull = rows.T @ [1, 0, 2, -1, 0, 0] + np.array([-1, 1, 3, 0, 0, 0, 0, 0])
    row_bounds = rows @ z + [[0, 0, -inf, 0, -1, -inf], [0, 0, 0, 2, 1, inf]]
    bounds = z + np.array([[0, -2, 0, -1, -inf, -inf, -3, -inf], [inf, 0, 0, 1, inf, 2, inf, inf]])
    return dense_program(hessian, -hessian @ z - pull, rows, *row_bounds, *bounds), z


def random_program(seed):
    return planted_program(seed)[0]
