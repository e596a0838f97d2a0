"""A square matrix as triplets, and its factors: dense where small, sparse where large."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mpecopt.formulation.sparse import component_numbers, components
from mpecopt.linear.least_squares import LeastSquares
from mpecopt.linear.singular import Singular, finite
from mpecopt.mcp.matching import augmented
from mpecopt.problem import Indices, Mask, Vector

Triplets = tuple[Indices, Indices, Vector]  # rows, columns and values

DENSE_SIZE = 400  # up to here, a whole solve on dense matrices costs less than importing scipy
EQUILIBRATIONS = 3
NEGLIGIBLE = 1e-8  # a singular value of an equilibrated matrix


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

    def without_zeros(self) -> "Matrix":
        kept = self.values != 0
        return Matrix(self.size, self.rows[kept], self.columns[kept], self.values[kept])

    def plus_diagonal(self, diagonal: Vector, where: Mask) -> "Matrix":
        """Even a zero would join a free variable to an unrelated equation, and fill the factors."""
        each = np.flatnonzero(where)
        return self.plus((each, each, diagonal[each]))

    def plus(self, *others: Triplets) -> "Matrix":
        parts = zip((self.rows, self.columns, self.values), *others, strict=True)
        rows, columns, values = map(np.concatenate, parts)
        return Matrix(self.size, rows, columns, values)

    def block_numbers(self) -> Indices:
        """For each index, from 0, the diagonal block that no entry joins to another."""
        return component_numbers(self.size, self.rows, self.columns)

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

    def solver(self) -> Callable[[Vector], Vector]:
        """Exact LU factors, for many right-hand sides. Raises Singular, as may the solver."""
        try:
            if self.size > DENSE_SIZE:
                return self.without_zeros()._sparse_lu()
            inverse = np.linalg.inv(self.dense())
        except (np.linalg.LinAlgError, RuntimeError):
            raise Singular from None
        return lambda right: finite(inverse @ right)

    def _sparse_lu(self) -> Callable[[Vector], Vector]:
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        each = np.arange(self.size)
        places = self.rows.astype(np.intc), self.columns.astype(np.intc)
        sparse = csc_array((finite(self.values), places), shape=(self.size, self.size))
        partners = np.where(sparse.diagonal() != 0, each, -1)
        if (augmented(partners, self.rows, self.columns, each[partners < 0]) < 0).any():
            raise Singular  # SuperLU would print errors, or crash
        # SuperLU's wider default panels are slower on matrices as sparse as these.
        factors = splu(sparse, relax=1, panel_size=4)
        return lambda right: finite(factors.solve(right))

    def regularised_solver(self, factors: LeastSquares) -> Callable[[Vector], Vector]:
        """It gives the shortest solution where equations repeat each other. Raises Singular."""
        scaled, of_rows, of_columns = self, np.ones(self.size), np.ones(self.size)
        for _ in range(EQUILIBRATIONS):  # Ruiz's method
            down, across = scaled.row_sizes() ** -0.5, scaled.transposed.row_sizes() ** -0.5
            scaled = replace(scaled, values=scaled.values * down[self.rows] * across[self.columns])
            of_rows, of_columns = of_rows * down, of_columns * across
        solve = factors.solver(self.rows, self.columns, scaled.values, (self.size,) * 2, NEGLIGIBLE)
        return lambda right: of_columns * solve(of_rows * right)

    def least_squares(self, right: Vector, damping: float, factors: LeastSquares) -> Vector:
        """The d that minimises |A d - right|² + damping |d|². Raises Singular."""
        if self.size > DENSE_SIZE and not damping:
            return self.regularised_solver(factors)(right)
        if self.size > DENSE_SIZE:
            shape, delta = (self.size, self.size), max(damping**0.5, NEGLIGIBLE)
            return factors.solver(self.rows, self.columns, self.values, shape, delta)(right)
        dense = self.dense()
        if damping:
            dense, right = dense.T @ dense + damping * np.eye(self.size), right @ dense
        try:
            return finite(np.linalg.solve(dense, right))
        except np.linalg.LinAlgError:
            raise Singular from None

    def dense(self) -> Vector:
        flat = np.bincount(self.rows * self.size + self.columns, self.values, self.size**2)
        return flat.reshape(self.size, self.size).astype(float, copy=False)
