"""Design centring, after O. Stein and G. Still: the largest body of one shape inside a region.

The region is g(y) <= 0 for three functions g. For each there is a point y of the body at which g
is largest, and the point is described by its KKT conditions.
"""

import math
from collections.abc import Sequence

import pyomo.environ as pyo

from macmpec_models.components import (
    NONNEGATIVE,
    Expression,
    constraints,
    maximise,
    pairs,
    vector,
)

WALLS = (1, 2, 3)
AXES = (1, 2)

# The round bodies start as the unit disc, with each point where the disc is nearest to its wall.
ROOT_17 = math.sqrt(17)
DISC_POINTS = ((-1, 0), (1 / ROOT_17, 4 / ROOT_17), (0, -1))
DISC_MULTIPLIERS = (0.5, ROOT_17 / 8, 0.5)


def disc() -> pyo.ConcreteModel:
    m = _round_body()
    m.radius = pyo.Var(initialize=1)
    m.objective = maximise(math.pi * m.radius**2)
    offsets = _offsets(m)
    _add_stationarity(m, {k: (2 * d1, 2 * d2) for k, (d1, d2) in offsets.items()})
    m.pair = pairs(
        (m.multiplier[k], m.radius**2 - d1**2 - d2**2) for k, (d1, d2) in offsets.items()
    )
    return m


def upright_ellipse(multiplied_out: bool = False) -> pyo.ConcreteModel:
    """An ellipse along the axes. `multiplied_out` clears the pairs of their denominators."""
    m = _round_body()
    m.semi_axis = vector(2, start=1)
    a, b = m.semi_axis.values()
    m.objective = maximise(math.pi * a * b)
    offsets = _offsets(m)
    m.orientation = constraints(
        [offsets[1][0] <= 0, offsets[2][0] >= 0, offsets[2][1] >= 0, offsets[3][1] <= 0]
    )
    _add_stationarity(m, {k: (2 * d1 / a**2, 2 * d2 / b**2) for k, (d1, d2) in offsets.items()})
    if multiplied_out:
        inside = [a**2 * b**2 - d1**2 * b**2 - d2**2 * a**2 for d1, d2 in offsets.values()]
    else:
        inside = [1 - d1**2 / a**2 - d2**2 / b**2 for d1, d2 in offsets.values()]
    m.pair = pairs(zip(m.multiplier.values(), inside, strict=True))
    return m


def ellipse(multiplied_out: bool = False) -> pyo.ConcreteModel:
    """The image of the unit disc under a matrix A: offset' (A A')⁻¹ offset <= 1.

    `multiplied_out` clears the pairs and the stationarity conditions of the denominator det(A)².
    """
    m = _round_body()
    m.matrix = vector(4, start=(1, 0, 0, 1))
    a, b, c, d = m.matrix.values()
    m.objective = maximise(math.pi * abs(a * d - b * c))

    m.determinant = pyo.Expression(expr=(a * d - b * c) ** 2)
    adjugate = (c**2 + d**2, -(a * c + b * d), a**2 + b**2)
    scale, divisor = (m.determinant, 1) if multiplied_out else (1, m.determinant)
    m.inverse = pyo.Expression(range(3), rule=lambda _, i: adjugate[i] / divisor)
    r11, r12, r22 = m.inverse.values()

    offsets = _offsets(m)
    normals = {
        k: (2 * (r11 * d1 + r12 * d2), 2 * (r12 * d1 + r22 * d2)) for k, (d1, d2) in offsets.items()
    }
    _add_stationarity(m, normals, scale)
    m.pair = pairs(
        (m.multiplier[k], scale - r11 * d1**2 - 2 * r12 * d1 * d2 - r22 * d2**2)
        for k, (d1, d2) in offsets.items()
    )
    return m


def box() -> pyo.ConcreteModel:
    """A rectangle along the axes."""
    m = _region(start=((0, 0), (3, 0), (0, -1)))
    m.high = vector(2, start=(3, 0))
    m.low = vector(2, start=(0, -1))
    m.at_high = pyo.Var(WALLS, AXES, bounds=NONNEGATIVE, initialize=0)
    m.at_low = pyo.Var(WALLS, AXES, bounds=NONNEGATIVE, initialize=0)
    m.at_low[3, 2].value = 1

    m.objective = maximise((m.high[1] - m.low[1]) * (m.high[2] - m.low[2]))
    m.stationarity = constraints(
        {at: m.at_high[at] - m.at_low[at] == slope for at, slope in _wall_gradients(m).items()}
    )
    m.high_pair = pairs({(k, i): (m.at_high[k, i], m.high[i] - m.y[k, i]) for k, i in m.y})
    m.low_pair = pairs({(k, i): (m.at_low[k, i], m.y[k, i] - m.low[i]) for k, i in m.y})
    return m


def _region(start: Sequence[tuple[float, float]]) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.y = y = pyo.Var(WALLS, AXES, initialize=lambda _, k, i: start[k - 1][i - 1])
    m.parabolic_wall = pyo.Constraint(expr=-y[1, 1] - y[1, 2] ** 2 <= 0)
    m.sloping_wall = pyo.Constraint(expr=y[2, 1] / 4 + y[2, 2] <= 3 / 4)
    y[3, 2].setlb(-1)  # the third wall
    return m


def _wall_gradients(m: pyo.ConcreteModel) -> dict[tuple[int, int], Expression]:
    return {(1, 1): -1, (1, 2): -2 * m.y[1, 2], (2, 1): 1 / 4, (2, 2): 1, (3, 1): 0, (3, 2): -1}


def _round_body() -> pyo.ConcreteModel:
    m = _region(DISC_POINTS)
    m.centre = vector(2)
    m.multiplier = vector(3, NONNEGATIVE, DISC_MULTIPLIERS)
    return m


def _offsets(m: pyo.ConcreteModel) -> dict[int, tuple[Expression, Expression]]:
    return {k: (m.y[k, 1] - m.centre[1], m.y[k, 2] - m.centre[2]) for k in WALLS}


def _add_stationarity(
    m: pyo.ConcreteModel, normals: dict[int, tuple[Expression, Expression]], scale: Expression = 1
) -> None:
    """At each point, the wall's gradient is a multiple of the body's outward normal."""
    m.stationarity = constraints(
        {
            (k, i): m.multiplier[k] * normals[k][i - 1] - scale * slope == 0
            for (k, i), slope in _wall_gradients(m).items()
        }
    )
