"""The compiled problem: the model in its slack form, scaled and presolved.

The *full* variables are x and the slacks of the pairs, and z is what presolve keeps of them. A
binary v is the pair 0 <= v ⊥ 1 - v >= 0.
"""

from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.formulation.feasibility import AT_LOWER, AT_UPPER
from mpecopt.formulation.model import Model
from mpecopt.formulation.nlp import Nlp
from mpecopt.formulation.presolve import ROUNDS, Equations, Presolve
from mpecopt.formulation.slacks import Slacks
from mpecopt.formulation.sparse import sums
from mpecopt.problem import Indices, Mask, Vector


class _Sparsity(NamedTuple):
    """How the full Jacobian's entries add up to those in z."""

    entries: Indices  # that are needed
    place: Indices  # of each of those
    size: int


class NormalForm:
    """`nlp` is the problem in z without its `pairs`. `defined` is a point that can be evaluated.

    It takes the sparsity, and all that solvers have derived from that, from the form that it is
    `like`, provided that presolve keeps the same variables and rows.
    """

    def __init__(
        self, model: Model, defined: Vector, presolve: bool = True, like: "NormalForm | None" = None
    ) -> None:
        self.model, self._slacks = model, (slacks := Slacks(model))
        places, count = model.n + np.arange(len(slacks)), len(slacks)
        binaries = model.binaries[model.lower[model.binaries] < model.upper[model.binaries]]
        ones = np.ones(len(binaries))
        self._full_pairs = Complementarity(
            np.hstack([[slacks.variable, places], [binaries, binaries]]),
            np.hstack([[slacks.sign, np.ones(count)], [ones, -ones]]),
            np.hstack([[slacks.bound, np.zeros(count)], [0 * ones, ones]]),
        )
        rows, columns = model.jacobian_structure
        self._full_structure = np.append(rows, slacks.row), np.append(columns, places)

        self._presolve = self._presolved(defined, ROUNDS if presolve else 0)
        self.pairs, self._remaining = self._full_pairs, np.arange(len(self._full_pairs))
        if presolve:
            self.pairs, self._remaining = self._presolve.settle(self._full_pairs)
        limited = np.isfinite(slacks.row_lower) | np.isfinite(slacks.row_upper)
        self.kept_rows = np.flatnonzero(limited & ~self._presolve.used)
        self._assemble(like if like and self._has_structure_of(like) else None)
        if presolve:
            self._imply_bounds()

    def restricted(self, model: Model) -> "NormalForm":
        """The form of a model with tighter bounds, without a new presolve.

        The model may have other functions too, as long as its linear rows are the same.
        """
        form = copy(self)
        form.model, (lower, upper) = model, self._presolve.narrowed(model.lower, model.upper)
        lower, upper = np.maximum(lower, self.nlp.lower), np.minimum(upper, self.nlp.upper)
        lower, upper, is_open = self.pairs.decided(lower, upper)
        form.pairs, form._remaining = self.pairs.select(is_open), self._remaining[is_open]
        form.nlp = replace(self.nlp, lower=lower, upper=upper, **form._callbacks())
        form._imply_bounds()
        return form

    @property
    def is_empty(self) -> bool:
        """Whether tighter bounds contradict what presolve has found."""
        return bool((self.nlp.lower > self.nlp.upper).any())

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
        return np.concatenate([of_variables, of_rows[self._slacks.row]])[self._presolve.kept]

    def least_sizes(self, of_variables: Vector, of_rows: Vector) -> Vector:
        """The same, but the least that any of an entry's copies asks for."""
        presolve, least = self._presolve, np.full(len(self._presolve.kept), np.inf)
        full = np.concatenate([of_variables, of_rows[self._slacks.row]])
        np.minimum.at(least, presolve.place, full / np.abs(presolve.factor))
        return least

    def gradient(self, model_gradient: Vector) -> Vector:
        presolve, n = self._presolve, self.model.n
        return sums(presolve.place[:n], presolve.factor[:n] * model_gradient, len(presolve.kept))

    def rows(self, z: Vector, model_rows: Vector) -> Vector:
        presolve, n = self._presolve, self.model.n
        slacks = presolve.factor[n:] * z[presolve.place[n:]] + presolve.offset[n:]
        return (model_rows - sums(self._slacks.row, self._slacks.sign * slacks, self.model.m))[
            self.kept_rows
        ]

    def jacobian(self, model_jacobian: Vector) -> Vector:
        entries, place, count = self._sparsity
        full = np.concatenate([model_jacobian, -self._slacks.sign])
        return sums(place, full[entries] * self._jacobian_factor, count)

    def multipliers(self, duals: Vector) -> Vector:
        """From AMPL's duals, in the scaled model, to the multipliers y of objective + y @ rows."""
        return -self.model.sense * duals[self.kept_rows]

    def multipliers_of(self, user_duals: Vector) -> Vector | None:
        """The same from the duals of a `Start`."""
        _, rows, objective, _ = self.model.scaling
        return self.multipliers(user_duals * rows / objective) if user_duals.any() else None

    def start_duals(self, multipliers: Vector | None) -> Vector:
        """The reverse. A start needs no duals for the rows that presolve has removed."""
        model = self.model
        if multipliers is None:
            return np.zeros(model.m)
        duals = -model.sense * self._scattered(multipliers)
        return duals * model.scaling.objective / model.scaling.rows

    def duals(self, x: Vector, multipliers: Vector, near: Vector, row_near: Vector) -> Vector:
        """AMPL's, for all rows. A variable or row is at its bound if it is that near."""
        model, (rows, columns), pairs = self.model, self._full_structure, self._full_pairs
        full, y = self._full(x, model.rows(x)), self._scattered(multipliers)
        near = np.concatenate([near, row_near[self._slacks.row]])
        reduced = sums(
            columns, np.concatenate([model.jacobian(x), -self._slacks.sign]) * y[rows], len(full)
        )
        reduced[: model.n] += model.gradient(x)
        held = np.zeros(len(full), bool)
        held[pairs.index[pairs.sides(full) <= near[pairs.index]]] = True
        lower, upper = self._full_bounds()
        at_lower, at_upper = full - lower <= near, upper - full <= near
        y += self._presolve.multipliers(reduced, at_lower, at_upper, held)
        return -model.sense * y + 0.0

    def branch(self, states: Vector, otherwise: Mask) -> Mask:
        """The branch that the user's `branch` values describe, wherever they are given."""
        binaries = np.zeros(len(self._full_pairs) - len(self._slacks))
        state = np.concatenate([states[self._slacks.pair], binaries])[self._remaining]
        at_bound = np.concatenate([np.where(self._slacks.sign > 0, AT_LOWER, AT_UPPER), binaries])
        return np.where(state > 0, state != at_bound[self._remaining], otherwise)

    def _full(self, x: Vector, model_rows: Vector) -> Vector:
        return np.concatenate(
            [x, np.maximum(self._slacks.sign * model_rows[self._slacks.row], 0.0)]
        )

    def _scattered(self, multipliers: Vector) -> Vector:
        weights = np.zeros(self.model.m)
        weights[self.kept_rows] = multipliers
        return weights

    def _full_bounds(self) -> tuple[Vector, Vector]:
        none = np.zeros(len(self._slacks))
        return np.append(self.model.lower, none), np.append(self.model.upper, none + np.inf)

    def _imply_bounds(self) -> None:
        ends = self.x_of(self.nlp.lower), self.x_of(self.nlp.upper)
        self.model.implied_bounds = np.minimum(*ends), np.maximum(*ends)

    def _presolved(self, x: Vector, rounds: int) -> Presolve:
        row_lower, row_upper = self._slacks.row_lower, self._slacks.row_upper
        model, (rows, columns) = self.model, self._full_structure
        linear = np.zeros(model.m, bool)
        linear[model.linear_rows] = True
        chosen = (linear & (row_lower == row_upper))[rows]
        jacobian, (model_rows, model_columns) = model.jacobian(x), model.jacobian_structure
        terms = jacobian * x[model_columns]
        constant = model.rows(x) - sums(model_rows, terms, model.m)
        sizes = sums(model_rows, np.abs(jacobian) * model.magnitudes(x)[model_columns], model.m)
        constant[np.abs(constant) <= 1e-14 * sizes] = 0.0
        values, right = (
            np.concatenate([jacobian, -self._slacks.sign]),
            np.nan_to_num(row_lower - constant),
        )
        # Keep the variable that the user thinks in: its start is more likely to mean something.
        rank = np.bincount(columns, minlength=model.n + len(self._slacks)).astype(float)
        rank[: model.n] += 1 + 1e3 * (model.user_x(model.start) != 0)
        rank[np.concatenate(model.hessian_structure)] += 1e2
        rank[model.binaries] = np.inf
        offset = float(model.magnitudes(np.zeros(model.n)).max(initial=0.0))
        equations = Equations(rows[chosen], columns[chosen], values[chosen], right)
        return Presolve(equations, *self._full_bounds(), rank, rounds, offset)

    def _has_structure_of(self, other: "NormalForm") -> bool:
        def structure(form: NormalForm) -> tuple[Indices, ...]:
            derivatives = *form._full_structure, *form.model.hessian_structure
            return form._presolve.place, form.kept_rows, *derivatives

        return all(map(np.array_equal, structure(self), structure(other)))

    def _assemble(self, like: "NormalForm | None") -> None:
        presolve, (rows, columns) = self._presolve, self._full_structure
        one, other = self.model.hessian_structure
        row, column = presolve.place[one], presolve.place[other]
        merged = (row == column) & (one != other)  # such an entry stands for its mirror image too
        self._hessian_factor = presolve.factor[one] * presolve.factor[other] * (1 + merged)
        data: dict[str, Any] = {
            "lower": presolve.lower[presolve.kept],
            "upper": presolve.upper[presolve.kept],
            "row_lower": self._slacks.row_lower[self.kept_rows],
            "row_upper": self._slacks.row_upper[self.kept_rows],
            **self._callbacks(),
        }
        if like:
            self._sparsity: _Sparsity = like._sparsity
            self.nlp: Nlp = replace(like.nlp, **data)
        else:
            size, new_row = len(presolve.kept), np.full(self.model.m, -1)
            new_row[self.kept_rows] = np.arange(len(self.kept_rows))
            entries = np.flatnonzero(new_row[rows] >= 0)
            keys = new_row[rows[entries]] * size + presolve.place[columns[entries]]
            keys, place = np.unique(keys, return_inverse=True)
            self._sparsity = _Sparsity(entries, place, len(keys))
            self.nlp = Nlp(
                jacobian_structure=(keys // size, keys % size),
                hessian_structure=(np.maximum(row, column), np.minimum(row, column)),
                **data,
            )
        self._jacobian_factor = presolve.factor[columns[self._sparsity.entries]]

    def _callbacks(self) -> dict[str, Any]:
        model = self.model
        return {
            "objective": lambda z: model.objective(self.x_of(z)),
            "gradient": lambda z: self.gradient(model.gradient(self.x_of(z))),
            "rows": lambda z: self.rows(z, model.rows(self.x_of(z))),
            "jacobian": lambda z: self.jacobian(model.jacobian(self.x_of(z))),
            "hessian": lambda z, weight, y: (
                self._hessian_factor * model.hessian(self.x_of(z), weight, self._scattered(y))
            ),
        }
