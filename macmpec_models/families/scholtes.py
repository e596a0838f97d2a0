"""S. Scholtes' examples on the convergence of relaxation methods."""

import pyomo.environ as pyo

from macmpec_models.components import (
    FREE,
    NONNEGATIVE,
    constraints,
    minimise,
    pairs,
    scalar,
    squared_distance,
    vector,
)


def exponential(target: float, weight: float) -> pyo.ConcreteModel:
    """scholtes1 and scholtes2, which differ in the target of y1 and the weight of y2."""
    m = pyo.ConcreteModel()
    m.x = x = scalar(NONNEGATIVE, start=1)
    m.y = y = vector(2, [FREE, NONNEGATIVE], start=1)
    m.objective = minimise((x + 1) ** 2 + (y[1] - target) ** 2 + weight * (y[2] + 1) ** 2)
    m.pair = pairs([(x, y[1] - pyo.exp(x) - pyo.exp(y[2]))])
    return m


def scholtes3() -> pyo.ConcreteModel:
    """It starts next to the origin, a C-stationary point from which both branches descend."""
    m = pyo.ConcreteModel()
    m.x = x = vector(2, [NONNEGATIVE, FREE], start=1e-4)
    m.objective = minimise(squared_distance(x.values(), (1, 1)) / 2)
    m.pair = pairs([(x[1], x[2])])
    return m


def scholtes4() -> pyo.ConcreteModel:
    """The minimiser, the origin, is B-stationary but not strongly stationary."""
    m = pyo.ConcreteModel()
    m.x = x = vector(2, [NONNEGATIVE, FREE], start=(0, 1))
    m.y = y = scalar()
    m.objective = minimise(x[1] + x[2] - y)
    m.ceiling = constraints(y <= 4 * x[i] for i in x)
    m.pair = pairs([(x[1], x[2])])
    return m


def scholtes5() -> pyo.ConcreteModel:
    """Two pairs share a variable."""
    m = pyo.ConcreteModel()
    m.x = x = vector(3, [NONNEGATIVE, NONNEGATIVE, FREE], start=1)
    m.objective = minimise(squared_distance(x.values(), (1, 2, -1)))
    m.pair = pairs([(x[1], x[3]), (x[2], x[3])])
    return m
