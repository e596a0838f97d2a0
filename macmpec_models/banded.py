"""A banded nonlinear MPEC of any size, with a known minimum and many biactive pairs.

    minimise    Σ (x[i] - s[i])² + (y[i] - t[i])² + w (√(1 + (u[i] - u*[i])²) - 1)
    subject to  y[i] = 4 x[i] - x[i-1] - x[i+1] + sin x[i] - u[i],   0 <= x ⊥ y >= 0

The control u is free, so x and y can move independently. The first two terms pull each pair
towards its target (s, t), and u* is the control of the complementary point nearest to the targets,
which is therefore the global minimiser. The last term's slope in any x[i] or y[i] is below 7w < 2,
so a pair whose targets are both -1 or less is biactive at every B-stationary point.
"""

import math
from collections.abc import Sequence

import pyomo.environ as pyo

from macmpec_models import components
from macmpec_models.components import NONNEGATIVE, Expression, constraints, minimise, vector

__all__ = ["banded", "banded_minimum"]

CONTROL_WEIGHT = 0.1  # w

# Of every ten pairs, two end biactive, and two have a local minimum on either branch.
TARGET_PATTERN = (
    (-1.0, -1.0),
    (1.0, -0.5),
    (2.0, -0.5),
    (1.5, 0.75),
    (-0.5, 1.0),
    (-1.0, -2.0),
    (-0.5, 2.0),
    (0.75, 1.5),
    (-1.0, 0.5),
    (0.5, -1.0),
)


def banded(pairs: int) -> pyo.ConcreteModel:
    """The model with 3 * `pairs` variables. At least a fifth of its pairs end biactive."""
    targets = _targets(pairs)
    best_x, best_y = zip(*map(_nearest_complementary, targets), strict=True)
    best_u = [force - y for force, y in zip(_forces(best_x), best_y, strict=True)]

    m = pyo.ConcreteModel(f"banded-{pairs}")
    m.x = vector(pairs, NONNEGATIVE, start=1)
    m.y = vector(pairs, start=1)
    m.u = vector(pairs)
    m.objective = minimise(
        pyo.quicksum(
            (m.x[i] - s) ** 2
            + (m.y[i] - t) ** 2
            + CONTROL_WEIGHT * (pyo.sqrt(1 + (m.u[i] - best_u[i - 1]) ** 2) - 1)
            for i, (s, t) in enumerate(targets, start=1)
        )
    )
    m.balance = constraints(
        m.y[i] == force - m.u[i] for i, force in enumerate(_forces([*m.x.values()]), start=1)
    )
    m.pair = components.pairs(zip(m.x.values(), m.y.values(), strict=True))
    return m


def banded_minimum(pairs: int) -> float:
    """The globally least objective value of `banded(pairs)`."""
    return sum(math.dist(target, _nearest_complementary(target)) ** 2 for target in _targets(pairs))


def _targets(pairs: int) -> list[tuple[float, float]]:
    """The pattern, stretched by a factor from 1 to 2 so that no two pairs are alike."""
    if pairs < 1:
        raise ValueError(f"The number of pairs must be at least 1, not {pairs}.")
    targets = []
    for i in range(pairs):
        s, t = TARGET_PATTERN[i % len(TARGET_PATTERN)]
        stretch = 1 + math.sin(i) ** 2
        targets.append((stretch * s, stretch * t))
    return targets


def _nearest_complementary(target: tuple[float, float]) -> tuple[float, float]:
    s, t = target
    return (max(s, 0), 0) if s >= t else (0, max(t, 0))


def _forces(x: Sequence[Expression]) -> list[Expression]:
    padded = [0, *x, 0]
    return [4 * here - padded[i] - padded[i + 2] + pyo.sin(here) for i, here in enumerate(x)]
