"""Linear algebra on the matrix [[H, A'], [A, 0]], which may be singular."""

from typing import Any

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse.linalg import splu

from mpecopt.formulation.sparse import maxima, uneven
from mpecopt.problem import Vector

SHIFT = 1e-11  # smaller eigenvalues of the equilibrated matrix count as zero
FILTERS, REFINEMENTS = 4, 8
LARGEST_FACTOR = 1e2  # equilibration must not make an entry out of rounding noise
# The test of convexity allows this much negative curvature, and penalises A by 1 / PENALTY.
CURVATURE, PENALTY = 1e-6, 1e-8


def _equilibrated(hessian: Any, rows: Any) -> tuple[Any, Vector]:
    """By Ruiz's method, with the factor of each row and column."""
    matrix = sparse.block_array([[hessian, rows.T], [rows, None]], format="coo")
    factors = np.ones(matrix.shape[0])
    for _ in range(4):
        entries = np.abs(matrix.data) * factors[matrix.row] * factors[matrix.col]
        largest = maxima(matrix.row.astype(np.intp), entries, len(factors))
        factors = np.minimum(factors / np.sqrt(np.where(largest, largest, 1.0)), LARGEST_FACTOR)
    matrix.data = matrix.data * factors[matrix.row] * factors[matrix.col]
    return matrix.tocsc(), factors


class ActiveSetKkt:
    """SHIFT times the inverse of the shifted matrix keeps the null space, and damps the rest."""

    def __init__(self, hessian: Any, rows: Any) -> None:
        self._n = hessian.shape[0]
        self._matrix, self._factors = _equilibrated(hessian, rows)
        shifted = self._matrix + SHIFT * sparse.eye_array(len(self._factors), format="csc")
        self._inverse = splu(shifted).solve

    def solve(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector, Vector]:
        """Both parts of the shortest least-squares solution, and the null vector that is left."""
        target = np.concatenate([top, bottom]) * self._factors
        solution, left = np.zeros(len(target)), target
        for _ in range(REFINEMENTS):
            correction = self._in_range(self._inverse(self._in_range(left)))
            solution += correction
            left = target - self._matrix @ solution
            if np.abs(correction).max() <= 1e-12 * np.abs(solution).max():
                break
        solution *= self._factors
        return solution[: self._n], solution[self._n :], left * self._factors

    def null_vector(self) -> tuple[Vector, Vector]:
        """One that is nonzero wherever any is. Its entries are near 1 at most."""
        vector = uneven(len(self._factors)) - 0.7
        for _ in range(FILTERS):
            vector = SHIFT * self._inverse(vector)
        vector *= self._factors
        return vector[: self._n], vector[self._n :]

    def _in_range(self, vector: Vector) -> Vector:
        for _ in range(FILTERS):
            vector = vector - SHIFT * self._inverse(vector)
        return vector


def is_convex(hessian: Any, rows: Any) -> bool:
    """Whether H is positive semidefinite on the null space of A, by the inertia."""
    if not hessian.count_nonzero():
        return True
    matrix, _ = _equilibrated(hessian, rows)
    shift = sparse.diags_array(np.repeat([CURVATURE, -PENALTY], rows.shape[::-1]))
    try:
        _, pivots, _ = qdldl.Solver(sparse.csc_matrix(matrix + shift)).factors()
    except RuntimeError:  # a pivot is zero
        return False
    return bool((pivots < 0).sum() == rows.shape[0])
