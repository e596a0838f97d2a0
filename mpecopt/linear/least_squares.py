"""Damped least squares, as the quasi-definite system

    [ δ I   Aᵀ  ] [ d ]     [ 0 ]
    [ A    −δ I ] [ r ]  =  [ b ]

It serves square systems too: it needs no pivots, and is several times as fast as a sparse LU.
"""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from mpecopt.linear.symmetric import Pattern, SymmetricSystem
from mpecopt.problem import Indices, Vector

ACCURATE, USABLE = 1e-14, 1e-7  # relative residuals
GROWTHS = (1, 10, 1e2, 1e3, 1e5)  # of δ


class Singular(ArithmeticError):
    pass


class LeastSquares:
    """It has the factors of one matrix at a time, and keeps the ordering while the places stay."""

    def __init__(self) -> None:
        self._places: tuple[Indices, Indices] | None = None

    def solver(
        self, rows: Indices, columns: Indices, values: Vector, shape: tuple[int, int], delta: float
    ) -> Callable[[Vector], Vector]:
        """It gives the d that minimises |A d - b|² + δ² |d|². Both may raise Singular.

        δ is raised where rounding errors ask for that, since pivots could fill the factors.
        """
        (height, width), places = shape, (shape[1] + rows, columns)
        if not (self._places and all(map(np.array_equal, self._places, places))):
            self._places, self._pattern = places, Pattern(*places, width + height)
            self._system = SymmetricSystem(self._pattern)
        pattern, system = self._pattern, self._system
        entries = np.bincount(pattern.place, finite(values), len(pattern.rows)).astype(float)
        signs = np.repeat([1.0, -1.0], [width, height])

        def factorisations() -> Iterator[bool]:
            for growth in GROWTHS:
                entries[pattern.diagonal] = growth * delta * signs
                if system.factorise(entries) == height:
                    yield True

        def solve(right: Vector) -> Vector:
            right = np.append(np.zeros(width), finite(right))
            for _ in chain([True], attempts):
                solution, error = system.solve(right, ACCURATE)
                if error <= USABLE:
                    return solution[:width]
            raise Singular

        if not next(attempts := factorisations(), False):
            raise Singular
        return solve


def finite(values: Vector) -> Vector:
    if not np.isfinite(values).all():
        raise Singular
    return values
