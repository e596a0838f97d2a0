"""Nash and Stackelberg games from F. Facchinei, H. Jiang and L. Qi (1996)."""

import pyomo.environ as pyo

from macmpec_models.components import (
    FREE,
    NONNEGATIVE,
    add_box_multipliers,
    constraints,
    minimise,
    pairs,
    scalar,
    squared_distance,
    vector,
)

# The five firms of `gnash`, the leader first: each has a unit cost c and an exponent b.
FIRMS = ((10, 1.2), (8, 1.1), (6, 1.0), (4, 0.9), (2, 0.8))
COST_SCALE = 5
DEMAND_SCALE = 5000


def gnash(capacity: float, elasticity: float, mixed: bool) -> pyo.ConcreteModel:
    """One firm leads, and four follow in a Cournot equilibrium.

    A `mixed` model states the bounds on a follower's output as one two-sided pair.
    """
    m = pyo.ConcreteModel()
    m.x = x = scalar((0, capacity), start=75)
    m.y = y = vector(4, (0, capacity) if mixed else FREE)
    box = add_box_multipliers(m, y, [(0, capacity)] * 4, mixed)

    m.supply = pyo.Expression(expr=x + sum(y.values()))
    level = DEMAND_SCALE ** (1 / elasticity)
    price = level * m.supply ** (-1 / elasticity)
    price_slope = -level / elasticity * m.supply ** (-1 - 1 / elasticity)

    (c, b), *followers = FIRMS
    cost = c * x + b / (b + 1) * COST_SCALE ** (-1 / b) * x ** (1 + 1 / b)
    m.objective = minimise(cost - x * price)
    # MacMPEC makes the followers' marginal costs linear: y stands where y^(1/b) would.
    m.stationarity = constraints(
        c + COST_SCALE ** (-1 / b) * y[i] - price - y[i] * price_slope == box[i]
        for i, (c, b) in enumerate(followers, start=1)
    )
    return m


def nash(start: tuple[float, float]) -> pyo.ConcreteModel:
    """A generalised Nash equilibrium of two players, sought as a fixed point x = y."""
    m = pyo.ConcreteModel()
    m.x = x = vector(2, (0, 10), start)
    m.y = y = vector(2)
    m.multiplier = lam = vector(2, NONNEGATIVE)
    m.objective = minimise(squared_distance(x.values(), y.values()) / 2)
    m.stationarity = constraints(
        [2 * y[1] + 8 / 3 * y[2] + lam[1] == 34, 1.25 * y[1] + 2 * y[2] + lam[2] == 24.25]
    )
    m.pair = pairs([(lam[1], 15 - x[2] - y[1]), (lam[2], 15 - x[1] - y[2])])
    return m


def stackelberg() -> pyo.ConcreteModel:
    """A duopoly with linear demand."""
    m = pyo.ConcreteModel()
    m.x = x = scalar((0, 200))
    m.y = y = scalar(NONNEGATIVE)
    m.multiplier = lam = scalar()
    m.objective = minimise(x**2 / 2 + x * y / 2 - 95 * x)
    m.stationarity = pyo.Constraint(expr=2 * y + x / 2 - 100 == lam)
    m.pair = pairs([(y, lam)])
    return m
