"""Gaussian elimination on a sparse linear system, most of whose equations have two unknowns."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

CANCELLED = 1e-11  # relative to the terms that a difference is left of
SMALLEST_PIVOT = 1e-3  # relative to its equation's largest coefficient
RIGHT = -1  # the key of an equation's right-hand side

Equation = tuple[Mapping[int, float], float]  # the coefficients by unknown, and the right-hand side


def some_solution(equations: Sequence[Equation]) -> dict[int, float] | None:
    """Its nonzero entries, or None if there is none. Unknowns that are left free are zero."""
    rows = [{**terms, RIGHT: right} for terms, right in sorted(equations, key=lambda e: len(e[0]))]
    users: dict[int, set[int]] = defaultdict(set)
    for number, row in enumerate(rows):
        for unknown in row:
            users[unknown].add(number)
    pivots = []
    for number, row in enumerate(rows):
        sizes = {unknown: abs(value) for unknown, value in row.items() if unknown != RIGHT}
        if not sizes:
            continue
        least = SMALLEST_PIVOT * max(sizes.values())
        pivot = min((each for each in sizes if sizes[each] >= least), key=lambda u: len(users[u]))
        pivots.append((pivot, row))
        for later in [each for each in users.pop(pivot) if each > number and pivot in rows[each]]:
            _eliminate(pivot, row, rows[later])
            for unknown in sizes:
                users[unknown].add(later)
    solution: dict[int, float] = {}
    for pivot, row in reversed(pivots):
        if rest := _rest(row, row.get(RIGHT, 0.0), solution):
            solution[pivot] = rest / row[pivot]
    return None if any(_rest(*equation, solution) for equation in equations) else solution


def _eliminate(pivot: int, row: Mapping[int, float], other: dict[int, float]) -> None:
    factor = other[pivot] / row[pivot]
    for unknown, value in row.items():
        old = other.pop(unknown, 0.0)
        if abs(new := old - factor * value) > CANCELLED * abs(old):
            other[unknown] = new


def _rest(terms: Mapping[int, float], right: float, solution: Mapping[int, float]) -> float:
    parts = [
        right,
        *(-c * solution[each] for each, c in terms.items() if each in solution),
    ]
    return total if abs(total := sum(parts)) > CANCELLED * sum(map(abs, parts)) else 0.0
