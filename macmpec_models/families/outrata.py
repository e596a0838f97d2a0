"""Four objectives over one parametric complementarity problem of J. V. Outrata (1994)."""

import pyomo.environ as pyo

from macmpec_models.components import NONNEGATIVE, minimise, pairs, scalar, vector


def outrata(variant: int) -> pyo.ConcreteModel:
    """x3 and x4 are the multipliers of a convex program in x1 and x2, with the parameter y."""
    m = pyo.ConcreteModel()
    m.x = x = vector(4, NONNEGATIVE)
    m.y = y = scalar((0, 10))

    extra = {
        1: 0,
        2: (x[3] - 1) ** 2,
        3: 10 * x[4] ** 2,
        4: (x[3] - 1) ** 2 + (x[4] - 1) ** 2 + y**2,
    }
    m.objective = minimise(((x[1] - 3) ** 2 + (x[2] - 4) ** 2 + extra[variant]) / 2)
    conditions = (
        (1 + 0.2 * y) * x[1] - 3 - 1.333 * y - 0.333 * x[3] + 2 * x[1] * x[4],
        (1 + 0.1 * y) * x[2] - y + x[3] + 2 * x[2] * x[4],
        0.333 * x[1] - x[2] + 1 - 0.1 * y,
        9 + 0.1 * y - x[1] ** 2 - x[2] ** 2,
    )
    m.pair = pairs(zip(x.values(), conditions, strict=True))
    return m
