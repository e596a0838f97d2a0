"""Inverse quadratic programs, from an idea of S. Scholtes.

A perturbation z of a QP's data is chosen so that its solution x stays near a target.
"""

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import nnls

from macmpec_models.components import (
    NONNEGATIVE,
    constraints,
    dot,
    minimise,
    pairs,
    squared_distance,
    vector,
)


def hs044() -> pyo.ConcreteModel:
    """Problem 44 of Hock and Schittkowski, with its gradient and right-hand side perturbed."""
    m = pyo.ConcreteModel()
    m.x = x = vector(4, NONNEGATIVE)
    m.z = z = vector(6, [(0.01, 10), (-10, -0.01), (0.1, 1), (-1, -0.1), (-1, 1), (0.001, 10)])
    m.multiplier = lam = vector(6, NONNEGATIVE)
    m.bound_multiplier = vector(4)

    gradient = (
        1 - x[3] + x[4] + 0.2 * z[1],
        -1 + x[3] - x[4] + 1.2 * z[2],
        -1 - x[1] + x[2] + 2 * z[3],
        x[1] - x[2] + 0.1 * z[4],
    )
    # The constraints are rows · x <= limits - shifts * z.
    rows = ((1, 2, 0, 0), (4, 1, 0, 0), (3, 4, 0, 0), (0, 0, 2, 1), (0, 0, 1, 2), (0, 0, 1, 1))
    limits = (8, 12, 12, 8, 8, 5)
    shifts = (1.2, 0.2, 0.1, 2, 10, -0.2)

    m.objective = minimise(squared_distance(x.values(), (0, 3, 0, 4)))
    # MacMPEC weighs all of column i by multiplier i, and its published value belongs to that.
    m.stationarity = constraints(
        slope + sum(column) * lam[i] == m.bound_multiplier[i]
        for i, (slope, *column) in enumerate(zip(gradient, *rows, strict=True), start=1)
    )
    m.pair = pairs(
        (lam[i], limit - shift * z[i] - dot(row, x.values()))
        for i, (row, limit, shift) in enumerate(zip(rows, limits, shifts, strict=True), start=1)
    )
    m.bound_pair = pairs(zip(x.values(), m.bound_multiplier.values(), strict=True))
    return m


def hs021() -> pyo.ConcreteModel:
    """Problem 21 of Hock and Schittkowski, with its right-hand side perturbed."""
    m = pyo.ConcreteModel()
    m.x = x = vector(2)
    m.z = z = vector(3, [(10, 1e10), (0.01, 10), (0, 1)])
    m.multiplier = lam = vector(3, NONNEGATIVE)
    m.objective = minimise(squared_distance(x.values(), (2, 0)))
    m.stationarity = constraints([0.02 * x[1] == 10 * lam[1] + lam[2], 2 * x[2] == lam[1] + lam[3]])
    slacks = (10 * x[1] + x[2] - 10 - z[1], x[1] - 2 - z[2], x[2] - 50 * z[3])
    m.pair = pairs(zip(lam.values(), slacks, strict=True))
    return m


def liswet(size: int) -> pyo.ConcreteModel:
    """W. Li and J. Swetits' convex regression (1993), with `size` second differences.

    The differences must exceed z >= 0, where Σz >= 0.2. The target is the fit for z = 0.
    """
    points = size + 2
    data = np.sqrt(np.linspace(0, 1, points)) + 0.1 * np.sin(np.arange(1, points + 1))
    differences = np.diff(np.eye(points), n=2, axis=0)
    # The dual of the regression is a nonnegative least-squares problem.
    target = data + differences.T @ nnls(differences.T, -data, maxiter=100 * size)[0]

    m = pyo.ConcreteModel()
    m.x = x = vector(points)
    m.z = z = vector(size, NONNEGATIVE)
    m.multiplier = vector(size, NONNEGATIVE)
    lam = [0, 0, *m.multiplier.values(), 0, 0]

    m.objective = minimise(squared_distance(x.values(), target.tolist()))
    m.stationarity = constraints(
        x[i] - (lam[i - 1] - 2 * lam[i] + lam[i + 1]) == value
        for i, value in enumerate(data.tolist(), start=1)
    )
    m.total = pyo.Constraint(expr=sum(z.values()) >= 0.2)
    m.pair = pairs((m.multiplier[i], x[i] - 2 * x[i + 1] + x[i + 2] - z[i]) for i in z)
    return m
