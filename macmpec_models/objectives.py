"""The generator's 25 objectives, from CUTEst and N. Andrei's unconstrained test functions (2008).

Each function yields the terms of a sum over the variables `x`, which are nonnegative.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TypeAlias

from pyomo.environ import cos, exp, log, sin

from macmpec_models.components import Expression

Point: TypeAlias = Sequence[Expression]
Terms: TypeAlias = Iterator[Expression]


def _windows(x: Point, width: int) -> Iterator[Point]:
    """Every run of `width` neighbours."""
    return (x[first : first + width] for first in range(len(x) - width + 1))


def _blocks(x: Point, width: int) -> Iterator[Point]:
    """Runs of `width` neighbours that do not overlap. An incomplete last run is left out."""
    return (x[first : first + width] for first in range(0, len(x) - width + 1, width))


def _fletcher(x: Point) -> Terms:
    return (100 * (b - a + 1 - a**2) ** 2 for a, b in pairwise(x))


def _mccormick(x: Point) -> Terms:
    return (1 - 1.5 * a + 2.5 * b + (a - b) ** 2 + sin(a + b) for a, b in pairwise(x))


def _powell(x: Point) -> Terms:
    for a, b, c, d in _blocks(x, 4):
        yield (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4


def _rosenbrock(x: Point) -> Terms:
    return (100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in pairwise(x))


def _raydan1(x: Point) -> Terms:
    return (i / 10 * (exp(a) - a) for i, a in enumerate(x, start=1))


def _raydan2(x: Point) -> Terms:
    return (exp(a) - a for a in x)


def _diagonal4(x: Point) -> Terms:
    return ((a**2 + 100 * b**2) / 2 for a, b in _blocks(x, 2))


def _diagonal5(x: Point) -> Terms:
    # log(exp(a) + exp(-a)), in a form that does not overflow
    return (a + log(1 + exp(-2 * a)) for a in x)


def _extended_tridiagonal(x: Point) -> Terms:
    return ((a + b - 3) ** 2 + (a - b + 1) ** 4 for a, b in _blocks(x, 2))


def _three_exponential_terms(x: Point) -> Terms:
    for a, b in _blocks(x, 2):
        yield exp(a + 3 * b - 0.1) + exp(a - 3 * b - 0.1) + exp(-a - 0.1)


def _generalized_psc1(x: Point) -> Terms:
    return ((a**2 + b**2 + a * b) ** 2 + sin(a) ** 2 + cos(a) ** 2 for a, b in pairwise(x))


def _fletcvb3(x: Point) -> Terms:
    scale, intervals = 1e-8, len(x) + 1
    yield from (scale / 2 * (a - b) ** 2 for a, b in pairwise([0, *x, 0]))
    yield from (-scale * ((1 + 2 * intervals**2) * a + intervals**2 * cos(a)) for a in x)


def _bdqrtic(x: Point) -> Terms:
    for a, b, c, d in _windows(x[:-1], 4):
        yield (3 - 4 * a) ** 2 + (a**2 + 2 * b**2 + 3 * c**2 + 4 * d**2 + 5 * x[-1] ** 2) ** 2


def _tridia(x: Point) -> Terms:
    yield (x[0] - 1) ** 2
    yield from (i * (2 * b - a) ** 2 for i, (a, b) in enumerate(pairwise(x), start=2))


def _eg2(x: Point) -> Terms:
    yield from (sin(x[0] + a**2 - 1) for a in x[:-1])
    yield sin(x[-1] ** 2) / 2


def _edensch(x: Point) -> Terms:
    yield 16
    yield from ((a - 2) ** 4 + (a * b - 2 * b) ** 2 + (b + 1) ** 2 for a, b in pairwise(x))


def _indef(x: Point) -> Terms:
    yield from x
    yield from (cos(2 * a - x[-1] - x[0]) / 2 for a in x[1:-1])


def _cube(x: Point) -> Terms:
    yield (x[0] - 1) ** 2
    yield from (100 * (b - a**3) ** 2 for a, b in pairwise(x))


def _bdexp(x: Point) -> Terms:
    return ((a + b) * exp(-c * (a + b)) for a, b, c in _windows(x, 3))


def _genhumps(x: Point) -> Terms:
    return (sin(2 * a) ** 2 * sin(2 * b) ** 2 + 0.05 * (a**2 + b**2) for a, b in pairwise(x))


def _arwhead(x: Point) -> Terms:
    return (3 - 4 * a + (a**2 + x[-1] ** 2) ** 2 for a in x[:-1])


def _quartc(x: Point) -> Terms:
    return ((a - 1) ** 4 for a in x)


def _cosine(x: Point) -> Terms:
    return (cos(a**2 - b / 2) for a, b in pairwise(x))


def _ncvxqp6(x: Point) -> Terms:
    n = len(x)
    for i, a in enumerate(x, start=1):
        weight = i / 2 if i <= 3 * (n // 4) else -i / 2
        yield weight * (a + x[(2 * i - 1) % n] + x[(3 * i - 1) % n]) ** 2


def _dixchlnv(x: Point) -> Terms:
    for a, b, c, d in _windows(x, 4):
        yield 100 * (b - a**2) ** 2 + (a - 1) ** 2 + 90 * (d - c**2) ** 2 + (c - 1) ** 2
        yield 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)


# Names and order are the paper's.
OBJECTIVES: Mapping[str, Callable[[Point], Terms]] = {
    "Fletcher": _fletcher,
    "McCormick": _mccormick,
    "Powell": _powell,
    "Rosenbrock": _rosenbrock,
    "Raydan1": _raydan1,
    "Raydan2": _raydan2,
    "Diagonal4": _diagonal4,
    "Diagonal5": _diagonal5,
    "Extended_Tridiagonal": _extended_tridiagonal,
    "Three_Exponential_Terms": _three_exponential_terms,
    "Generalized_PSC1": _generalized_psc1,
    "Fletcvb3": _fletcvb3,
    "Bdqrtic": _bdqrtic,
    "Tridia": _tridia,
    "EG2": _eg2,
    "Edensch": _edensch,
    "Indef": _indef,
    "Cube": _cube,
    "Bdexp": _bdexp,
    "Genhumps": _genhumps,
    "Arwhead": _arwhead,
    "Quartc": _quartc,
    "Cosine": _cosine,
    "NCVXQP6": _ncvxqp6,
    "DIXCHLNV": _dixchlnv,
}
