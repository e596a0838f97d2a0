"""Whether the objective runs away along a feasible path. A large value alone does not show that."""

import numpy as np

from mpecopt.formulation.point import Point
from mpecopt.formulation.sparse import sums
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.problem import UNDEFINED_AT_PROBE, Vector

# The objective must have fallen this far, relative to its size at the start: 1/x lets iterates
# diverge too.
FALL = 1e9
RELATIVE_FEASIBILITY = 1e-12  # far out, rows can only hold relative to the size of their terms
RUNNING = 1e-3  # a variable that has moved less, relative to the one that moved most, stays put
STRIDES = 10.0 ** np.array([0, 1, 2, 3, 6, 12, 24, 48])  # along the ray, relative to the way so far
FAR = 1e12  # times as far out as the start; from there, a slow fall is followed too
DECADES, STEADY = 10.0 ** np.arange(10, 101, 30), 0.99


def runs_away(start: Point, point: Point, iterate: Iterate) -> bool:
    nlp, z = point.form.nlp, iterate.z[: len(point.z)]
    floor = -FALL * max(point.form.model.typical.objective, abs(start.objective))
    way, has_fallen = z - start.z, point.objective < floor
    is_far = np.abs(way).max(initial=0.0) > FAR * np.abs(start.z).max(initial=1.0)
    suspect = iterate.status is not NlpStatus.SOLVED if has_fallen else is_far
    if not (suspect and _holds(point, z)):
        return False
    way[np.abs(way) < RUNNING * np.abs(way).max()] = 0.0
    if np.isfinite(np.where(way > 0, nlp.upper, nlp.lower))[way != 0].any():
        return False
    if not has_fallen:
        return _falls_like_a_logarithm(point, z, way)
    if iterate.status is NlpStatus.DIVERGED and not _nears_a_limit(point, way):
        return True
    level = point.objective
    for stride in STRIDES:
        if not _holds(point, ahead := z + stride * way):
            return False
        try:
            level, before = nlp.objective(ahead), level
        except UNDEFINED_AT_PROBE:
            return level < FALL * floor  # it has overflowed, and not just left its domain
        if level >= before:
            return False
    return True


def _falls_like_a_logarithm(point: Point, z: Vector, way: Vector) -> bool:
    """It never falls far, but as much in each decade as in the first."""
    if not all(_holds(point, z + stride * way) for stride in (*STRIDES, *DECADES)):
        return False
    try:
        falls = -np.diff([point.form.nlp.objective(z + stride * way) for stride in DECADES])
    except UNDEFINED_AT_PROBE:
        return False
    return bool(
        falls[0] > point.form.model.typical.objective and (falls >= STEADY * falls[0]).all()
    )


def _nears_a_limit(point: Point, way: Vector) -> bool:
    """Whether a row is heading for a bound that is still far off."""
    nlp, (rows, columns) = point.form.nlp, point.form.nlp.jacobian_structure
    change = sums(rows, point.jacobian * way[columns], len(point.rows))
    limit = np.where(change > 0, nlp.row_upper, -nlp.row_lower)
    return bool(
        (np.isfinite(limit) & (limit > RUNNING * np.abs(change)) & (np.abs(change) > FALL)).any()
    )


def _holds(point: Point, z: Vector) -> bool:
    nlp, (rows, columns) = point.form.nlp, point.form.nlp.jacobian_structure
    feastol = point.form.model.feastol
    try:
        values = nlp.rows(z) if len(point.rows) else point.rows
    except UNDEFINED_AT_PROBE:
        return False
    terms = sums(rows, np.abs(point.jacobian * z[columns]), len(values))
    excess = np.maximum(nlp.row_lower - values, values - nlp.row_upper)
    rows_hold = (excess <= np.maximum(feastol, RELATIVE_FEASIBILITY * terms)).all()
    return bool(rows_hold and point.form.pairs.residual(z) <= feastol)
