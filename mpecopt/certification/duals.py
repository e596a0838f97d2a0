"""The duals that the user gets. They are checked on the model itself, without presolve."""

from typing import NamedTuple

import numpy as np

from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.point import Point
from mpecopt.formulation.sparse import sums
from mpecopt.problem import Mask, Vector

RESIDUAL = 1e-4  # of a variable's stationarity equation, relative to its terms
NOISE = 1e-6  # the same relative to the largest slope
LARGE = 1e3  # times the largest slope; terms that cancel to this degree may be needless
LARGEST_FOR_SMALLER = 20_000  # nonzeros; beyond them, valid duals are not worth an LP


class _Ranges(NamedTuple):
    """Of the multipliers y and r in gradient = Jacobian' y + r. Row 0 has the least values."""

    rows: Vector
    bounds: Vector


def checked_duals(verdict: Verdict, is_strong: bool, seconds: float) -> Vector | None:
    """AMPL's, in the scaled model. Where multipliers are not unique, an LP finds small ones."""
    point, known = verdict.point, verdict.best_multipliers
    duals = None if known is None else point.duals(known)
    if not verdict.certificate:
        return duals
    model = point.form.model
    y = np.zeros(model.m) if duals is None else model.sense * duals
    ranges = _ranges(point, is_strong)
    error, size = _error(point, y, ranges), _size(point, y)
    if error <= 1 and (size <= LARGE or point.form.nlp.nonzeros > LARGEST_FOR_SMALLER):
        return duals
    if error <= 1 and not is_strong:
        ranges = _with_signs_of(point, y, ranges)  # they show the point's class
    other = _smallest(point, ranges, seconds)
    if other is None or _error(point, other, ranges) > max(error, 1.0):
        return duals
    return duals if error <= 1 and _size(point, other) > size else model.sense * other + 0.0


def _ranges(point: Point, is_strong: bool) -> _Ranges:
    model, x, (near, row_near) = point.form.model, point.x, point.tolerances

    def signs(at_lower: Mask, at_upper: Mask) -> Vector:
        return np.array([np.where(at_upper, -np.inf, 0.0), np.where(at_lower, np.inf, 0.0)])

    values, row, variable = point.model_rows, model.pair_row, model.pair_variable
    rows = signs(values - model.row_lower <= row_near, model.row_upper - values <= row_near)
    bounds = signs(x - model.lower <= point.touching, model.upper - x <= point.touching)
    below = x[variable] - model.pair_lower <= near[variable]
    above = model.pair_upper - x[variable] <= near[variable]
    row_is_zero = (np.abs(values[row]) <= row_near[row]) | ~(below | above)
    # A strong multiplier of a biactive pair has the sign of an inequality's, unless a fixed
    # variable leaves the row free of it.
    one_signed = is_strong & (below != above)
    rows[:, row] = signs(row_is_zero & ~(one_signed & above), row_is_zero & ~(one_signed & below))
    held = np.append(variable[(below | above) & ~(row_is_zero & is_strong)], model.binaries)
    bounds[0, held], bounds[1, held] = -np.inf, np.inf
    return _Ranges(rows, bounds)


def _with_signs_of(point: Point, y: Vector, ranges: _Ranges) -> _Ranges:
    model, biactive, small = point.form.model, point.feasibility.biactive, NOISE * _slope(point)
    rows, bounds = ranges.rows.copy(), ranges.bounds.copy()
    for limits, values, places in (
        (rows, y, model.pair_row[biactive]),
        (bounds, _rates(point, y), model.pair_variable[biactive]),
    ):
        limits[0, places[values[places] >= -small]] = 0.0
        limits[1, places[values[places] <= small]] = 0.0
    return _Ranges(rows, bounds)


def _rates(point: Point, y: Vector) -> Vector:
    rows, columns = point.form.model.jacobian_structure
    return point.model_gradient - sums(columns, point.model_jacobian * y[rows], len(point.x))


def _terms(point: Point, y: Vector) -> Vector:
    rows, columns = point.form.model.jacobian_structure
    return sums(columns, np.abs(point.model_jacobian * y[rows]), len(point.x))


def _slope(point: Point) -> float:
    """The objective's largest change over one scale factor of a variable that is off its bounds."""
    model = point.form.model
    is_free = np.minimum(point.x - model.lower, model.upper - point.x) > point.tolerances.variables
    slopes = np.abs(point.model_gradient) * model.typical.variables
    return float(slopes[is_free].max(initial=model.typical.objective))


def _size(point: Point, y: Vector) -> float:
    typical = point.form.model.typical.variables
    slope = (np.abs(point.model_gradient) * typical).max(initial=_slope(point))
    return float((_terms(point, y) * typical).max(initial=0.0) / slope)


def _error(point: Point, y: Vector, ranges: _Ranges) -> float:
    """Relative to what is allowed. Terms that only cancel each other allow nothing."""
    typical, rates, noise = point.form.model.typical, _rates(point, y), NOISE * _slope(point)
    terms = np.minimum(_terms(point, y), _slope(point) / typical.variables)
    allowed = RESIDUAL * (np.abs(point.model_gradient) + terms) + noise / typical.variables
    on_variables = np.abs(rates - np.clip(rates, *ranges.bounds)) / allowed
    on_rows = np.abs(y - np.clip(y, *ranges.rows)) * typical.rows / (RESIDUAL * _slope(point))
    return float(max(on_variables.max(initial=0.0), on_rows.max(initial=0.0)))


def _smallest(point: Point, ranges: _Ranges, seconds: float) -> Vector | None:
    from mpecopt.lpec.small_multipliers import small_multipliers

    model, slope = point.form.model, _slope(point)
    (rows, columns), typical = model.jacobian_structure, model.typical
    values = point.model_jacobian * typical.variables[columns] / typical.rows[rows]
    gradient = point.model_gradient * typical.variables / slope
    y = small_multipliers((rows, columns, values), gradient, *ranges, seconds)
    return None if y is None else y * slope / typical.rows
