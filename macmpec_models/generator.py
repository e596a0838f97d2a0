"""Seeded random nonlinear MPECs: the synthetic benchmark of Nurkanović and Leyffer's paper."""

from dataclasses import dataclass
from difflib import get_close_matches
from random import Random

import pyomo.environ as pyo

from macmpec_models import components, objectives
from macmpec_models.components import NONNEGATIVE, Expression, constraints, dot, minimise, vector
from macmpec_models.random_data import AffineMap, draw, product

__all__ = ["OBJECTIVES", "RandomInstance", "suite"]

OBJECTIVES = tuple(objectives.OBJECTIVES)

COST_WEIGHT = 10  # the paper's α
FEWEST_PAIRS = 4  # Bdqrtic needs five variables
MOST_PAIRS = 200_000  # fifty times the paper's largest; Pyomo needs gigabytes from here on
SUITE_PAIRS = range(200, 4001, 2)


@dataclass(frozen=True)
class RandomInstance:
    """A feasible random MPEC. Its constraints depend on `pairs` and `seed` alone.

    `objective` is one of `OBJECTIVES`, in any letter case.
    """

    pairs: int
    objective: str
    seed: int = 1

    def __post_init__(self) -> None:
        if not FEWEST_PAIRS <= self.pairs <= MOST_PAIRS:
            raise ValueError(
                f"The number of pairs must be from {FEWEST_PAIRS} to {MOST_PAIRS}, "
                f"not {self.pairs}."
            )
        object.__setattr__(self, "objective", _objective_named(self.objective))

    @property
    def name(self) -> str:
        return f"{self.objective.lower()}-{self.pairs}-seed{self.seed}"

    def build(self) -> pyo.ConcreteModel:
        """A new Pyomo model, whose variables hold the starting point."""
        data, p = draw(self.pairs, self.seed), self.pairs // 2
        bounds: list[components.Bounds] = [(0, upper) for upper in data.upper]
        x2_start = [max(0, product(c.row, data.start) + c.constant) for c in data.equations]

        m = pyo.ConcreteModel(self.name)
        m.x0 = vector(p, bounds[:p], data.start[:p])
        m.x1 = vector(self.pairs, bounds[p:], data.start[p:])
        m.x2 = vector(self.pairs, NONNEGATIVE, x2_start)
        z = [*m.x0.values(), *m.x1.values()]

        nonlinear = pyo.quicksum(objectives.OBJECTIVES[self.objective](z))
        m.objective = minimise(nonlinear + COST_WEIGHT * dot(data.cost, z))

        m.bent = pyo.Expression(pyo.Any)
        m.equation = constraints(
            _body(m, c, z, slack) == 0
            for c, slack in zip(data.equations, m.x2.values(), strict=True)
        )
        margins = [_body(m, c, z) for c in data.inequalities]
        m.inequality = constraints(margin >= 0 for margin in margins)
        m.duplicate = constraints({i + 1: margins[i] >= 0 for i in data.duplicated})
        m.pair = components.pairs(zip(m.x2.values(), m.x1.values(), strict=True))
        return m


def suite(seed: int = 1) -> list[RandomInstance]:
    """The paper's 75: each objective at a small, a middle and a large size, all different."""
    rng = Random(f"suite {seed}")
    smallest, *between, largest = SUITE_PAIRS
    count = len(OBJECTIVES)
    sizes = [smallest, *sorted(rng.sample(between, 3 * count - 2)), largest]
    thirds = [rng.sample(sizes[first : first + count], count) for first in (0, count, 2 * count)]
    return [
        RandomInstance(third[i], objective, seed)
        for i, objective in enumerate(OBJECTIVES)
        for third in thirds
    ]


def _body(
    m: pyo.ConcreteModel, function: AffineMap, z: list[Expression], slack: Expression = 0
) -> Expression:
    c = dot(function.row.values(), (z[j] for j in function.row)) + function.constant - slack
    if not function.bent:
        return c
    # A named expression is written and evaluated once, not once for each power.
    c = m.bent.add(len(m.bent) + 1, c)
    return c + c**2 + c**4


def _objective_named(text: str) -> str:
    names = {name.lower(): name for name in OBJECTIVES}
    key = text.lower().replace("-", "_").replace(" ", "_")
    if key in names:
        return names[key]
    nearest = get_close_matches(key, names, n=1)
    hint = f"Did you mean {names[nearest[0]]}? " if nearest else ""
    raise ValueError(f"Unknown objective '{text}'. {hint}Choose from {', '.join(OBJECTIVES)}.")
