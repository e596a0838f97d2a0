"""Quadratic objectives under linear complementarity constraints, and one close relative."""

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


def qpec(x_target: float, y_target: float) -> pyo.ConcreteModel:
    """H. Jiang and D. Ralph (1997). The last ten y complement themselves, and so are biactive."""
    m = pyo.ConcreteModel()
    m.x = x = vector(10, start=1)
    m.y = y = vector(20, NONNEGATIVE, start=1)
    m.objective = minimise(
        squared_distance(x.values(), [x_target] * 10)
        + squared_distance(y.values(), [y_target] * 20)
    )
    m.pair = pairs((y[i], y[i] - x[i] if i in x else y[i]) for i in y)
    return m


def jr(target: tuple[float, float]) -> pyo.ConcreteModel:
    """H. Jiang and D. Ralph: the point nearest to `target` on the graph of max(0, x)."""
    m = pyo.ConcreteModel()
    m.x = x = scalar(FREE)
    m.y = y = scalar(NONNEGATIVE)
    m.objective = minimise(squared_distance((x, y), target))
    m.pair = pairs([(y, y - x)])
    return m


def flp2() -> pyo.ConcreteModel:
    """Problem 2 of M. Fukushima, Z.-Q. Luo and J.-S. Pang."""
    m = pyo.ConcreteModel()
    m.x = x = vector(2, (0, 10))
    m.y = y = vector(2, NONNEGATIVE)
    m.objective = minimise(sum((x[1] + x[2] + y[i] - 15) ** 2 for i in y) / 2)
    m.pair = pairs(
        [
            (y[1], 8 / 3 * (x[1] + y[2]) + 2 * (x[2] + y[1]) - 36),
            (y[2], 2 * (x[1] + y[2]) + 5 / 4 * (x[2] + y[1]) - 25),
        ]
    )
    return m


def df1() -> pyo.ConcreteModel:
    """S. P. Dirkse and M. C. Ferris (1997). The constraints are quadratic too."""
    m = pyo.ConcreteModel()
    m.x = x = scalar((-1, 2))
    m.y = y = scalar(NONNEGATIVE)
    m.objective = minimise((x - 1 - y) ** 2)
    m.region = constraints([x**2 <= 2, (x - 1) ** 2 + (y - 1) ** 2 <= 3])
    m.pair = pairs([(y, y - x**2 + 1)])
    return m
