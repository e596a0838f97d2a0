"""Symmetric indefinite systems on a fixed pattern: which library factorises, and refinement."""

import math

import feral
import numpy as np

from mpecopt.linear import qdldl
from mpecopt.problem import Indices, Vector

# Operations for each entry of the factor. From here on its columns are so long that a supernodal
# method is the faster one, although it pivots.
SUPERNODAL = 300
REFINEMENTS = 5
ACCURATE = 1e-9  # a residual, relative to the right-hand side, that ends the refinement


class Pattern:
    """A lower triangle and its ordering. `place` is where each of the given entries goes."""

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        diagonal = np.arange(size, dtype=np.int64) * (size + 1)
        given = columns.astype(np.int64) * size + rows
        keys, place = np.unique(np.concatenate([diagonal, given]), return_inverse=True)
        self.size, self.diagonal, self.place = size, place[:size], place[size:]
        self.rows, self.columns = keys % size, keys // size
        self.starts = qdldl.column_starts(self.columns, size)
        ordering = qdldl.Ordering(self.rows, self.columns, size) if qdldl.library() else None
        self.operations = ordering.operations if ordering else 0.0  # of a factorisation, if known
        sparse = ordering and ordering.operations <= SUPERNODAL * ordering.fill
        self.ordering = ordering if sparse else None


class PivotingLdl:
    """Multifrontal LDLᵀ with Bunch and Kaufman's pivots."""

    def __init__(self, matrix: feral.CscMatrix) -> None:
        self._matrix = matrix
        self._solver = feral.Solver(parallel=False, scaling="infnorm", ordering="amd")

    def factorise(self, _values: Vector) -> int | None:
        """The number of negative eigenvalues, or None if the matrix is singular."""
        try:
            status, inertia = self._solver.factor(self._matrix)
        except feral.FeralError:
            return None
        return int(inertia.n_neg) if status == feral.FactorStatus.SUCCESS else None

    def solve(self, right: Vector) -> Vector:
        return np.asarray(self._solver.solve(right))


class SymmetricSystem:
    """The factors of one matrix at a time."""

    def __init__(self, pattern: Pattern) -> None:
        zeros = np.zeros(len(pattern.rows))
        self._matrix = feral.CscMatrix(pattern.size, pattern.starts, pattern.rows, zeros)
        self._static = qdldl.StaticLdl(pattern.ordering) if pattern.ordering else None
        self._pivoting = PivotingLdl(self._matrix)
        self._factors: qdldl.StaticLdl | PivotingLdl = self._pivoting

    @property
    def pivoted(self) -> bool:
        return self._factors is self._pivoting

    def factorise(self, values: Vector, pivoting: bool = False) -> int | None:
        """The number of negative eigenvalues, or None if the matrix seems singular."""
        self._matrix.set_values(values)
        self._factors = self._pivoting if pivoting or not self._static else self._static
        return self._factors.factorise(values)

    def solve(self, right: Vector, accuracy: float = ACCURATE) -> tuple[Vector, float]:
        """The refined solution (WB, Section 3.10), and its relative residual."""
        size = float(np.abs(right).max()) or 1.0
        best, least = np.zeros(len(right)), math.inf
        residual = right
        for _ in range(REFINEMENTS + 1):
            solution = best + self._factors.solve(residual)
            residual = right - self._matrix.symv(solution)
            error, before = float(np.abs(residual).max()) / size, least
            if error < least:
                best, least = solution, error
            if not accuracy < error < before / 2:
                break
        return best, least
