"""The user's problem as checked arrays, and as a minimisation in units of our choice."""

from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mpecopt.formulation import checks
from mpecopt.formulation.sparse import distinct
from mpecopt.problem import EvaluationError, Indices, Problem, Vector

# Where only the curvature is infinite (x^1.5 at 0), evaluators may refuse the gradient too.
# Derivatives are then taken this far inside the bounds.
INSIDE = 1e-14
BOUND_ROUNDING = 1e-9  # a bound this near an integer, such as 0.3 / 0.1, means that integer


class Scaling(NamedTuple):
    """A scale factor for each variable, each row and the objective."""

    variables: Vector
    rows: Vector
    objective: float
    centre: Vector | float = 0.0  # of each variable: x = centre + factor * scaled x


class Model:
    """It evaluates no point twice in a row.

    `pair_lower` and `pair_upper` are the bounds that take part in a pair, or else infinite.
    `scaling` says what 1 here is in the terms of the user. `typical` is the typical magnitude of
    each quantity in the terms here, so it is 1 once the model is scaled. `fitted` is the same in
    the terms of the user.
    """

    def __init__(self, problem: Problem, feastol: float = 0.0) -> None:
        self.problem, self.feastol = problem, feastol
        self.sense = -1.0 if problem.maximise else 1.0
        self.n = n = int(np.size(problem.start))
        self.m = m = int(max(np.size(problem.row_lower), np.size(problem.row_upper)))
        self.start = checks.vector("start", problem.start, n)
        self.lower = checks.vector("lower", problem.lower, n)
        self.upper = checks.vector("upper", problem.upper, n)
        self.row_lower = checks.vector("row_lower", problem.row_lower, m)
        self.row_upper = checks.vector("row_upper", problem.row_upper, m)
        self.linear_rows = checks.subset("linear_rows", problem.linear_rows, m)
        self.jacobian_structure = checks.sparsity(
            "jacobian_structure", problem.jacobian_structure, m, n
        )
        rows, columns = checks.sparsity("hessian_structure", problem.hessian_structure, n, n)
        self.hessian_structure = np.maximum(rows, columns), np.minimum(rows, columns)

        pairs = problem.pairs
        self.pair_row = checks.indices("pairs.rows", pairs.rows, m)
        self.pair_variable = checks.indices("pairs.variables", pairs.variables, n)
        if (count := len(self.pair_row)) != len(self.pair_variable):
            raise ValueError(f"pairs has {count} rows but {len(self.pair_variable)} variables")
        if np.bincount(self.pair_row).max(initial=0) > 1:
            raise ValueError("pairs uses a row more than once")
        has_lower = checks.vector("pairs.lower", pairs.lower, count) != 0
        has_upper = checks.vector("pairs.upper", pairs.upper, count) != 0
        self.pair_lower = np.where(has_lower, self.lower[self.pair_variable], -np.inf)
        self.pair_upper = np.where(has_upper, self.upper[self.pair_variable], np.inf)
        self.row_lower[self.pair_row], self.row_upper[self.pair_row] = -np.inf, np.inf

        self.integers = checks.subset("integers", problem.integers, n)
        self.binaries = self.stated_binaries = checks.subset("binaries", problem.binaries, n)
        self.lower[self.binaries] = np.maximum(self.lower[self.binaries], 0.0)
        self.upper[self.binaries] = np.minimum(self.upper[self.binaries], 1.0)
        self.discrete = discrete = distinct(np.append(self.integers, self.binaries))
        self.lower[discrete] = np.ceil(self.lower[discrete] - BOUND_ROUNDING) + 0.0
        self.upper[discrete] = np.floor(self.upper[discrete] + BOUND_ROUNDING)
        if len(self.integers):  # binaries are then searched like them, and not stated as pairs
            self.integers, self.binaries = discrete, self.binaries[:0]
        self.stated_bounds, self.is_restricted = (self.lower, self.upper), False

        duals, branch = problem.start_duals, problem.start_branch
        self.start_duals = checks.vector("start_duals", 0.0 if duals is None else duals, m)
        self.start_branch = checks.vector("start_branch", 0.0 if branch is None else branch, count)
        if not np.isin(self.start_branch, range(4)).all():
            raise ValueError(
                "start_branch must hold 1, 2 or 3 as in Result.branch, or 0 if unknown"
            )

        self.stated_scaling = Scaling(
            np.abs(checks.vector("variable_scaling", problem.variable_scaling, n)),
            np.abs(checks.vector("row_scaling", problem.row_scaling, m)),
            abs(float(checks.vector("objective_scaling", problem.objective_scaling, 1)[0])),
        )
        self.scaling = self.typical = self.fitted = Scaling(np.ones(n), np.ones(m), 1.0)
        self.implied_bounds = self.lower, self.upper  # presolve may find tighter ones
        self._jacobian_factor: Vector | float = 1.0
        self._hessian_factor: Vector | float = 1.0
        self.derived: dict[str, Vector] = {}  # from the problem alone, so all copies share it
        self._key = b""
        self._known: dict[str, Any] = {}

    def rescaled(self, fitted: Scaling, applies: bool) -> "Model":
        """A copy that knows these scale factors, and that is restated in them if it `applies`."""
        model, old = copy(self), self.scaling
        ones = Scaling(np.ones(self.n), np.ones(self.m), 1.0)
        model.scaling, model.typical = (fitted, ones) if applies else (ones, fitted)
        model.fitted, model._key, (unit, row_unit, _, centre) = fitted, b"", model.scaling

        def moved(values: Vector, variables: Indices | slice = slice(None)) -> Vector:
            shift = np.broadcast_to(old.centre - centre, self.n)[variables]
            return np.asarray((values * old.variables[variables] + shift) / unit[variables])

        model.start, model.lower, model.upper = map(moved, (self.start, self.lower, self.upper))
        model.stated_bounds = moved(self.stated_bounds[0]), moved(self.stated_bounds[1])
        model.implied_bounds = model.lower, model.upper
        model.pair_lower = moved(self.pair_lower, self.pair_variable)
        model.pair_upper = moved(self.pair_upper, self.pair_variable)
        model.row_lower = self.row_lower * (old.rows / row_unit)
        model.row_upper = self.row_upper * (old.rows / row_unit)
        rows, columns = self.jacobian_structure
        model._jacobian_factor = unit[columns] / row_unit[rows]
        model._hessian_factor = unit[self.hessian_structure[0]] * unit[self.hessian_structure[1]]
        return model

    def measured_by(self, fitted: Scaling) -> "Model":
        """A copy that is stated as this one, but whose tolerances follow these scale factors."""
        model, (unit, row_unit, objective_unit, centre) = copy(self), self.scaling
        model.typical = Scaling(
            fitted.variables / unit,
            fitted.rows / row_unit,
            fitted.objective / objective_unit,
            (fitted.centre - centre) / unit,
        )
        return model

    def relaxed(self) -> "Model":
        """A copy in which the general integers are continuous."""
        model = copy(self)
        model.integers = self.integers[:0]
        return model

    def within(self, lower: Vector, upper: Vector) -> "Model":
        """A copy with these tighter bounds, in the user's units. They take no part in any pair."""
        model = copy(self)
        model.lower, model.upper = self.scaled_x(lower), self.scaled_x(upper)
        model.is_restricted = True
        return model

    def without_hessian(self) -> "Model":
        model, none = copy(self), np.zeros(0, np.intp)
        model.problem = replace(self.problem, hessian=None, hessian_structure=((), ()))
        model.hessian_structure = none, none
        return model

    def for_problem(self, problem: Problem) -> "Model":
        """Another problem of the same structure, with the same scale factors."""
        return Model(problem, self.feastol).rescaled(self.fitted, self.scaling is self.fitted)

    def user_x(self, x: Vector) -> Vector:
        return x * self.scaling.variables + self.scaling.centre

    def scaled_x(self, user_x: Vector) -> Vector:
        return (user_x - self.scaling.centre) / self.scaling.variables

    def magnitudes(self, x: Vector) -> Vector:
        """How far the user's variables are from zero, which decides their rounding errors."""
        return np.abs(x + self.scaling.centre / self.scaling.variables)

    def sizes(self, x: Vector) -> Vector:
        """Each variable's scale factor here, which grows with the distance from its centre."""
        return np.maximum(np.abs(x - self.typical.centre), self.typical.variables)

    @property
    def objective_scale(self) -> float:
        """A change of the objective counts relative to this, or to its value if that is larger."""
        return min(self.typical.objective, 1 / self.scaling.objective)

    def user_objective(self, value: float) -> float:
        return self.sense * value * self.scaling.objective + 0.0

    def variable_name(self, index: int) -> str:
        names = self.problem.variable_names
        return names[index] if index < len(names) else f"x[{index}]"

    def row_name(self, index: int) -> str:
        names = self.problem.row_names
        return names[index] if index < len(names) else f"row[{index}]"

    def objective(self, x: Vector) -> float:
        known = self._known_at(x)
        if "objective" not in known:
            value = checks.returned("objective", 1, self.problem.objective, self.user_x(x))
            known["objective"] = self.sense * float(value[0]) / self.scaling.objective
        return float(known["objective"])

    def rows(self, x: Vector) -> Vector:
        known = self._known_at(x)
        if "rows" not in known:
            rows = checks.returned("rows", self.m, self.problem.rows, self.user_x(x))
            known["rows"] = rows / self.scaling.rows
        values: Vector = known["rows"]
        return values

    def gradient(self, x: Vector) -> Vector:
        return self._derivatives(x)[0]

    def jacobian(self, x: Vector) -> Vector:
        return self._derivatives(x)[1]

    def hessian(self, x: Vector, weight: float, row_weights: Vector) -> Vector:
        if self.problem.hessian is None:
            return np.zeros(len(self.hessian_structure[0]))
        size, units = len(self.hessian_structure[0]), self.scaling
        where, callback = self._derivatives(x)[2], self.problem.hessian
        weights = self.sense * weight / units.objective, row_weights / units.rows
        try:
            values = checks.returned("hessian", size, callback, self.user_x(where), *weights)
        except EvaluationError:
            values = checks.returned(
                "hessian", size, callback, self.user_x(self._inside(x)), *weights
            )
        return values * self._hessian_factor

    def _inside(self, x: Vector) -> Vector:
        lower, upper = self.implied_bounds
        inward = (x <= self.lower).astype(float) - (x >= self.upper)
        inward = np.where(inward != 0, inward, (x <= lower).astype(float) - (x >= upper))
        return np.asarray(x + inward * np.maximum(INSIDE, np.spacing(self.magnitudes(x))))

    def _known_at(self, x: Vector) -> dict[str, Any]:
        if (key := x.tobytes()) != self._key:
            self._key, self._known = key, {}
        return self._known

    def _derivatives(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        """The gradient, the Jacobian, and the point at which they were taken."""

        def at(where: Vector) -> tuple[Vector, Vector, Vector]:
            problem, (unit, _, objective_unit, _) = self.problem, self.scaling
            size, user_x = len(self.jacobian_structure[0]), self.user_x(where)
            gradient = checks.returned("gradient", self.n, problem.gradient, user_x)
            jacobian = (
                checks.returned("jacobian", size, problem.jacobian, user_x) * self._jacobian_factor
            )
            return gradient * unit * (self.sense / objective_unit), jacobian, where

        known = self._known_at(x)
        if "derivatives" not in known:
            try:
                known["derivatives"] = at(x.copy())
            except EvaluationError:
                if ((inside := self._inside(x)) == x).all():
                    raise
                known["derivatives"] = at(inside)
        derivatives: tuple[Vector, Vector, Vector] = known["derivatives"]
        return derivatives
