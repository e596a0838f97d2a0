"""A basis of the linear system w - M z - t d = q, with factors that follow its exchanges.

Variables are numbered z, then w, then t.
"""

from collections.abc import Callable

import numpy as np

from mpecopt.mcp.matrix import Matrix
from mpecopt.problem import Indices, Vector

REFACTOR_AFTER = 40  # pivots, whose updates cost time and accuracy

_Snapshot = tuple[Indices, Callable[[Vector], Vector], list[tuple[int, Vector]]]


class Basis:
    """It begins with every w. `watch` gets the pivots so far at each factorisation."""

    def __init__(self, matrix: Matrix, watch: Callable[[int], None]) -> None:
        self._matrix, self._watch, n = matrix, watch, matrix.size
        self._order = np.argsort(matrix.columns, kind="stable")
        self._starts = np.searchsorted(matrix.columns[self._order], np.arange(n + 1))
        self._factors: Callable[[Vector], Vector] = np.array
        self._updates: list[tuple[int, Vector]] = []
        self.variables = n + np.arange(n)  # which one stands at each place
        self.covering = np.zeros(n)  # the column of t
        self.pivots = 0

    @property
    def fresh(self) -> bool:
        return not self._updates

    def solve(self, right: Vector) -> Vector:
        solution = self._factors(right)
        for place, column in self._updates:
            if share := solution[place] / column[place]:
                solution -= share * column
                solution[place] = share
        return solution

    def column(self, variable: int) -> Vector:
        """The variable's, in terms of this basis."""
        matrix, n = self._matrix, self._matrix.size
        if variable >= n:
            own = self.covering if variable == 2 * n else np.arange(n) == variable - n
            return self.solve(own.astype(float))
        entries = self._order[self._starts[variable] : self._starts[variable + 1]]
        own = -np.bincount(matrix.rows[entries], matrix.values[entries], n).astype(float)
        return self.solve(own)

    def exchange(self, place: int, entering: int, column: Vector) -> None:
        self.variables[place] = entering
        self.pivots += 1
        self._updates.append((place, column))
        if len(self._updates) >= REFACTOR_AFTER:
            self.reset(self.variables)

    def reset(self, variables: Indices) -> None:
        """Raises Singular."""
        self._watch(self.pivots)
        self.variables = variables
        self._factors, self._updates = self.as_matrix().solver(), []

    def snapshot(self) -> _Snapshot:
        return self.variables.copy(), self._factors, list(self._updates)

    def restore(self, snapshot: _Snapshot) -> None:
        self.variables, self._factors, self._updates = snapshot

    def as_matrix(self) -> Matrix:
        matrix, n = self._matrix, self._matrix.size
        each = np.arange(n)
        rows = np.concatenate([matrix.rows, each, each])
        values = np.concatenate([-matrix.values, np.ones(n), self.covering])
        place = np.full(2 * n + 1, -1)
        place[self.variables] = each
        columns = place[np.concatenate([matrix.columns, n + each, np.full(n, 2 * n)])]
        return Matrix(n, rows[columns >= 0], columns[columns >= 0], values[columns >= 0])
