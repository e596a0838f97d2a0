"""Convex two-level problems of J. F. Bard (1988), with the lower level as its KKT conditions.

The `mpeclib` variants are the forms that these problems have in the GAMS library MPECLib.
"""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

from macmpec_models.components import (
    NONNEGATIVE,
    Expression,
    constraints,
    maximise,
    minimise,
    pairs,
    scalar,
    vector,
)


def bard1(mpeclib: bool = False) -> pyo.ConcreteModel:
    """The follower minimises (y - 1)² - 1.5xy over a triangle."""
    m = pyo.ConcreteModel()
    m.x = x = scalar(NONNEGATIVE)
    m.y = y = scalar(NONNEGATIVE)
    if mpeclib:
        m.surplus = scalar(NONNEGATIVE)
    m.multiplier = lam = vector(3, NONNEGATIVE)

    m.objective = minimise((x - 5) ** 2 + (2 * y + 1) ** 2)
    gradient = 2 * (y - 1) - 1.5 * x + lam[1] - 0.5 * lam[2] + lam[3]
    m.stationarity = pyo.Constraint(expr=gradient == (m.surplus if mpeclib else 0))
    m.pair = pairs([(lam[1], 3 * x - y - 3), (lam[2], 4 - x + 0.5 * y), (lam[3], 7 - x - y)])
    return m


def bard2(mpeclib: bool = False) -> pyo.ConcreteModel:
    """A firm shares out resources x between two divisions, which produce y."""
    m = pyo.ConcreteModel()
    m.x = x = vector(4, [(0, most) for most in RESOURCE_LIMITS])
    m.y = y = vector(4, [(0, most) for most in OUTPUT_LIMITS])
    m.multiplier = vector(4, (None, 0) if mpeclib else NONNEGATIVE)
    lam = {i: -value if mpeclib else value for i, value in m.multiplier.items()}

    m.objective = minimise(-revenue(y)) if mpeclib else maximise(revenue(y))
    m.budget = pyo.Constraint(expr=sum(x.values()) <= 40)
    m.stationarity = constraints(
        2 * (y[i] - OUTPUT_TARGETS[i - 1]) + cost == 0
        for i, cost in enumerate(resource_costs(lam), start=1)
    )
    unused = unused_resources(x, y)
    if mpeclib:
        m.pair = Complementarity(
            range(1, 5), rule=lambda _, i: complements(unused[i - 1] >= 0, m.multiplier[i] <= 0)
        )
    else:
        m.pair = pairs(zip(lam.values(), unused, strict=True))
    return m


RESOURCE_LIMITS = (10, 5, 15, 20)
OUTPUT_LIMITS = (20, 20, 40, 40)
OUTPUT_TARGETS = (4, 13, 35, 2)


def revenue(y: pyo.Var) -> Expression:
    """The firm's income from two goods. Outputs 1, 2 are one division's, and 3, 4 the other's."""
    first, second = y[1] + y[3], y[2] + y[4]
    return (200 - first) * first + (160 - second) * second


def unused_resources(x: pyo.Var, y: pyo.Var) -> list[Expression]:
    return [
        left
        for i in (1, 3)
        for left in (x[i] - 0.4 * y[i] - 0.7 * y[i + 1], x[i + 1] - 0.6 * y[i] - 0.3 * y[i + 1])
    ]


def resource_costs(price: pyo.Var) -> list[Expression]:
    """What a unit of each output costs, at the given prices of the resources."""
    return [
        cost
        for i in (1, 3)
        for cost in (0.4 * price[i] + 0.6 * price[i + 1], 0.7 * price[i] + 0.3 * price[i + 1])
    ]


def bard3(mpeclib: bool = False) -> pyo.ConcreteModel:
    """The follower minimises y1² - 5 y2 under two constraints that the leader shifts."""
    m = pyo.ConcreteModel()
    m.x = vector(2, NONNEGATIVE)
    m.y = vector(2, NONNEGATIVE)
    m.multiplier = vector(2, NONNEGATIVE)

    gradient, slacks = add_third_leader(m)
    conditions = list(zip(m.multiplier.values(), slacks, strict=True))
    if mpeclib:
        conditions += zip(m.y.values(), gradient, strict=True)
    else:
        m.stationarity = constraints(entry == 0 for entry in gradient)
    m.pair = pairs(conditions)
    return m


def add_third_leader(m: pyo.ConcreteModel) -> tuple[list[Expression], list[Expression]]:
    """Add bard3's upper level. Return the follower's Lagrangian gradient and constraint slacks."""
    x, y, lam = m.x, m.y, m.multiplier
    m.objective = minimise(-(x[1] ** 2) - 3 * x[2] - 4 * y[1] + y[2] ** 2)
    m.leader = pyo.Constraint(expr=x[1] ** 2 + 2 * x[2] <= 4)
    gradient = [2 * y[1] + 2 * lam[1] - 3 * lam[2], -5 - lam[1] + 4 * lam[2]]
    slacks = [
        x[1] ** 2 - 2 * x[1] + x[2] ** 2 - 2 * y[1] + y[2] + 3,
        x[2] + 3 * y[1] - 4 * y[2] - 4,
    ]
    return gradient, slacks
