"""From AMPL's pairs, a row against a variable's bounds, to the paper's 0 <= a ⊥ b >= 0 and back.

Each bound that takes part in a pair gives one of the paper's pairs: a is the variable's distance
from that bound, and b a slack that carries the row's value. So z = (x, slacks), and a two-sided
pair has row = slack at the lower bound - slack at the upper bound. A row that is just a variable
needs no slack and is dropped. A binary v is the pair 0 <= v ⊥ 1 - v >= 0.
"""

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.formulation.feasibility import AT_LOWER, AT_UPPER
from mpecopt.formulation.model import Model
from mpecopt.formulation.nlp import Nlp
from mpecopt.problem import Indices, Mask, Vector


class NormalForm:
    """`nlp` is the problem in z without its `pairs`. `defined` is a point that can be evaluated."""

    def __init__(self, model: Model, defined: Vector) -> None:
        self.model = model
        pinned = model.pair_lower == model.pair_upper  # such a pair always holds
        at_lower = np.flatnonzero(np.isfinite(model.pair_lower) & ~pinned)
        at_upper = np.flatnonzero(np.isfinite(model.pair_upper) & ~pinned)
        self._origin = np.concatenate([at_lower, at_upper])
        self._sign = sign = np.repeat([1.0, -1.0], [len(at_lower), len(at_upper)])
        row = model.pair_row[self._origin]

        plain, variable, slope, zero = _rows_that_are_variables(model, defined, row, sign)
        self._plain = row[plain], variable[plain], slope[plain], zero[plain], (sign * slope)[plain]
        self.slack_row, self._slack_sign = row[~plain], sign[~plain]
        slacks = model.n + np.arange(len(self.slack_row))
        variable[~plain], zero[~plain] = slacks, 0.0

        binaries = model.binaries[model.lower[model.binaries] < model.upper[model.binaries]]
        bound = np.concatenate([model.pair_lower[at_lower], model.pair_upper[at_upper]])
        ones = np.ones(len(binaries))
        self.pairs = pairs = Complementarity(
            np.hstack([[model.pair_variable[self._origin], variable], [binaries, binaries]]),
            np.hstack([[sign, np.where(plain, sign * slope, 1.0)], [ones, -ones]]),
            np.hstack([[bound, zero], [0 * ones, ones]]),
        )

        lower = np.concatenate([model.lower, np.zeros(len(slacks))])
        upper = np.concatenate([model.upper, np.full(len(slacks), np.inf)])
        lower[pairs.index[pairs.sign > 0]] = pairs.bound[pairs.sign > 0]
        upper[pairs.index[pairs.sign < 0]] = pairs.bound[pairs.sign < 0]
        row_lower, row_upper = model.row_lower.copy(), model.row_upper.copy()
        row_lower[model.pair_row[~pinned]] = row_upper[model.pair_row[~pinned]] = 0.0
        kept = np.isfinite(row_lower) | np.isfinite(row_upper)
        kept[row[plain]] = False
        self._kept = np.flatnonzero(kept)

        renumbered = np.cumsum(kept) - 1
        rows, columns = model.jacobian_structure
        self._entries = np.flatnonzero(kept[rows])
        self.nlp = Nlp(
            lower=lower,
            upper=upper,
            row_lower=row_lower[kept],
            row_upper=row_upper[kept],
            objective=lambda z: model.objective(z[: model.n]),
            gradient=lambda z: self.padded(model.gradient(z[: model.n])),
            rows=lambda z: self.rows(z, model.rows(z[: model.n])),
            jacobian=lambda z: self.jacobian(model.jacobian(z[: model.n])),
            hessian=lambda z, weight, y: model.hessian(z[: model.n], weight, self._scattered(y)),
            jacobian_structure=(
                renumbered[np.concatenate([rows[self._entries], self.slack_row])],
                np.concatenate([columns[self._entries], slacks]),
            ),
            hessian_structure=model.hessian_structure,
        )

    def lift(self, x: Vector, user_rows: Vector) -> Vector:
        return np.concatenate([x, np.maximum(self._slack_sign * user_rows[self.slack_row], 0.0)])

    def padded(self, user_gradient: Vector) -> Vector:
        return np.concatenate([user_gradient, np.zeros(len(self.slack_row))])

    def rows(self, z: Vector, user_rows: Vector) -> Vector:
        carried = np.bincount(self.slack_row, self._slack_sign * z[self.model.n :], self.model.m)
        return np.asarray((user_rows - carried)[self._kept])

    def jacobian(self, user_jacobian: Vector) -> Vector:
        return np.concatenate([user_jacobian[self._entries], -self._slack_sign])

    def multipliers(self, duals: Vector) -> Vector:
        """From AMPL's duals to the multipliers y of objective + y @ rows."""
        return -self.model.sense * duals[self._kept]

    def duals(self, z: Vector, multipliers: Vector, reduced: Vector, feastol: float) -> Vector:
        """The reverse. A dropped row's dual is the reduced gradient of its variable."""
        duals = -self._scattered(multipliers)
        row, variable, slope, zero, sign = self._plain
        active = sign * (z[variable] - zero) <= feastol
        duals[row] = np.where(active, reduced[variable] / slope, 0.0)
        return self.model.sense * duals + 0.0

    def branch(self, states: Vector, otherwise: Mask) -> Mask:
        """The branch that the user's `branch` values describe, wherever they are given."""
        state, count = states[self._origin], len(self._origin)
        off_bound = state != np.where(self._sign > 0, AT_LOWER, AT_UPPER)
        return np.concatenate(
            [np.where(state > 0, off_bound, otherwise[:count]), otherwise[count:]]
        )

    def _scattered(self, multipliers: Vector) -> Vector:
        weights = np.zeros(self.model.m)
        weights[self._kept] = multipliers
        return weights


