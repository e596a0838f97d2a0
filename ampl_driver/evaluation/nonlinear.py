"""Values and derivatives of sums of products, by the product rule on arrays."""

import numpy as np

from ampl_driver.evaluation.elements import Elements
from ampl_driver.evaluation.forest import ranges
from ampl_driver.evaluation.products import Products
from mpecopt.formulation.sparse import sums
from mpecopt.problem import Indices, Vector


class NonlinearTerms:
    """Each method returns terms that are still to be added up, at the places of their structure.

    `values` moves to a point. `jacobian` is of that point, and `hessian` must come after it.
    A *slope* is one entry of a factor's gradient. Those of the affine factors are constant.
    """

    def __init__(self, products: Products, elements: Elements | None) -> None:
        self._products, self._elements = products, elements
        owners, weights, left, right, affine, _ = products
        self._affine_count = len(affine.constants)
        self._x, self._factors, self._slopes = np.zeros(0), np.zeros(0), affine.values
        factors, columns = affine.rows, affine.columns
        if elements:
            factors = np.concatenate([factors, self._affine_count + elements.jacobian_structure[0]])
            columns = np.concatenate([columns, elements.jacobian_structure[1]])
        by_factor = np.argsort(factors, kind="stable")
        counts = np.bincount(factors, minlength=self._affine_count + len(products.elements))
        starts = np.cumsum(counts) - counts

        def slopes_of(chosen: Indices) -> tuple[Indices, Indices]:
            members, sources = ranges(starts[chosen], counts[chosen])
            return by_factor[members], sources

        # Each product twice: for the derivatives of its left factor, and for those of its right.
        own, other = np.concatenate([left, right]), np.concatenate([right, left])
        twice = np.tile(np.arange(len(owners)), 2)
        slopes, sides = slopes_of(own)
        self._first = weights[twice[sides]], other[sides], slopes
        self.jacobian_structure = owners[twice[sides]], columns[slopes]
        sides = np.flatnonzero(own >= self._affine_count)
        self._loads = weights[twice[sides]], owners[twice[sides]], other[sides]
        self._loaded = own[sides] - self._affine_count

        # Each slope of a left factor meets each slope of its right one.
        one, chosen = slopes_of(left)
        two, sources = slopes_of(right[chosen])
        one, chosen = one[sources], chosen[sources]
        crossed = weights[chosen] * np.where(columns[one] == columns[two], 2.0, 1.0)
        varies = np.maximum(one, two) >= len(affine.values)
        fixed, varying = np.flatnonzero(~varies), np.flatnonzero(varies)
        constant = crossed[fixed] * affine.values[one[fixed]] * affine.values[two[fixed]]
        self._constant = constant, owners[chosen[fixed]]
        self._second = crossed[varying], owners[chosen[varying]], one[varying], two[varying]
        parts = [(columns[one[each]], columns[two[each]]) for each in (fixed, varying)]
        self.hessian_structure: Indices = np.concatenate(
            [*parts, *([elements.hessian_structure] if elements else [])], axis=1
        )

    def values(self, x: Vector) -> Vector:
        _, weights, left, right, (constants, rows, columns, values), _ = self._products
        factors = constants + sums(rows, values * x[columns], len(constants))
        if self._elements:
            factors = np.concatenate([factors, self._elements.values(x)])
        self._x, self._factors = x, factors
        return weights * factors[left] * factors[right]

    def jacobian(self) -> Vector:
        if self._elements:
            varying = self._elements.jacobian(self._x)
            self._slopes = np.concatenate([self._products.affine.values, varying])
        weights, other, slopes = self._first
        return np.asarray(weights * self._factors[other] * self._slopes[slopes])

    def hessian(self, multipliers: Vector) -> list[Vector]:
        constant, owners = self._constant
        parts = [constant * multipliers[owners]]
        if self._elements:
            weights, owners, one, two = self._second
            parts.append(weights * multipliers[owners] * self._slopes[one] * self._slopes[two])
            weights, owners, other = self._loads
            loads = weights * multipliers[owners] * self._factors[other]
            totals = sums(self._loaded, loads, len(self._products.elements))
            parts.append(self._elements.hessian(self._x, totals))
        return parts
