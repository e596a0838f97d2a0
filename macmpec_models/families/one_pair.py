"""Two variables and one pair: traps of scaling, of starting points and of degeneracy."""

import pyomo.environ as pyo

from macmpec_models.components import NONNEGATIVE, minimise, pairs, scalar


def kth1() -> pyo.ConcreteModel:
    m = _axes(0, 1)
    m.objective = minimise(m.x + m.y)
    return m


def kth2() -> pyo.ConcreteModel:
    m = _axes(1, 0)
    m.objective = minimise(m.x + (m.y - 1) ** 2)
    return m


def kth3() -> pyo.ConcreteModel:
    m = _axes(1, 1)
    m.objective = minimise((m.x - 1) ** 2 / 2 + (m.y - 1) ** 2)
    return m


def ralph1() -> pyo.ConcreteModel:
    """D. Ralph. The minimiser, the origin, is B-stationary but not strongly stationary."""
    m = pyo.ConcreteModel()
    m.x = scalar(NONNEGATIVE)
    m.y = scalar(NONNEGATIVE)
    m.objective = minimise(2 * m.x - m.y)
    m.pair = pairs([(m.y, m.y - m.x)])
    return m


def ralph2() -> pyo.ConcreteModel:
    """D. Ralph. The objective is convex on each branch, and unbounded between them."""
    m = _axes(1, 1)
    m.objective = minimise(m.x**2 + m.y**2 - 4 * m.x * m.y)
    return m


def scale(
    factors: tuple[float, float] = (1, 1), weights: tuple[float, float] = (1, 1)
) -> pyo.ConcreteModel:
    """The sum of weight * (factor * variable - 1)²."""
    m = _axes(0, 0)
    terms = zip(weights, factors, (m.x, m.y), strict=True)
    m.objective = minimise(sum(weight * (factor * z - 1) ** 2 for weight, factor, z in terms))
    return m


def _axes(x_start: float, y_start: float) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.x = scalar(NONNEGATIVE, x_start)
    m.y = scalar(start=y_start)
    m.pair = pairs([(m.x, m.y)])
    return m
