"""Moving the leader until its own rows hold too, such as ramps on the followers' outputs.

The followers' conditions are F(y, u), and the leader's rows are c(y, u) >= 0. Both follow one
central path. In each step the leader's u changes as little as those rows need, as in the method of
Gauss and Newton. With M the followers' Newton matrix, a barrier Σ for the bounds of u, and
multipliers 0 <= λ ⊥ c >= 0, that change satisfies

    (I + Σ) Δu + F_uᵀ Δp - c_uᵀ Δλ = 0,    Mᵀ Δp - c_yᵀ Δλ = 0.

On the path, even a linear follower's answer is a smooth function of u. At a solution it is
constant or it jumps, so steps from there would not find the way.
"""

import numpy as np

from mpecopt.mcp.matrix import Matrix, Triplets
from mpecopt.mcp.subsystem import Subsystem
from mpecopt.mcp.system import Mcp
from mpecopt.problem import Indices, Mask, Vector

# Times μ, on the diagonal for λ. While μ is large the followers keep far from their bounds, so the
# leader may be unable to meet its rows. Undamped, the path would end there.
DAMPING = 0.03


class _Limits:
    """The c: each side of a row that the system leaves out, and of a bound outside its pairs."""

    def __init__(self, system: Subsystem, followers: Mcp, moves: Mask) -> None:
        self._model, unknowns = (model := system.model), system.roles.unknowns
        # Variable j counts as row m + j.
        lower, upper = np.full((2, model.m + model.n), [[-np.inf], [np.inf]])
        (rows, columns), each = model.jacobian_structure, np.arange(model.n)
        varies = np.bincount(rows[moves[columns]], minlength=model.m) > 0
        own = np.flatnonzero((system.combination.target < 0) & varies)
        lower[own], upper[own] = model.row_lower[own], model.row_upper[own]
        own = unknowns[followers.domain_lower > followers.lower]
        lower[model.m + own] = model.lower[own]
        own = unknowns[followers.domain_upper < followers.upper]
        upper[model.m + own] = model.upper[own]

        low, high = lower > -np.inf, (upper < np.inf) & (lower < upper)
        self._rows = np.concatenate([np.flatnonzero(low), np.flatnonzero(high)])
        self._signs = np.repeat([1.0, -1.0], [low.sum(), high.sum()])
        self._bounds = np.concatenate([lower[low], upper[high]])
        self.least_multipliers = np.where((lower == upper)[self._rows], -np.inf, 0.0)
        rows, columns = np.append(rows, model.m + each), np.append(columns, each)
        self._entries = np.concatenate([np.flatnonzero(side[rows]) for side in (low, high)])
        numbers = np.cumsum([low, high]).reshape(2, -1) - 1
        self._numbers = np.concatenate([numbers[0, rows[low[rows]]], numbers[1, rows[high[rows]]]])
        self._columns = columns[self._entries]

    def __len__(self) -> int:
        return len(self._rows)

    def values(self, x: Vector) -> Vector:
        limited = np.append(self._model.rows(x), x)[self._rows]
        return np.asarray(self._signs * (limited - self._bounds))

    def derivatives(self, x: Vector) -> Triplets:
        slopes = np.append(self._model.jacobian(x), np.ones(len(x)))[self._entries]
        return self._numbers, self._columns, self._signs[self._numbers] * slopes


class Steering:
    """The unknowns are y, u, p and λ. It is false if the leader has nothing to move or to meet.

    Raises EvaluationError if the model is undefined at x.
    """

    def __init__(self, system: Subsystem, x: Vector) -> None:
        self._system, self._followers = system, system.mcp()
        self._moved = np.concatenate([system.roles.unknowns, system.roles.leader])
        self._place: Indices = np.full(system.model.n, -1)
        self._place[self._moved] = np.arange(len(self._moved))
        self._limits = _Limits(system, self._followers, self._place >= 0)
        self._leader = np.arange(self._followers.size, len(self._moved))
        self._first_limit = len(self._moved) + self._followers.size
        self._size = self._first_limit + len(self._limits)
        self.start = np.append(x[self._moved], np.zeros(self._size - len(self._moved)))
        # The entries of the function that complement u are linear about the last iterate.
        self._centre, self._pull = self.start, np.zeros(len(self._leader))
        self._least_change = self._linearised(x, np.zeros(self._size))

    def __bool__(self) -> bool:
        return bool(len(self._leader) and len(self._limits))

    def placed(self, values: Vector) -> Vector:
        x = self._system.x.copy()
        x[self._moved] = values[: len(self._moved)]
        return x

    def mcp(self) -> Mcp:
        model, leader, mcp = self._system.model, self._system.roles.leader, self._followers
        least = model.lower[leader], np.full(mcp.size, -np.inf), self._limits.least_multipliers
        most = model.upper[leader], np.full(self._size - len(self._moved), np.inf)
        return Mcp(
            np.concatenate([mcp.lower, *least]),
            np.concatenate([mcp.upper, *most]),
            np.concatenate([mcp.domain_lower, *least]),
            np.concatenate([mcp.domain_upper, *most]),
            self._function,
            self._jacobian,
            self._adapt,
        )

    def _function(self, values: Vector) -> Vector:
        x, none = self.placed(values), np.zeros(self._followers.size)
        parts = self._system.function(x), self._pull_at(values), none, self._limits.values(x)
        return np.concatenate(parts)

    def _jacobian(self, values: Vector) -> Matrix:
        x = self.placed(values)
        limits, columns, slopes = self._by_moved(self._limits.derivatives(x))
        return self._least_change.plus(
            self._by_moved(self._system.derivatives(x)),
            (self._first_limit + limits, columns, slopes),
        )

    def _adapt(self, values: Vector, barrier: Vector, mu: float) -> None:
        self._centre, self._pull = values, self._pull_at(values)
        self._least_change = self._linearised(self.placed(values), barrier).plus_diagonal(
            np.full(self._size, DAMPING * mu), np.arange(self._size) >= self._first_limit
        )

    def _pull_at(self, values: Vector) -> Vector:
        return self._pull + (self._least_change @ (values - self._centre))[self._leader]

    def _linearised(self, x: Vector, barrier: Vector) -> Matrix:
        """The two equations above, without Σ. Those of y stand in the rows of p."""
        count, first_adjoint = self._followers.size, len(self._moved)
        row = np.append(adjoints := first_adjoint + np.arange(count), self._leader)
        entries, variables, slopes = self._by_moved(self._system.derivatives(x))
        limits, limited, limit_slopes = self._by_moved(self._limits.derivatives(x))
        bounded = np.flatnonzero(~self._followers.free)
        own = np.append(adjoints[bounded], self._leader)
        diagonal = np.append(barrier[bounded], np.ones(len(self._leader)))
        return Matrix(self._size, own, own, diagonal).plus(
            (row[variables], adjoints[entries], slopes),
            (row[limited], self._first_limit + limits, -limit_slopes),
        )

    def _by_moved(self, by_model: Triplets) -> Triplets:
        rows, columns, slopes = by_model
        own = np.flatnonzero(self._place[columns] >= 0)
        return rows[own], self._place[columns[own]], slopes[own]
