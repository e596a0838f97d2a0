"""Incidence sets: shape a membrane and a region so that it touches an obstacle exactly there.

From section 9.4 of J. Outrata, M. Kočvara and J. Zowe, Nonsmooth Approach to Optimization Problems
with Equilibrium Constraints (1998).
"""

import pyomo.environ as pyo

from macmpec_models.components import NONNEGATIVE, Expression, constraints, minimise, pairs
from macmpec_models.families import membrane

GAP_WEIGHT = 33
STEEPEST_REGION = 2.5
NARROWEST_REGION = 0.05


def incid_set(n: int, curved: bool, convex: bool) -> pyo.ConcreteModel:
    """The objective adds the gaps inside the region to the contact forces outside it."""
    m = pyo.ConcreteModel()
    membrane.add_boundary(m, n, (0.7, 1.2), convex)
    rows = range(n // 4, 3 * n // 4 + 1)
    m.left = pyo.Var(rows, bounds=(0.15, 0.65), initialize=0.25)
    m.right = pyo.Var(rows, bounds=(0.15, 0.65), initialize=0.5)
    m.left_slope = membrane.slope_limits(m.left, STEEPEST_REGION, n)
    m.right_slope = membrane.slope_limits(m.right, STEEPEST_REGION, n)
    m.region_width = constraints({j: m.right[j] - m.left[j] >= NARROWEST_REGION for j in rows})

    x = {(i, j): _position(m, i / n, j) for i, j in membrane.nodes(n)}
    forces = membrane.add_membrane(m, n, x)
    gap = {(i, j): m.height[i, j] - _obstacle(x[i, j], j / n, curved) for i, j in m.height}
    region = membrane.contact_region(n)

    m.pressure = pyo.Var(list(gap), bounds=NONNEGATIVE, initialize=0)
    m.objective = minimise(
        sum(m.pressure[at] for at in gap if at not in region)
        + GAP_WEIGHT / n**2 * sum(gap[at] for at in region)
    )
    m.equilibrium = constraints(
        {at: m.pressure[at] == forces.tension[at] - forces.load[at] for at in gap}
    )
    m.pair = pairs({at: (m.pressure[at], gap[at]) for at in gap})
    return m


def _obstacle(x: Expression, y: float, curved: bool) -> Expression:
    return -0.03 - 0.05 * (x**2 + (y - 0.25) ** 2) if curved else -0.03


def _position(m: pyo.ConcreteModel, share: float, row: int) -> Expression:
    """The x of the node `share` along its row. At 1/4 and 1/2 lie the edges of the region."""
    if row not in m.left:
        return share * m.boundary[row]
    if share <= 1 / 4:
        return 4 * share * m.left[row]
    if share <= 1 / 2:
        return m.left[row] + (4 * share - 1) * (m.right[row] - m.left[row])
    return m.right[row] + (2 * share - 1) * (m.boundary[row] - m.right[row])
