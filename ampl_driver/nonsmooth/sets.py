"""SOS sets: read from their suffixes, stated as pairs, and measured at a point."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ampl_driver.algebra import trees as t
from ampl_driver.nonsmooth.kinks import Kinks
from ampl_driver.reading.stub import Stub, Terms
from mpecopt.problem import Vector

# In AMPL's suffix `sos`: two flags, and the set's number from this bit on.
_IS_SOS2, _IS_STAND_IN, _NUMBER_BIT = 1, 2, 4


class Sos(NamedTuple):
    width: int  # how many neighbouring members may be nonzero
    members: Sequence[int]

    def violation(self, x: Vector) -> tuple[int, float]:
        """The largest member outside the heaviest run of neighbours, and its size."""
        sizes = np.abs(x[list(self.members)])
        first = int(np.convolve(sizes, np.ones(self.width), "valid").argmax())
        sizes[first : first + self.width] = 0.0
        return self.members[int(sizes.argmax())], float(sizes.max())

    def state(self, kinks: Kinks) -> None:
        """All that is nonzero lies on one side of the middle, and so on in each half."""
        waiting = [[kinks.magnitude(t.variable(member)) for member in self.members]]
        while waiting:
            if len(sizes := waiting.pop()) > self.width:
                cut = len(sizes) // 2
                after = cut + self.width - 1
                kinks.pair(t.total(sizes[after:]), kinks.named(t.total(sizes[:cut]), lower=0.0))
                waiting += sizes[:after], sizes[cut:]


class Sets(NamedTuple):
    """AMPL also states its own sets by binaries and rows, for solvers that know no sets.

    Those stand-ins are left out, since they would hold a point at the end of its segment.
    """

    sets: list[Sos]
    stand_ins: list[int]
    stand_in_rows: list[int]

    def completed(self, stub: Stub, x: Vector, rows: Vector, feastol: float) -> Vector:
        """x with values of the stand-ins that fit the rest, if there are any. `rows` is at x."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import dok_array

        columns = {variable: place for place, variable in enumerate(self.stand_ins)}
        matrix = dok_array((len(self.stand_in_rows), len(columns)))
        for place, row in enumerate(self.stand_in_rows):
            for variable, factor in zip(*stub.jacobian.get(row, Terms()), strict=True):
                if variable in columns:
                    matrix[place, columns[variable]] = factor
        rest = rows[self.stand_in_rows] - matrix @ x[self.stand_ins]
        low, high = np.array([stub.row_bounds[row] for row in self.stand_in_rows]).T - rest
        found = milp(
            np.zeros(len(columns)),
            integrality=np.ones(len(columns), int),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(matrix.tocsr(), low - feastol / 2, high + feastol / 2),
        )
        if found.x is not None:
            x = x.copy()
            x[self.stand_ins] = found.x.round() + 0.0
        return x


def read_sets(stub: Stub) -> Sets:
    """The user's `sosno` and `ref`, where a negative number means SOS2, and AMPL's `sos`."""
    groups: dict[tuple[str, int, float], list[int]] = defaultdict(list)
    for variable, number in stub.suffix("variable", "sosno").items():
        if number:
            groups["ref", 1 if number > 0 else 2, number].append(variable)
    integers, marked = set(chain(*stub.header.integers)), set()
    for variable, flags in _flags(stub, "variable").items():
        if flags & _IS_STAND_IN and variable in integers:
            marked.add(variable)
        elif flags >> _NUMBER_BIT > 0:
            groups["sosref", 1 + (flags & _IS_SOS2), flags >> _NUMBER_BIT].append(variable)
        else:  # a plain number, which AMPL's newer drivers take for an SOS2 set
            groups["sosref", 2, flags + 0.5].append(variable)
    sets = []
    for (order, width, _), members in groups.items():
        weights = stub.suffix("variable", order)
        if len(members) > width:
            sets.append(Sos(width, [m for _, m in sorted((weights.get(m, 0), m) for m in members)]))
    has_own = any(order == "sosref" for order, _, _ in groups)
    return Sets(sets, *_stand_ins(stub, marked if has_own else set()))


def _flags(stub: Stub, owner: str) -> dict[int, int]:
    given = stub.suffix(owner, "sos").items()
    return {index: int(value) for index, value in given if 1 <= abs(value) < 2**31}


def _stand_ins(stub: Stub, marked: set[int]) -> tuple[list[int], list[int]]:
    """Those of the marked binaries that the rest of the model can do without, and their rows."""
    used = {row: set(terms.indices) for row, terms in stub.jacobian.items()} if marked else {}
    rows = {row for row, flags in _flags(stub, "constraint").items() if flags & _IS_STAND_IN}
    rows = {row for row in rows & used.keys() if not stub.rows[row].variables}
    rows -= {pair.row for pair in stub.pairs}
    needed = {pair.variable for pair in stub.pairs}
    needed.update(*(terms.indices for terms in stub.gradients.values()))
    while True:
        needed.update(*(used[row] for row in used.keys() - rows))
        free = {row for row in rows if (own := used[row] & marked) and own.isdisjoint(needed)}
        if free == rows:
            return sorted(marked - needed if rows else ()), sorted(rows)
        rows = free
