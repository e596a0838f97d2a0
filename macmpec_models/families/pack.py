"""Packaging: the smallest membrane that touches an obstacle throughout a given region.

From section 9.2 of J. Outrata, M. Kočvara and J. Zowe, Nonsmooth Approach to Optimization Problems
with Equilibrium Constraints (1998). In a `penalised` model the objective, and no constraint, asks
for the contact.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import pyomo.environ as pyo

from macmpec_models.components import NONNEGATIVE, Expression, constraints, minimise, pairs
from macmpec_models.families import membrane


@dataclass(frozen=True)
class _Case:
    obstacle: Callable[[Expression, float], Expression]
    compliance: float = 0  # how far the obstacle gives way to a unit force
    penalty: Mapping[int, float] = field(default_factory=dict)  # by n
    widest: float = 1
    load_factor: float = 1


def _ramp(x: Expression, y: float) -> Expression:
    return -0.05 * x


def _dome(x: Expression, y: float) -> Expression:
    return -0.05 * (x**2 + (y - 0.25) ** 2)


def _ridge(x: Expression, y: float) -> Expression:
    return -0.04 * (x**2 + (y**2 - 0.25) ** 2)


_CASES = {
    "comp1": _Case(_ridge, compliance=2, penalty={8: 1e6, 16: 1e6, 32: 1e6}),
    "comp2": _Case(_ramp, compliance=2, penalty={8: 1e6, 16: 1e6, 32: 1e6}),
    "rig1": _Case(_ramp, penalty={8: 8e3, 16: 8e4, 32: 8e5}),
    "rig2": _Case(_dome, penalty={8: 1.6e4, 16: 3e5, 32: 5e5}),
    "rig3": _Case(_dome, widest=2, load_factor=1.1),
}


def pack(case: str, n: int, convex: bool, penalised: bool) -> pyo.ConcreteModel:
    """The left half of the n × n mesh stays, and the right half stretches to the boundary."""
    data = _CASES[case]
    m = pyo.ConcreteModel()
    membrane.add_boundary(m, n, (0.6, data.widest), convex)
    x = {
        (i, j): i / n if 2 * i <= n else 0.5 + (2 * i / n - 1) * (m.boundary[j] - 0.5)
        for i, j in membrane.nodes(n)
    }
    forces = membrane.add_membrane(m, n, x)
    region = membrane.contact_region(n)
    obstacle = {(i, j): data.obstacle(x[i, j], j / n) for i, j in m.height}
    reaction = {at: forces.tension[at] - data.load_factor * forces.load[at] for at in m.height}
    gap = {at: m.height[at] - obstacle[at] for at in m.height}
    if data.compliance:
        gap = {at: gap[at] + data.compliance * reaction[at] for at in gap}

    area = sum(a + b for a, b in pairwise(m.boundary.values())) / (2 * n)
    if penalised:
        m.objective = minimise(area + data.penalty[n] / n**2 * sum(gap[at] for at in region))
    elif data.compliance:
        m.objective = minimise(area)
        m.contact = constraints({at: gap[at] <= 0 for at in region})
    else:
        m.objective = minimise(area)
        # Contact with a rigid obstacle fixes the heights. That settles the region's pairs, and
        # makes the reactions strictly inside it positive constants.
        for at in region:
            m.height[at].fix(obstacle[at])
            del gap[at]
        reaction = {at: force for at, force in reaction.items() if not force.is_fixed()}

    m.pressure = pyo.Var(list(reaction), bounds=NONNEGATIVE, initialize=0)
    m.equilibrium = constraints({at: m.pressure[at] == reaction[at] for at in reaction})
    m.pair = pairs({at: (m.pressure[at], gap[at]) for at in gap})
    return m
