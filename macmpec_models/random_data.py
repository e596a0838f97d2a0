"""The numbers of a random MPEC, after Appendix D of Nurkanović and Leyffer's paper.

With z = (x0, x1), the constraints are

    0 <= z <= upper,    [A B] z - a >= 0,    [N M] z + q = x2,    0 <= x1 ⊥ x2 >= 0.

docs/models.md lists where this departs from the appendix, and why.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum
from random import Random
from typing import TypeAlias

Row: TypeAlias = dict[int, float]  # the nonzero entries, by column

NONLINEAR_EQUATION_SHARE = 0.01
NONLINEAR_INEQUALITY_SHARE = 0.25
DUPLICATED_SHARE = 0.25
# With more variables than this, each row of a random matrix has a single entry.
MOST_VARIABLES_AT_FULL_DENSITY = 3000


@dataclass(frozen=True)
class AffineMap:
    """The function row · z + constant, of which the model takes c + c² + c⁴ if it is `bent`."""

    row: Row
    constant: float
    bent: bool


@dataclass(frozen=True)
class RandomData:
    """`feasible` is a z that satisfies every constraint. The model does not reveal it."""

    start: list[float]
    feasible: list[float]
    upper: list[float]
    cost: list[float]
    equations: list[AffineMap]
    inequalities: list[AffineMap]
    duplicated: list[int]


def draw(pairs: int, seed: int) -> RandomData:
    """The data for m = `pairs` and p = m // 2."""
    rng = Random(f"{pairs} {seed}")
    m, p = pairs, pairs // 2
    density = rng.uniform(0.05, 0.1) if p + 2 * m <= MOST_VARIABLES_AT_FULL_DENSITY else 0.0
    start, feasible = _point(rng, p, m), _point(rng, p, m)
    inequalities = _inequalities(rng, p, m, density, satisfied_at=(start, feasible))
    return RandomData(
        start=start,
        feasible=feasible,
        upper=[rng.uniform(100, 1000) for _ in range(p + m)],
        cost=[rng.uniform(0, 1) for _ in range(p)] + [rng.uniform(1, 3) for _ in range(m)],
        equations=_equations(rng, p, m, density, feasible),
        inequalities=inequalities,
        duplicated=sorted(_subset(rng, len(inequalities), DUPLICATED_SHARE)),
    )


def product(row: Row, z: Sequence[float]) -> float:
    return fsum(entry * z[column] for column, entry in row.items())


def _point(rng: Random, p: int, m: int) -> list[float]:
    return [abs(rng.gauss()) for _ in range(p)] + [max(0.0, rng.gauss()) for _ in range(m)]


def _equations(
    rng: Random, p: int, m: int, density: float, feasible: list[float]
) -> list[AffineMap]:
    """M is a positive diagonal plus a skew matrix, and q makes `feasible` complementary."""
    rows = [_row(rng, range(p), density, -1, 1) | {p + i: rng.uniform(0, 2)} for i in range(m)]
    split = rng.randint(1, m - 1)
    for i in range(split):
        for column, entry in _row(rng, range(p + split, p + m), density, 2, 3).items():
            rows[i][column] = entry
            rows[column - p][p + i] = -entry

    x2 = [0.0 if x1 > 0 else abs(rng.gauss()) for x1 in feasible[p:]]
    bent = _subset(rng, m, NONLINEAR_EQUATION_SHARE)
    return [AffineMap(row, x2[i] - product(row, feasible), i in bent) for i, row in enumerate(rows)]


def _inequalities(
    rng: Random, p: int, m: int, density: float, satisfied_at: Sequence[list[float]]
) -> list[AffineMap]:
    count = round(rng.uniform(0.5 * p, 2 * p))
    bent = _subset(rng, count, NONLINEAR_INEQUALITY_SHARE)
    inequalities = []
    for i in range(count):
        row = _row(rng, range(p), density, 0, 1) | _row(rng, range(p, p + m), density, 0, 1)
        least = min(product(row, z) for z in satisfied_at)
        inequalities.append(AffineMap(row, abs(rng.gauss()) - least, i in bent))
    return inequalities


def _row(rng: Random, columns: range, density: float, low: float, high: float) -> Row:
    """Uniform entries in a share `density` of the columns, and in at least one."""
    chosen = rng.sample(columns, max(1, round(density * len(columns))))
    return {column: rng.uniform(low, high) for column in sorted(chosen)}


def _subset(rng: Random, count: int, share: float) -> set[int]:
    return set(rng.sample(range(count), round(share * count)))