def _rows_that_are_variables(
    model: Model, x: Vector, row: Indices, sign: Vector
) -> tuple[Mask, Indices, Vector, Vector]:
    """Which of these rows are slope * (variable - zero) and can become a bound on that variable."""
    rows, columns = model.jacobian_structure
    entry = np.zeros(model.m, np.intp)
    entry[rows] = np.arange(len(rows))
    candidate = np.zeros(model.m, bool)
    candidate[model.linear_rows] = True
    candidate &= (np.bincount(rows, minlength=model.m) == 1) & (
        np.bincount(row, minlength=model.m) == 1
    )
    plain = candidate[row]
    variable, slope, zero = np.zeros(len(row), np.intp), np.ones(len(row)), np.zeros(len(row))
    if not plain.any():
        return plain, variable, slope, zero
    variable[plain] = columns[entry[row[plain]]]
    slope[plain] = model.jacobian(x)[entry[row[plain]]]
    # With another slope, "within feastol of zero" would differ between the row and its variable.
    plain &= np.abs(slope) == 1.0
    zero[plain] = x[variable[plain]] - model.rows(x)[row[plain]] * slope[plain]

    rising = sign * slope > 0
    own = np.where(rising, model.lower[variable], model.upper[variable])
    rounding = 4 * np.spacing(np.maximum(np.abs(x[variable]), np.abs(zero)))
    coincides = np.abs(own - zero) <= rounding
    zero = np.where(coincides, own, zero)
    plain &= (model.lower[variable] <= zero) & (zero <= model.upper[variable])
    # Derivatives are only rescued at the user's own bounds, so add none to a nonlinear variable.
    nonlinear = np.bincount(np.concatenate(model.hessian_structure), minlength=model.n) > 0
    plain &= coincides | ~nonlinear[variable]
    claims = np.concatenate([variable[plain], model.pair_variable, model.binaries])
    plain &= np.bincount(claims, minlength=model.n)[variable] == 1
    return plain, variable, slope, zero
