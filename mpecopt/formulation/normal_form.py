"""From AMPL's pairs, a row against a variable's bounds, to the paper's 0 <= a ⊥ b >= 0 and back.

Each bound that takes part in a pair gives one of the paper's pairs: a is the variable's distance
from that bound, and b a slack that carries the row's value. A two-sided pair has row = slack at the
lower bound - slack at the upper bound. A binary v is the pair 0 <= v ⊥ 1 - v >= 0. The *full*
variables are x and the slacks, and z is what presolve keeps of them.
"""

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.formulation.feasibility import AT_LOWER, AT_UPPER
from mpecopt.formulation.model import Model
from mpecopt.formulation.nlp import Nlp
from mpecopt.formulation.presolve import ROUNDS, Equations, Presolve
from mpecopt.formulation.sparse import sums
from mpecopt.problem import Mask, Vector


class NormalForm:
    """`nlp` is the problem in z without its `pairs`. `defined` is a point that can be evaluated."""

    def __init__(self, model: Model, defined: Vector, presolve: bool = True) -> None:
        self.model = model
        pinned = model.pair_lower == model.pair_upper  # such a pair always holds
        at_lower = np.flatnonzero(np.isfinite(model.pair_lower) & ~pinned)
        at_upper = np.flatnonzero(np.isfinite(model.pair_upper) & ~pinned)
        self._origin = np.concatenate([at_lower, at_upper])
        self._sign = np.repeat([1.0, -1.0], [len(at_lower), len(at_upper)])
        self._slack_row, count = model.pair_row[self._origin], len(self._origin)
        slacks = model.n + np.arange(count)

        binaries = model.binaries[model.lower[model.binaries] < model.upper[model.binaries]]
        bound = np.concatenate([model.pair_lower[at_lower], model.pair_upper[at_upper]])
        ones = np.ones(len(binaries))
        self._full_pairs = Complementarity(
            np.hstack([[model.pair_variable[self._origin], slacks], [binaries, binaries]]),
            np.hstack([[self._sign, np.ones(count)], [ones, -ones]]),
            np.hstack([[bound, np.zeros(count)], [0 * ones, ones]]),
        )
        self._full_lower = np.concatenate([model.lower, np.zeros(count)])
        self._full_upper = np.concatenate([model.upper, np.full(count, np.inf)])
        row_lower, row_upper = model.row_lower.copy(), model.row_upper.copy()
        row_lower[model.pair_row[~pinned]] = row_upper[model.pair_row[~pinned]] = 0.0
        rows, columns = model.jacobian_structure
        self._full_structure = np.r_[rows, self._slack_row], np.r_[columns, slacks]

        self._presolve = self._presolved(defined, row_lower, row_upper, ROUNDS if presolve else 0)
        self.pairs, self._remaining = self._full_pairs, np.arange(len(self._full_pairs))
        if presolve:
            self.pairs, self._remaining = self._presolve.settle(self._full_pairs)
        needed = (np.isfinite(row_lower) | np.isfinite(row_upper)) & ~self._presolve.used
        self.kept_rows = np.flatnonzero(needed)
        self.nlp = self._reduced_nlp(needed, row_lower, row_upper)
        if presolve:
            ends = self.x_of(self.nlp.lower), self.x_of(self.nlp.upper)
            model.implied_bounds = np.minimum(*ends), np.maximum(*ends)

    def x_of(self, z: Vector) -> Vector:
        presolve, model = self._presolve, self.model
        return np.clip(self.step_of(z) + presolve.offset[: model.n], model.lower, model.upper)

    def step_of(self, change: Vector) -> Vector:
        """How x moves with z."""
        n = self.model.n
        return np.asarray(self._presolve.factor[:n] * change[self._presolve.place[:n]])

    def lift(self, x: Vector, model_rows: Vector) -> Vector:
        return self._full(x, model_rows)[self._presolve.kept]

    def sizes(self, of_variables: Vector, of_rows: Vector) -> Vector:
        """A size for each entry of z, from one for each variable and row of the model."""
        return np.concatenate([of_variables, of_rows[self._slack_row]])[self._presolve.kept]

    def least_sizes(self, of_variables: Vector, of_rows: Vector) -> Vector:
        """The same, but the least that any of an entry's copies asks for."""
        presolve, least = self._presolve, np.full(len(self._presolve.kept), np.inf)
        full = np.concatenate([of_variables, of_rows[self._slack_row]])
        np.minimum.at(least, presolve.place, full / np.abs(presolve.factor))
        return least

    def gradient(self, model_gradient: Vector) -> Vector:
        presolve, n = self._presolve, self.model.n
        return sums(presolve.place[:n], presolve.factor[:n] * model_gradient, len(presolve.kept))

    def rows(self, z: Vector, model_rows: Vector) -> Vector:
        presolve, n = self._presolve, self.model.n
        slacks = presolve.factor[n:] * z[presolve.place[n:]] + presolve.offset[n:]
        return (model_rows - sums(self._slack_row, self._sign * slacks, self.model.m))[
            self.kept_rows
        ]

    def jacobian(self, model_jacobian: Vector) -> Vector:
        entries, factor, place, count = self._merging
        return sums(place, np.concatenate([model_jacobian, -self._sign])[entries] * factor, count)

    def multipliers(self, duals: Vector) -> Vector:
        """From AMPL's duals to the multipliers y of objective + y @ rows."""
        return -self.model.sense * duals[self.kept_rows]

    def duals(self, x: Vector, multipliers: Vector, near: Vector, row_near: Vector) -> Vector:
        """The reverse, for all rows. A variable or row is at its bound if it is that near."""
        model, (rows, columns), pairs = self.model, self._full_structure, self._full_pairs
        full, y = self._full(x, model.rows(x)), self._scattered(multipliers)
        near = np.concatenate([near, row_near[self._slack_row]])
        reduced = sums(
            columns, np.concatenate([model.jacobian(x), -self._sign]) * y[rows], len(full)
        )
        reduced[: model.n] += model.gradient(x)
        held = np.zeros(len(full), bool)
        held[pairs.index[pairs.sides(full) <= near[pairs.index]]] = True
        at_lower, at_upper = full - self._full_lower <= near, self._full_upper - full <= near
        y += self._presolve.multipliers(reduced, at_lower, at_upper, held)
        return -model.sense * y + 0.0

    def branch(self, states: Vector, otherwise: Mask) -> Mask:
        """The branch that the user's `branch` values describe, wherever they are given."""
        binaries = np.zeros(len(self._full_pairs) - len(self._origin))
        state = np.concatenate([states[self._origin], binaries])[self._remaining]
        at_bound = np.concatenate([np.where(self._sign > 0, AT_LOWER, AT_UPPER), binaries])
        return np.where(state > 0, state != at_bound[self._remaining], otherwise)

    def _full(self, x: Vector, model_rows: Vector) -> Vector:
        return np.concatenate([x, np.maximum(self._sign * model_rows[self._slack_row], 0.0)])

    def _scattered(self, multipliers: Vector) -> Vector:
        weights = np.zeros(self.model.m)
        weights[self.kept_rows] = multipliers
        return weights

    def _presolved(self, x: Vector, row_lower: Vector, row_upper: Vector, rounds: int) -> Presolve:
        model, (rows, columns) = self.model, self._full_structure
        linear = np.zeros(model.m, bool)
        linear[model.linear_rows] = True
        chosen = (linear & (row_lower == row_upper))[rows]
        jacobian, (model_rows, model_columns) = model.jacobian(x), model.jacobian_structure
        terms = jacobian * x[model_columns]
        constant = model.rows(x) - sums(model_rows, terms, model.m)
        constant[np.abs(constant) <= 1e-14 * sums(model_rows, np.abs(terms), model.m)] = 0.0
        values, right = np.concatenate([jacobian, -self._sign]), np.nan_to_num(row_lower - constant)
        # Keep the variable that the user thinks in: its start is more likely to mean something.
        rank = np.bincount(columns, minlength=len(self._full_lower)).astype(float)
        rank[: model.n] += 1 + 1e3 * (model.start != 0)
        rank[np.concatenate(model.hessian_structure)] += 1e2
        rank[model.binaries] = np.inf
        equations = Equations(rows[chosen], columns[chosen], values[chosen], right)
        return Presolve(equations, self._full_lower, self._full_upper, rank, rounds)

    def _reduced_nlp(self, needed: Mask, row_lower: Vector, row_upper: Vector) -> Nlp:
        model, presolve, (rows, columns) = self.model, self._presolve, self._full_structure
        size, entries = len(presolve.kept), np.flatnonzero(needed[rows])
        rows, columns = (np.cumsum(needed) - 1)[rows[entries]], columns[entries]
        keys, place = np.unique(rows * size + presolve.place[columns], return_inverse=True)
        self._merging = entries, presolve.factor[columns], place, len(keys)

        one, other = model.hessian_structure
        row, column = presolve.place[one], presolve.place[other]
        factor = (
            presolve.factor[one] * presolve.factor[other] * (1 + ((row == column) & (one != other)))
        )
        return Nlp(
            lower=presolve.lower[presolve.kept],
            upper=presolve.upper[presolve.kept],
            row_lower=row_lower[needed],
            row_upper=row_upper[needed],
            objective=lambda z: model.objective(self.x_of(z)),
            gradient=lambda z: self.gradient(model.gradient(self.x_of(z))),
            rows=lambda z: self.rows(z, model.rows(self.x_of(z))),
            jacobian=lambda z: self.jacobian(model.jacobian(self.x_of(z))),
            hessian=lambda z, weight, y: (
                factor * model.hessian(self.x_of(z), weight, self._scattered(y))
            ),
            jacobian_structure=(keys // size, keys % size),
            hessian_structure=(np.maximum(row, column), np.minimum(row, column)),
        )
