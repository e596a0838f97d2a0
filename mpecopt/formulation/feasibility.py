"""How far a point is from feasible, and how far it may be."""

from typing import NamedTuple

import numpy as np

from mpecopt.formulation.model import Model
from mpecopt.formulation.rounding import ROUNDING, row_rounding
from mpecopt.formulation.sparse import sums
from mpecopt.problem import Indices, Mask, Vector
from mpecopt.result import Residuals, Violation

AT_LOWER, AT_UPPER, BETWEEN = 1, 2, 3
WORST_NAMED = 5  # enough to find the culprit, few enough for one message


class Tolerances(NamedTuple):
    """The largest violation of each variable's bounds, and of each row."""

    variables: Vector
    rows: Vector


class _Misses(NamedTuple):
    """Violations of one kind."""

    owners: Indices  # which variables or rows
    amounts: Vector  # in the model's terms
    user_amounts: Vector
    too_large: Mask


def tolerances(model: Model, x: Vector, jacobian: Vector) -> Tolerances:
    """feastol in the user's units and in the scaled model, plus what rounding leaves."""
    (rows, columns), scaling, typical = model.jacobian_structure, model.scaling, model.typical
    adjustable = model.lower < model.upper
    adjustable[model.binaries] = False
    terms = np.abs(jacobian * ((x - typical.centre) * adjustable)[columns])
    row_size = np.maximum(typical.rows, sums(rows, terms, model.m))
    of_variables = model.feastol * np.minimum(1 / scaling.variables, model.sizes(x))
    of_rows = model.feastol * np.minimum(1 / scaling.rows, row_size)
    return Tolerances(
        of_variables + ROUNDING * model.magnitudes(x),
        of_rows + row_rounding(model, x, jacobian, of_rows),
    )


class Feasibility:
    """The violations at x, where the rows have these values."""

    def __init__(self, model: Model, x: Vector, rows: Vector, allowed: Tolerances) -> None:
        self._model, units = model, model.scaling
        variable, row = model.pair_variable, model.pair_row
        below, above, body = (
            x[variable] - model.pair_lower,
            model.pair_upper - x[variable],
            rows[row],
        )

        def apart(unit: Vector, row_unit: Vector) -> Vector:
            unit, scaled = unit[variable], body * row_unit[row]
            return np.asarray(np.abs(np.minimum(np.maximum(scaled, -above * unit), below * unit)))

        def misses(amounts: Vector, unit: Vector, tolerance: Vector) -> _Misses:
            return _Misses(np.arange(len(amounts)), amounts, amounts * unit, amounts > tolerance)

        def fractional(indices: Indices) -> _Misses:
            values = model.user_x(x)[indices] if len(indices) else x[:0]
            fractions = np.abs(values - values.round())
            return _Misses(indices, fractions, fractions, fractions > 0)

        outside = np.maximum(model.row_lower - rows, rows - model.row_upper)
        self._misses = {
            "bound": misses(
                np.maximum(model.lower - x, x - model.upper), units.variables, allowed.variables
            ),
            "row": misses(outside, units.rows, allowed.rows),
            "pair": _Misses(
                row,
                apart(np.ones(model.n), np.ones(model.m)),
                apart(units.variables, units.rows),
                apart(1 / allowed.variables, 1 / allowed.rows) > 1,
            ),
            "binary": fractional(model.binaries),
            "integer": fractional(model.integers),
        }
        self.holds = not any(each.too_large.any() for each in self._misses.values())
        self.worst = max(float(each.amounts.max(initial=0.0)) for each in self._misses.values())

        at_lower, at_upper = (
            below <= allowed.variables[variable],
            above <= allowed.variables[variable],
        )
        at_lower &= ~(at_upper & (body < 0))  # a fixed variable sits where its row's sign says
        self.pair_states = np.where(at_lower, AT_LOWER, np.where(at_upper, AT_UPPER, BETWEEN))
        self.biactive: Mask = (at_lower | at_upper) & (np.abs(body) <= allowed.rows[row])

    def residuals(self) -> Residuals:
        """In the user's units."""
        bound, row, *pairs = (float(m.user_amounts.max(initial=0.0)) for m in self._misses.values())
        return Residuals(bound, row, max(pairs))

    def violations(self) -> tuple[Violation, ...]:
        found = []
        for kind, (owners, _, amounts, too_large) in self._misses.items():
            name = self._model.row_name if kind in ("row", "pair") else self._model.variable_name
            violated = np.flatnonzero(too_large)
            for place in violated[np.argsort(-amounts[violated], kind="stable")[:WORST_NAMED]]:
                index = int(owners[place])
                is_binary = kind == "integer" and index in self._model.stated_binaries
                own_kind = "binary" if is_binary else kind
                found.append(Violation(own_kind, index, name(index), float(amounts[place])))
        return tuple(sorted(found, key=lambda violation: -violation.amount)[:WORST_NAMED])


def crossed_bounds(model: Model) -> str:
    """Names the first variable or row that no value can satisfy, if there is one."""
    for lower, upper, name in (
        (model.lower, model.upper, model.variable_name),
        (model.row_lower, model.row_upper, model.row_name),
    ):
        for index in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
            low, high, whose = lower[index], upper[index], name(int(index))
            if lower is model.lower and index in model.integers:
                return f"no integer lies between the bounds of {whose}"
            if low == high:
                return f"both bounds of {whose} are {low:g}"
            return f"the bounds of {whose} cross: {low:g} > {high:g}"
    return ""
