"""The one-sided derivatives of a certified solution along a change of parameters."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from mpecopt.certification.sensitivity.branches import BranchSearch, Path
from mpecopt.certification.sensitivity.change import Change, change_of_data
from mpecopt.certification.sensitivity.cone import active_bounds
from mpecopt.certification.sensitivity.expansion import ZERO, Expansion, polished
from mpecopt.certification.sensitivity.kkt import ActiveSetKkt
from mpecopt.certification.sensitivity.quadratic import TOLERANCE
from mpecopt.certification.sensitivity.rates import BoundRates, Rates, SensitivityError
from mpecopt.formulation.model import Model
from mpecopt.formulation.scaling import fit_scaling
from mpecopt.problem import Mask, Problem, Vector
from mpecopt.result import Result, Status

DUAL_TOLERANCE = 1e-5  # a scaled multiplier of the wrong sign that a certificate allows
NEAR_ZERO = 1e-3  # a value at a weakly active bound may be this large, and says nothing of scale
NAMED = 3  # variables in a message


class Sensitivity:
    """Of a result of `problem_at(parameters)`. Problems at other parameters have its structure.

    Variables that are not `wanted`, such as a follower's multipliers, need not be unique.
    """

    def __init__(
        self,
        problem_at: Callable[[Vector], Problem],
        parameters: Vector,
        result: Result,
        wanted: Mask | None = None,
    ) -> None:
        if result.status is not Status.CERTIFIED:
            raise SensitivityError("the point is not certified")
        self._problem_at, self._parameters = problem_at, parameters
        model, base = Model(problem_at(parameters)), result.x * (np.abs(result.x) > NEAR_ZERO)
        self._wanted = np.ones(model.n, bool) if wanted is None else wanted
        first = Expansion(model, fit_scaling(model, result.x, base), result.x)
        self._at, y = polished(first, result.duals)
        self.x = self._at.x  # the solution, exact to rounding
        self._active = active_bounds(self._at)
        misfit = np.where(y < 0, ~self._active[0], ~self._active[1])
        self._multipliers = np.where(np.abs(y) > np.where(misfit, DUAL_TOLERANCE, ZERO), y, 0.0)

    def along(self, direction: Vector, bounds: BoundRates | None = None) -> Rates:
        """The parameters move in the `direction`, and the first variables' and rows' `bounds`."""
        at, n = self._at, self._at.model.n
        change = change_of_data(at, self._problem_at, self._parameters, direction, self._active)
        if bounds:
            padded = [
                np.pad(rates, ((0, 0), (0, size - rates.shape[1])))
                for rates, size in zip(bounds, (n, at.model.m), strict=True)
            ]
            moved = change.bounds + np.hstack(padded) / at.units * self._active
            change = replace(change, bounds=moved)
        self._refuse_unless_isolated(change.times(0.0))
        of_gradient = change.of_lagrangian_gradient(self._multipliers)
        size = float(max(np.abs(change.bounds).max(), np.abs(of_gradient).max())) or 1.0
        change = change.times(1 / size)
        path = self._path(change)
        step = np.where(np.abs(path.step) > 1e-12, path.step, 0.0)
        sense, unit = at.model.sense, at.objective_unit * size
        duals = -sense * self._multiplier_rates(path, change) * unit / at.units + 0.0
        return Rates(
            x=step * at.units[:n] * size + 0.0,
            objective=sense * (change.objective + float(at.gradient @ step)) * unit + 0.0,
            duals=duals[n:],
            bound_duals=duals[:n],
        )

    def _refuse_unless_isolated(self, no_change: Change) -> None:
        for paths in BranchSearch(
            self._at, self._multipliers, no_change, self._wanted
        ).best_paths():
            if (flat := paths[-1].flat) is not None:
                raise SensitivityError(
                    f"the solution is not isolated: to second order, {self._names(flat)} can "
                    "move at no cost"
                )

    def _path(self, change: Change) -> Path:
        search = BranchSearch(self._at, self._multipliers, change, self._wanted)
        if not (rounds := list(search.best_paths())):
            raise SensitivityError(
                "the solution jumps in this direction, or ceases to exist: no step of finite "
                "rate keeps it feasible"
            )
        first, *others = rounds[-1]
        gaps = [each.flat for each in (first, *others) if each.flat is not None]
        for gap in (*gaps, *(each.step - first.step for each in others)):
            if np.abs(gap[self._wanted]).max(initial=0.0) > 10 * TOLERANCE:
                raise SensitivityError(
                    f"the solution splits in this direction, so that the rate of "
                    f"{self._names(gap)} is not unique"
                )
        return first

    def _multiplier_rates(self, path: Path, change: Change) -> Vector:
        """NaN where a multiplier is not unique, since it may then jump."""
        at, n, active = self._at, self._at.model.n, self._active.any(axis=0)
        if not path.multipliers.any() and np.abs(path.multiplier_rates).max() <= ZERO:
            return np.zeros(len(active))  # as in a system without an objective
        active[at.discrete] = True
        kkt, spare = (
            ActiveSetKkt(sparse.csr_array((n, n)), at.matrix[active]),
            np.zeros(len(active)),
        )
        spare[active] = kkt.null_vector()[1]
        if not (open_ones := np.abs(spare) > TOLERANCE).any():
            return path.multiplier_rates
        # Other multipliers give the same step if the active constraints take up their curvature.
        spare = np.where(open_ones, spare, 0.0) / np.abs(spare).max()
        force = at.hessian(spare, 0.0) @ path.step + change.of_lagrangian_gradient(spare, 0.0)
        _, taken, unbalanced = kkt.solve(force, np.zeros(int(active.sum())))
        if np.abs(unbalanced[:n][self._wanted]).max(initial=0.0) > 10 * TOLERANCE:
            raise SensitivityError(
                "the multipliers of curved constraints are not unique, and the rates depend on them"
            )
        open_ones[active] |= np.abs(taken) > TOLERANCE
        return np.where(open_ones, np.nan, path.multiplier_rates)

    def _names(self, direction: Vector) -> str:
        sizes = np.abs(direction) * self._wanted
        moving = np.flatnonzero(sizes > 1e-4 * sizes.max()).tolist()
        names = ", ".join(map(self._at.model.variable_name, moving[:NAMED]))
        return f"{names} and {len(moving) - NAMED} more" if len(moving) > NAMED else names
