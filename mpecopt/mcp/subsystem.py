"""A model's square system as a function of all its variables, and as an MCP in the followers'."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpecopt.formulation.model import Model
from mpecopt.formulation.sparse import sums
from mpecopt.mcp.matrix import Matrix, Triplets
from mpecopt.mcp.system import Mcp
from mpecopt.problem import Indices, Vector


class Roles(NamedTuple):
    pairs: Indices  # that take part
    unknowns: Indices  # the followers' variables, beginning with those of the pairs
    leader: Indices  # the other continuous variables that can move


class Combination(NamedTuple):
    """factor[i] * (row i - right[i]) is a term of the function's entry target[i]; -1 is none."""

    target: Indices
    factor: Vector
    right: Vector


class Copies(NamedTuple):
    """Variables that were substituted, the equation of each, and its coefficient there."""

    variables: Indices
    rows: Indices
    coefficients: Vector


@dataclass(frozen=True)
class Subsystem:
    model: Model
    x: Vector  # it has the values of all but the unknowns
    roles: Roles
    combination: Combination
    copies: Copies

    def function(self, x: Vector) -> Vector:
        target, factor, right = self.combination
        terms = factor * (self.model.rows(x) - right)
        return sums(target + 1, terms, 1 + len(self.roles.unknowns))[1:]

    def derivatives(self, x: Vector) -> Triplets:
        """The function's, by all the model's variables."""
        (rows, columns), (target, factor, _) = self.model.jacobian_structure, self.combination
        used = np.flatnonzero(target[rows] >= 0)
        return target[rows[used]], columns[used], factor[rows[used]] * self.model.jacobian(x)[used]

    def mcp(self) -> Mcp:
        model, (pairs, unknowns, _) = self.model, self.roles
        place = np.full(model.n, -1)
        place[unknowns] = np.arange(len(unknowns))

        def jacobian(values: Vector) -> Matrix:
            rows, columns, slopes = self.derivatives(self.placed(values))
            own = np.flatnonzero(place[columns] >= 0)
            return Matrix(len(unknowns), rows[own], place[columns[own]], slopes[own])

        none = np.full(len(unknowns) - len(pairs), np.inf)
        return Mcp(
            np.concatenate([model.pair_lower[pairs], -none]),
            np.concatenate([model.pair_upper[pairs], none]),
            model.lower[unknowns],
            model.upper[unknowns],
            lambda values: self.function(self.placed(values)),
            jacobian,
        )

    def unknowns_of(self, x: Vector) -> Vector:
        return x[self.roles.unknowns]

    def placed(self, unknowns: Vector) -> Vector:
        """The model's x, in which the copies are not yet up to date."""
        x = self.x.copy()
        x[self.roles.unknowns] = unknowns
        return x

    def restored(self, x: Vector) -> Vector:
        """With the copies up to date."""
        model, (variables, rows, coefficients), x = self.model, self.copies, x.copy()
        x[variables] -= (model.rows(x) - self.combination.right)[rows] / coefficients
        return np.clip(x, model.lower, model.upper)
