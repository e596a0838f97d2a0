"""Linear finite elements for a membrane under unit load, on a mesh whose nodes slide sideways.

`pack` and `incid_set` share it. Node (i, j), for i and j from 0 to n, lies at y = j / n and at an
x that depends on the design. The membrane's height is zero on the boundary.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise, product
from typing import TypeAlias

import pyomo.environ as pyo

from macmpec_models.components import Expression, constraints

Node: TypeAlias = tuple[int, int]

STEEPEST_BOUNDARY = 3


@dataclass(frozen=True)
class Forces:
    """The finite-element terms at each interior node. Off the obstacle the two are equal."""

    tension: Mapping[Node, Expression]  # the stiffness matrix times the heights
    load: Mapping[Node, Expression]


def nodes(n: int) -> list[Node]:
    return [(i, j) for j, i in product(range(n + 1), repeat=2)]


def interior(n: int) -> list[Node]:
    return [(i, j) for j, i in product(range(1, n), repeat=2)]


def contact_region(n: int) -> list[Node]:
    """Where the membrane should touch the obstacle: Ω₀, the nodes of [1/4, 1/2] × [1/4, 3/4]."""
    return [(i, j) for i, j in interior(n) if n <= 4 * i <= 2 * n and n <= 4 * j <= 3 * n]


def slope_limits(curve: pyo.Var, steepest: float, n: int) -> pyo.Constraint:
    step = steepest / n
    return constraints({j: (-step, curve[i] - curve[j], step) for i, j in pairwise(curve)})


def add_boundary(m: pyo.ConcreteModel, n: int, bounds: tuple[float, float], convex: bool) -> None:
    """Add the design: `m.boundary[j]` is the x at which the domain ends in row j."""
    m.boundary = a = pyo.Var(range(n + 1), bounds=bounds, initialize=1)
    m.slope = slope_limits(a, STEEPEST_BOUNDARY, n)
    if convex:
        m.convex = constraints(a[j - 1] - 2 * a[j] + a[j + 1] <= 0 for j in range(1, n))


def add_membrane(m: pyo.ConcreteModel, n: int, x: Mapping[Node, Expression]) -> Forces:
    """Add the heights `m.height`, and assemble the forces triangle by triangle."""
    m.height = pyo.Var(interior(n), initialize=0)
    u = defaultdict(int, m.height.items())
    # Named expressions become defined variables in the .nl file, which are evaluated only once.
    m.width = pyo.Expression(
        list(product(range(n), range(n + 1))), rule=lambda _, i, j: x[i + 1, j] - x[i, j]
    )
    m.du_dx = pyo.Expression(
        m.width.index_set(), rule=lambda _, i, j: (u[i + 1, j] - u[i, j]) / m.width[i, j]
    )
    m.du_dy = pyo.Expression(pyo.Any)

    tension: dict[Node, Expression] = defaultdict(int)
    load: dict[Node, Expression] = defaultdict(int)
    for corner, beside, apex, sign in _triangles(n):
        edge = min(corner, beside)
        width, du_dx, skew = m.width[edge], m.du_dx[edge], x[apex] - x[corner]
        du_dy = m.du_dy.add((*corner, sign), sign * n * (u[apex] - u[corner] - skew * du_dx))
        # The triangle's area, times the gradient of u, times that of each node's hat function
        on_apex = sign * width * du_dy / 2
        on_beside = (sign * du_dx / n - skew * du_dy) / 2
        shares = {apex: on_apex, beside: on_beside, corner: -on_apex - on_beside}
        for node, share in shares.items():
            tension[node] = tension[node] + share
            load[node] = load[node] - width / (6 * n)

    m.tension = pyo.Expression(interior(n), rule=lambda _, i, j: tension[i, j])
    return Forces(m.tension, load)


def _triangles(n: int) -> Iterator[tuple[Node, Node, Node, int]]:
    """A corner, its neighbours in the same row and column, and 1 if they lie right and above."""
    for j, i in product(range(n), repeat=2):
        yield (i, j), (i + 1, j), (i, j + 1), 1
        yield (i + 1, j + 1), (i, j + 1), (i + 1, j), -1
