"""The problem's derivatives in scaled variables, at a solution that is made exact to rounding.

An interior-point method leaves a weakly active bound with a slack and a multiplier near 1e-4 each.
Newton's method on the active set takes both to zero, so that they can be told from small numbers.
"""

from typing import Any

import numpy as np
from scipy import sparse

from mpecopt.certification.sensitivity.kkt import ActiveSetKkt
from mpecopt.certification.sensitivity.rates import SensitivityError
from mpecopt.formulation.model import Model, Scaling
from mpecopt.formulation.sparse import maxima
from mpecopt.problem import Mask, Vector

ZERO = 1e-8  # a scaled slack, multiplier or rate
ROUNDING = 1e-13  # relative to a quantity's terms
MAYBE_ACTIVE = 1e-2  # a scaled slack that a larger multiplier outweighs
NEWTON_STEPS, FARTHEST = 15, 0.1
DIFFERENCE = 1e-6  # the step for a Hessian that the problem does not give


class Expansion:
    """Of a model in the user's units, at its x. All that it holds besides x is scaled."""

    def __init__(self, model: Model, fitted: Scaling, x: Vector) -> None:
        self.model, self.fitted, self.x = model, fitted, x
        (rows, columns), n = model.jacobian_structure, model.n
        jacobian, self.objective_unit = model.jacobian(x), fitted.objective
        slopes = maxima(rows, np.abs(jacobian) * fitted.variables[columns], model.m)
        row_units = np.where(slopes > 1e-6 * fitted.rows, slopes, fitted.rows)
        self.units = np.concatenate([fitted.variables, row_units])
        self.rows = self.scaled_jacobian(jacobian)
        self.matrix = sparse.vstack([sparse.eye_array(n), self.rows], format="csr")
        self.gradient = model.gradient(x) * fitted.variables / fitted.objective
        self.values = np.concatenate([x, model.rows(x)]) / self.units
        self.lower = np.concatenate([model.lower, model.row_lower]) / self.units
        self.upper = np.concatenate([model.upper, model.row_upper]) / self.units
        self.terms = 1 + np.abs(self.values) + abs(self.matrix) @ np.abs(self.values[:n])
        self.near = ZERO + ROUNDING * self.terms  # the distance that counts as zero
        self.discrete = np.union1d(model.integers, model.binaries)

    def scaled_jacobian(self, values: Vector) -> Any:
        model, (rows, columns) = self.model, self.model.jacobian_structure
        scaled = values * self.units[columns] / self.units[model.n + rows]
        return sparse.csr_array((scaled, (rows, columns)), shape=(model.m, model.n))

    def hessian(self, multipliers: Vector, weight: float = 1.0) -> Any:
        """Of weight * objective + multipliers @ quantities, with both triangles."""
        model, n = self.model, self.model.n
        weights = weight / self.objective_unit, multipliers[n:] / self.units[n:]
        if model.problem.hessian is None:
            return self._differenced_hessian(*weights)
        one, other = model.hessian_structure
        values = model.hessian(self.x, *weights) * self.units[one] * self.units[other]
        half = sparse.csr_array((values / (1 + (one == other)), (one, other)), shape=(n, n))
        return half + half.T

    def multipliers(self, duals: Vector) -> Vector:
        """Of all quantities, from the duals of the rows."""
        on_rows = -self.model.sense * duals * self.units[self.model.n :] / self.objective_unit
        return np.concatenate([-self.gradient - self.rows.T @ on_rows, on_rows])

    def _differenced_hessian(self, weight: float, row_weights: Vector) -> Any:
        model, x, (rows, columns) = self.model, self.x, self.model.jacobian_structure
        units = self.units[: model.n]

        def slope(at: Vector) -> Vector:
            of_rows = np.bincount(columns, model.jacobian(at) * row_weights[rows], model.n)
            return np.asarray((weight * model.gradient(at) + of_rows) * units)

        def column(index: int) -> Any:
            ends = np.stack([x, x])
            ends[:, index] += np.array([-DIFFERENCE, DIFFERENCE]) * units[index]
            if model.lower[index] < model.upper[index]:
                ends = np.clip(ends, model.lower, model.upper)
            change = slope(ends[1]) - slope(ends[0])
            change[np.abs(change) < 1e-15] = 0.0
            return sparse.csr_array(change[None] * units[index] / np.ptp(ends[:, index]))

        matrix = sparse.vstack([column(index) for index in range(model.n)])
        return (matrix + matrix.T) / 2


def polished(at: Expansion, duals: Vector) -> tuple[Expansion, Vector]:
    """The exact solution on the point's branch, with its shortest multipliers."""
    model, n, y, first = at.model, at.model.n, at.multipliers(duals), at
    lower, upper = _branch_bounds(at)  # in the user's units, since the rows' units move
    slacks = np.stack([at.values - lower / at.units, upper / at.units - at.values])
    tight = slacks <= at.near
    on_lower, on_upper = tight | (slacks <= np.minimum(np.stack([-y, y]), MAYBE_ACTIVE))
    for _ in range(NEWTON_STEPS):
        held: Mask = on_lower | on_upper | (lower == upper)
        y, rows = np.where(held, y, 0.0), at.matrix[held]
        misses = (np.where(on_lower, lower, upper) / at.units - at.values)[held]
        step, y[held], _ = ActiveSetKkt(at.hessian(y), rows).solve(-at.gradient, misses)
        wanted, before = at.x + step * at.units[:n], at
        if (np.abs(wanted - first.x) / at.units[:n]).max() > FARTHEST:
            break
        at = Expansion(model, at.fitted, np.clip(wanted, model.lower, model.upper))
        y *= at.units / before.units
        values = np.concatenate([wanted / at.units[:n], at.values[n:]])
        below, above = values < lower / at.units - at.near, values > upper / at.units + at.near
        loose = (lower < upper) & ~tight.any(axis=0)
        pulls = loose & ((on_lower & (y > ZERO)) | (on_upper & (y < -ZERO)))
        crossed = (below | above) & ~held
        tight |= crossed & np.stack([below, above])
        if not (crossed | pulls).any() and (np.abs(step) <= at.near[:n] / 10).all():
            return at, y
        on_lower, on_upper = (
            (on_lower | below & ~held) & ~pulls,
            (on_upper | above & ~held) & ~pulls,
        )
    raise SensitivityError(
        "the solution is singular, so its rates may be infinite: Newton's method does not "
        "converge quickly there"
    )


def _branch_bounds(at: Expansion) -> tuple[Vector, Vector]:
    """With the smaller side of each pair at zero, and the integers fixed."""
    model, n = at.model, at.model.n
    lower, upper = np.r_[model.lower, model.row_lower], np.r_[model.upper, model.row_upper]
    lower[at.discrete] = upper[at.discrete] = at.x[at.discrete]
    variable, row = model.pair_variable, n + model.pair_row
    x, units, value = at.x[variable], at.units[variable], at.values[row]
    at_lower = (x - model.pair_lower) / units < value
    at_upper = (model.pair_upper - x) / units < -value
    upper[variable[at_lower]] = lower[variable[at_lower]]
    lower[variable[at_upper]] = upper[variable[at_upper]]
    lower[row], upper[row] = np.where(at_upper, -np.inf, 0.0), np.where(at_lower, np.inf, 0.0)
    return lower, upper
