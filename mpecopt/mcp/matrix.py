"""A square matrix as triplets, and its LU factors: dense where small, sparse where large."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mpecopt.formulation.sparse import components
from mpecopt.mcp.matching import augmented
from mpecopt.problem import Indices, Mask, Vector

Triplets = tuple[Indices, Indices, Vector]  # rows, columns and values

DENSE_SIZE = 400  # up to here, a whole solve on dense matrices costs less than importing scipy


class Singular(ArithmeticError):
    pass


@dataclass(frozen=True)
class Matrix:
    """Entries at the same position add up."""

    size: int
    rows: Indices
    columns: Indices
    values: Vector

    def __matmul__(self, x: Vector) -> Vector:
        return np.bincount(self.rows, self.values * x[self.columns], self.size).astype(float)

    @property
    def transposed(self) -> "Matrix":
        return replace(self, rows=self.columns, columns=self.rows)

    def row_sizes(self) -> Vector:
        """The largest entry of each row, or 1 for a row of zeros."""
        sizes = np.zeros(self.size)
        np.maximum.at(sizes, self.rows, np.abs(self.values))
        return np.where(sizes > 0, sizes, 1.0)

    def rows_times(self, factors: Vector) -> "Matrix":
        return replace(self, values=self.values * factors[self.rows])

    def without_rows(self, rows: Mask) -> "Matrix":
        return self._only(~rows[self.rows])

    def without_zeros(self) -> "Matrix":
        return self._only(self.values != 0)

    def _only(self, kept: Mask) -> "Matrix":
        return Matrix(self.size, self.rows[kept], self.columns[kept], self.values[kept])

    def plus_diagonal(self, diagonal: Vector) -> "Matrix":
        each = np.arange(self.size)
        return self.plus((each, each, diagonal))

    def plus(self, *others: Triplets) -> "Matrix":
        parts = zip((self.rows, self.columns, self.values), *others, strict=True)
        rows, columns, values = map(np.concatenate, parts)
        return Matrix(self.size, rows, columns, values)

    def block_numbers(self) -> Indices:
        """For each index, from 0, the diagonal block that no entry joins to another."""
        label = components(self.size, self.rows, self.columns)
        return np.asarray(np.cumsum(label == np.arange(self.size)) - 1)[label]

    def blocks(self) -> Iterator[tuple[Indices, "Matrix"]]:
        """The diagonal blocks that no nonzero joins, each with its indices."""
        nonzero = self.without_zeros()
        rows, columns, values = nonzero.rows, nonzero.columns, nonzero.values
        label = components(self.size, rows, columns)
        order, entries = np.argsort(label, kind="stable"), np.argsort(label[rows], kind="stable")
        later, place = np.flatnonzero(label == np.arange(self.size))[1:], np.zeros_like(label)
        for members, own in zip(
            np.split(order, np.searchsorted(label[order], later)),
            np.split(entries, np.searchsorted(label[rows[entries]], later)),
            strict=True,
        ):
            place[members] = np.arange(len(members))
            yield members, Matrix(len(members), place[rows[own]], place[columns[own]], values[own])

    def solve(self, right: Vector) -> Vector:
        """Raises Singular."""
        if self.size > DENSE_SIZE:
            return self.solver()(right)
        try:
            return _finite(np.linalg.solve(self.dense(), right))
        except np.linalg.LinAlgError:
            raise Singular from None

    def solver(self) -> Callable[[Vector], Vector]:
        """Factorises once, for many right-hand sides. Raises Singular, as may the solver."""
        return RepeatedLu()(self.without_zeros() if self.size > DENSE_SIZE else self)

    def least_squares_solver(self, damping: float, lu: "RepeatedLu") -> Callable[[Vector], Vector]:
        """It gives the d that minimises |A d - right|² + damping |d|². Raises Singular."""
        # The augmented system stays sparse where a dense row would fill the normal equations.
        n, root, each = self.size, np.sqrt(damping), np.arange(2 * self.size)
        system = replace(self, size=2 * n, columns=self.columns + n).plus(
            (self.columns + n, self.rows, self.values), (each, each, np.repeat([root, -root], n))
        )
        solve = lu(system)
        return lambda right: solve(np.concatenate([right, np.zeros(n)]))[n:]

    def least_squares(self, right: Vector, damping: float) -> Vector:
        """The same for one right-hand side, and a damping that is not tiny."""
        if self.size > DENSE_SIZE:
            return self.without_zeros().least_squares_solver(damping, RepeatedLu())(right)
        dense = self.dense()
        try:
            normal = dense.T @ dense + damping * np.eye(self.size)
            return _finite(np.linalg.solve(normal, right @ dense))
        except np.linalg.LinAlgError:
            raise Singular from None

    def dense(self) -> Vector:
        flat = np.bincount(self.rows * self.size + self.columns, self.values, self.size**2)
        return flat.reshape(self.size, self.size).astype(float, copy=False)


class RepeatedLu:
    """Factorises matrices as `Matrix.solver` does, all in the order of the first one's columns.

    The first one's structure is checked. Later ones must keep its entries, if only as zeros, except
    that a block may become diagonal.
    """

    def __init__(self) -> None:
        self._place: Indices | None = None  # of each column

    def __call__(self, matrix: Matrix) -> Callable[[Vector], Vector]:
        try:
            if matrix.size > DENSE_SIZE:
                return self._sparse(matrix)
            inverse = np.linalg.inv(matrix.dense())
        except (np.linalg.LinAlgError, RuntimeError):
            raise Singular from None
        return lambda right: _finite(inverse @ right)

    def _sparse(self, matrix: Matrix) -> Callable[[Vector], Vector]:
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        size, each = matrix.size, np.arange(matrix.size)
        place = each if self._place is None else self._place
        places = matrix.rows.astype(np.intc), place[matrix.columns].astype(np.intc)
        sparse = csc_array((_finite(matrix.values), places), shape=(size, size))
        if self._place is None:
            partners = np.where(sparse.diagonal() != 0, each, -1)
            if (augmented(partners, matrix.rows, matrix.columns, each[partners < 0]) < 0).any():
                raise Singular  # SuperLU would print errors, or crash
        # SuperLU's wider default panels are slower on matrices as sparse as these.
        order: Literal["COLAMD", "NATURAL"] = "COLAMD" if self._place is None else "NATURAL"
        factors = splu(sparse, order, relax=1, panel_size=4)
        if self._place is None:
            self._place = factors.perm_c.astype(np.intp)
        return lambda right: _finite(factors.solve(right))[place]


def _finite(values: np.ndarray) -> Vector:
    if not np.isfinite(values).all():
        raise Singular
    return values
