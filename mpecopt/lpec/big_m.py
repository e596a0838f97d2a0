"""The LPEC as a MILP (Section 3.2.2), with a binary only for each pair that is still open."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from mpecopt.lpec.program import Goal, Lpec
from mpecopt.problem import Indices, Vector

TOLERANCE = 1e-9  # of the LP and MILP solvers, as in Section 5.1


@dataclass(frozen=True, kw_only=True)
class Milp:
    """The matrix is stored by columns, and the last `binaries` columns are the paper's y."""

    cost: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    starts: Indices
    rows: Indices
    values: Vector
    binaries: int
    lpec_rows: Indices  # which rows of the LPEC its first rows are


@dataclass(frozen=True)
class MilpSolution:
    """What a solver returns. `bound` is only set by branch and bound."""

    columns: Vector | None = None
    multipliers: Vector | None = None  # y in cost + y @ A
    bound: float = -np.inf
    nodes: int = 0
    infeasible: bool = False


class MilpRefusal(Exception):
    """A solver will not take the program, as under a licence that is limited in size."""


class MilpSolver(Protocol):
    def relaxation(self, lower: Vector, upper: Vector, cost: Vector) -> MilpSolution:
        """Solves the LP with these bounds and costs of the columns, from the last basis."""

    def branch_and_bound(
        self, start: Vector | None, goal: Goal, second_opinion: bool = False
    ) -> MilpSolution:
        """A second opinion takes another path: no presolve, and another seed."""


SolverFor: TypeAlias = Callable[[Milp], MilpSolver]


def big_m(lpec: Lpec) -> Milp:
    """a <= M y and b <= M (1 - y), where each M is the most that its side can be."""
    is_open = lpec.open_pairs()
    pairs, most = lpec.pairs.select(is_open), lpec.side_limits()[1][:, is_open]
    n, count = len(lpec.cost), len(pairs)
    limiting = lpec.limiting_rows()
    live, m = limiting[lpec.rows], int(limiting.sum())
    side_rows, binaries = m + np.arange(2 * count), np.tile(n + np.arange(count), 2)
    rows = np.concatenate([(np.cumsum(limiting) - 1)[lpec.rows[live]], side_rows, side_rows])
    columns = np.concatenate([lpec.columns[live], pairs.index.ravel(), binaries])
    values = np.concatenate([lpec.values[live], pairs.sign.ravel(), -most[0], most[1]])
    height = m + 2 * count
    places, place = np.unique(columns * height + rows, return_inverse=True)  # sums repeated entries
    side_upper = pairs.sign * pairs.bound + most * [[0.0], [1.0]]
    return Milp(
        cost=np.concatenate([lpec.cost, np.zeros(count)]),
        lower=np.concatenate([lpec.lower, np.zeros(count)]),
        upper=np.concatenate([lpec.upper, np.ones(count)]),
        row_lower=np.concatenate([lpec.row_lower[limiting], np.full(2 * count, -np.inf)]),
        row_upper=np.concatenate([lpec.row_upper[limiting], side_upper.ravel()]),
        starts=np.searchsorted(places, np.arange(n + count + 1) * height),
        rows=places % max(height, 1),
        values=np.asarray(np.bincount(place, values, len(places)), float),
        binaries=count,
        lpec_rows=np.flatnonzero(limiting),
    )


def lpec_multipliers(lpec: Lpec, milp: Milp, multipliers: Vector) -> Vector:
    scattered = np.zeros(len(lpec.row_lower))
    scattered[milp.lpec_rows] = multipliers[: len(milp.lpec_rows)]
    return scattered
