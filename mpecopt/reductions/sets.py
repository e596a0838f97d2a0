"""SOS sets as pairs: at each cut through a set, all that is nonzero lies on one side."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpecopt.expressions.affine import affine
from mpecopt.expressions.graph import Expressions, Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.symbolic import SosSet, SosSets
from mpecopt.problem import EvaluationError, Problem, Vector
from mpecopt.reductions.extension import Extension, spread

# Halving a set suits branch and bound best. But in a long SOS2 set, a local method can then get
# stuck with weight on both sides of a cut. Running sums draw it together everywhere at once.
LONGEST_HALVED = 32


class Sets(Extension):
    """AMPL's stand-ins are left out, since they would hold a point at the end of its segment."""

    def __init__(self, given: Expressions, sos: SosSets) -> None:
        super().__init__(given)
        self._sets = sos.sets
        self._stand_ins, self._stand_in_rows = list(sos.stand_ins), list(sos.stand_in_rows)
        for width, members in sos.sets:
            sizes = [self._graph.variable(member).apply(Op.ABS) for member in members]
            is_long = width > 1 and len(members) > LONGEST_HALVED
            (self._cut_everywhere if is_long else self._cut_in_halves)(sizes, width)
        self._finish(given.roots)

    def _cut_in_halves(self, sizes: list[Node], width: int) -> None:
        waiting, total = [sizes], self._graph.total
        while waiting:
            if len(part := waiting.pop()) > width:
                cut = len(part) // 2
                after = cut + width - 1
                self._pair(total(part[after:]), self._named(total(part[:cut])))
                waiting += part[:after], part[cut:]

    def _cut_everywhere(self, sizes: list[Node], width: int) -> None:
        before, after = self._running_sums(sizes[:-width]), self._running_sums(sizes[::-1][:-width])
        for head, tail in zip(before, reversed(after), strict=True):
            self._pair(tail, head)

    def _running_sums(self, sizes: list[Node]) -> list[Node]:
        sums: list[Node] = []
        for size in sizes:
            sums.append(self._named(sums[-1] + size if sums else size))
        return sums

    def apply(self, data: Problem, parameters: Vector) -> Problem:
        n, m = self.given.variables, len(self.given.rows)
        start, lower, upper = (spread(each, n) for each in (data.start, data.lower, data.upper))
        row_lower, row_upper = spread(data.row_lower, m), spread(data.row_upper, m)
        start[self._stand_ins] = lower[self._stand_ins] = upper[self._stand_ins] = 0.0
        row_lower[self._stand_in_rows], row_upper[self._stand_in_rows] = -np.inf, np.inf
        data = replace(
            data,
            start=start,
            lower=lower,
            upper=upper,
            row_lower=row_lower,
            row_upper=row_upper,
            binaries=np.setdiff1d(data.binaries, self._stand_ins),
        )
        return self._extended(data, 0.0, np.inf)

    def without_stand_ins(self, x: Vector) -> Vector:
        x = x.copy()
        x[self._stand_ins] = 0.0
        return x

    def with_stand_ins(self, x: Vector, problem: Problem, feastol: float, fit: bool) -> Vector:
        """Their values are the start's, or else ones that `fit` the rest of x if there are any."""
        if not self._stand_ins:
            return x
        x = x.copy()
        x[self._stand_ins] = np.asarray(problem.start, float)[self._stand_ins]
        if fit:
            with suppress(EvaluationError):
                x[self._stand_ins] = self._fitted(x, problem, feastol)
        return x

    def _fitted(self, x: Vector, problem: Problem, feastol: float) -> Vector:
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import dok_array

        columns = {self._graph.variable(index): at for at, index in enumerate(self._stand_ins)}
        matrix = dok_array((len(self._stand_in_rows), len(columns)))
        for place, row in enumerate(self._stand_in_rows):
            for variable, factor in affine(self.given.rows[row]).terms.items():
                if variable in columns:
                    matrix[place, columns[variable]] = factor
        rows = np.asarray(problem.rows(x))
        limits = np.array([spread(b, len(rows)) for b in (problem.row_lower, problem.row_upper)])
        low, high = (limits - rows)[:, self._stand_in_rows] + matrix @ x[self._stand_ins]
        found = milp(
            np.zeros(len(columns)),
            integrality=np.ones(len(columns), int),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(matrix.tocsr(), low - feastol / 2, high + feastol / 2),
        )
        return x[self._stand_ins] if found.x is None else found.x.round() + 0.0

    def violations(self, x: Vector) -> list[tuple[int, float]]:
        """Of each set, the largest member outside its heaviest run of neighbours, and its size."""
        return [_violation(each, x) for each in self._sets]


def _violation(sos: SosSet, x: Vector) -> tuple[int, float]:
    sizes = np.abs(x[list(sos.members)])
    first = int(np.convolve(sizes, np.ones(sos.width), "valid").argmax())
    sizes[first : first + sos.width] = 0.0
    return sos.members[int(sizes.argmax())], float(sizes.max())
