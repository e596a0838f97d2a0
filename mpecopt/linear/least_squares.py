"""Damped least squares, as the quasi-definite system

    [ δ I   Aᵀ  ] [ d ]     [ 0 ]
    [ A    −δ I ] [ r ]  =  [ b ]

It serves square systems too: on a fixed ordering it is several times as fast as a sparse LU.
"""

from collections.abc import Callable

import numpy as np

from mpecopt.linear.singular import Singular, finite
from mpecopt.linear.symmetric import Pattern, SymmetricSystem
from mpecopt.problem import Indices, Vector

ACCURATE, USABLE = 1e-14, 1e-10  # relative residuals; one that is not usable calls for pivoting


class LeastSquares:
    """It has the factors of one matrix at a time, and keeps the ordering while the places stay."""

    def __init__(self) -> None:
        self._places: tuple[Indices, Indices] | None = None

    def solver(
        self, rows: Indices, columns: Indices, values: Vector, shape: tuple[int, int], delta: float
    ) -> Callable[[Vector], Vector]:
        """It gives the d that minimises |A d - b|² + δ² |d|². Both may raise Singular."""
        (height, width), places = shape, (shape[1] + rows, columns)
        if not (self._places and all(map(np.array_equal, self._places, places))):
            self._places, self._pattern = places, Pattern(*places, width + height)
            self._system = SymmetricSystem(self._pattern)
        pattern, system = self._pattern, self._system
        entries = np.bincount(pattern.place, finite(values), len(pattern.rows)).astype(float)
        entries[pattern.diagonal] = np.repeat([delta, -delta], [width, height])
        if system.factorise(entries) is None and system.factorise(entries, pivoting=True) is None:
            raise Singular

        def solve(right: Vector) -> Vector:
            right = np.append(np.zeros(width), finite(right))
            solution, error = system.solve(right, ACCURATE)
            if not (error <= USABLE or system.pivoted):
                if system.factorise(entries, pivoting=True) is None:
                    raise Singular
                solution, _ = system.solve(right, ACCURATE)
            return finite(solution[:width])

        return solve
