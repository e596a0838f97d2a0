"""Small bilevel programs, with the lower level as its KKT conditions.

`bilevel1` to `bilevel3` and `desilva` are from F. Facchinei, H. Jiang and L. Qi (1996). A `mixed`
variant states a follower's lower and upper bound as one two-sided pair.
"""

import pyomo.environ as pyo

from macmpec_models.components import (
    FREE,
    NONNEGATIVE,
    add_box_multipliers,
    constraints,
    dot,
    maximise,
    minimise,
    pairs,
    scalar,
    vector,
)
from macmpec_models.families import bard


def bilevel1(mixed: bool = False) -> pyo.ConcreteModel:
    """The follower minimises ‖y - x + 20‖² over -10 <= y <= 20 and 2y <= x - 10."""
    m = pyo.ConcreteModel()
    m.x = x = vector(2, (0, 50))
    m.y = y = vector(2, (-10, 20) if mixed else FREE)
    m.multiplier = lam = vector(2, NONNEGATIVE)
    box = add_box_multipliers(m, y, [(-10, 20)] * 2, mixed)

    m.objective = minimise(2 * (x[1] + x[2]) - 3 * (y[1] + y[2]) - 60)
    m.leader = pyo.Constraint(expr=x[1] + x[2] + y[1] - 2 * y[2] <= 40)
    m.stationarity = constraints(2 * (y[i] - x[i] + 20) + 2 * lam[i] == box[i] for i in y)
    m.pair = pairs((lam[i], x[i] - 2 * y[i] - 10) for i in y)
    return m


def bilevel2(mixed: bool = False) -> pyo.ConcreteModel:
    """The firm of `bard2`, whose divisions now heed the limits on their outputs themselves."""
    limits = [(0, most) for most in bard.OUTPUT_LIMITS]
    m = pyo.ConcreteModel()
    m.x = x = vector(4, [(0, most) for most in bard.RESOURCE_LIMITS], start=(5, 5, 15, 15))
    m.y = y = vector(4, [*limits] if mixed else FREE)
    m.multiplier = lam = vector(4, NONNEGATIVE)
    box = add_box_multipliers(m, y, limits, mixed)

    m.objective = minimise(-bard.revenue(y))
    m.budget = pyo.Constraint(expr=sum(x.values()) <= 40)
    m.stationarity = constraints(
        y[i] - bard.OUTPUT_TARGETS[i - 1] + cost == box[i]
        for i, cost in enumerate(bard.resource_costs(lam), start=1)
    )
    m.pair = pairs(zip(lam.values(), bard.unused_resources(x, y), strict=True))
    return m


def bilevel3() -> pyo.ConcreteModel:
    """`bard3` with y >= 0 among the follower's constraints, and a slack for each."""
    m = pyo.ConcreteModel()
    m.x = vector(2, NONNEGATIVE, start=(0, 2))
    m.y = vector(2)
    m.multiplier = lam = vector(4, NONNEGATIVE)
    m.slack = vector(4)

    gradient, slacks = bard.add_third_leader(m)
    m.stationarity = constraints([gradient[0] == lam[3], gradient[1] == lam[4]])
    m.follower = constraints(
        slack == m.slack[i] for i, slack in enumerate([*slacks, *m.y.values()], start=1)
    )
    m.pair = pairs(zip(lam.values(), m.slack.values(), strict=True))
    return m


def bilin() -> pyo.ConcreteModel:
    """A linear bilevel program of P. Hansen, B. Jaumard and G. Savard (1992)."""
    m = pyo.ConcreteModel()
    m.x = x = vector(2, NONNEGATIVE, start=1)
    m.y = y = vector(3, NONNEGATIVE, start=1)
    m.multiplier = lam = vector(3, NONNEGATIVE, start=1)

    # The follower minimises cost · y subject to rows · y <= limits.
    cost = (2, 1, 2)
    rows = ((-1, 1, 1), (-2, 4, -1), (4, -2, -1))
    limits = (1, 2 - 4 * x[1], 2 - 4 * x[2])
    columns = list(zip(*rows, strict=True))

    m.objective = maximise(8 * x[1] + 4 * x[2] - 4 * y[1] + 40 * y[2] + 4 * y[3])
    m.leader = pyo.Constraint(expr=x[1] + 2 * x[2] - y[3] <= 1.3)
    m.dual_pair = pairs((y[i], cost[i - 1] + dot(columns[i - 1], lam.values())) for i in y)
    m.primal_pair = pairs((lam[i], limits[i - 1] - dot(rows[i - 1], y.values())) for i in lam)
    return m


def dempe() -> pyo.ConcreteModel:
    """S. Dempe (1992). The infimum 28.25 is approached as the multiplier grows without bound."""
    m = pyo.ConcreteModel()
    m.x = x = scalar(start=0.183193)
    m.y = y = scalar(start=0.428106)
    m.multiplier = lam = scalar(NONNEGATIVE, start=3.00379)
    m.objective = minimise((x - 3.5) ** 2 + (y + 4) ** 2)
    m.stationarity = pyo.Constraint(expr=y - 3 + 2 * y * lam == 0)
    m.pair = pairs([(lam, x - y**2)])
    return m


def desilva() -> pyo.ConcreteModel:
    """The follower projects x onto the intervals (y - 1)² <= 1/4."""
    m = pyo.ConcreteModel()
    m.x = x = vector(2, (0, 2))
    m.y = y = vector(2)
    m.multiplier = lam = vector(2, NONNEGATIVE)
    m.objective = minimise(sum(x[i] ** 2 - 2 * x[i] + y[i] ** 2 for i in x))
    m.stationarity = constraints(2 * (y[i] - x[i]) + 2 * (y[i] - 1) * lam[i] == 0 for i in y)
    m.pair = pairs((lam[i], 0.25 - (y[i] - 1) ** 2) for i in y)
    return m


def gauvin() -> pyo.ConcreteModel:
    """J. Gauvin and G. Savard (1992). The follower minimises (x + 2y - 30)² on [0, 20 - x]."""
    m = pyo.ConcreteModel()
    m.x = x = scalar((0, 15), start=7.5)
    m.y = y = scalar(NONNEGATIVE)
    m.multiplier = lam = scalar(NONNEGATIVE, start=1)
    m.objective = minimise(x**2 + (y - 10) ** 2)
    m.pair = pairs([(y, 4 * (x + 2 * y - 30) + lam), (lam, 20 - x - y)])
    return m
