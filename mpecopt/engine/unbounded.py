"""Whether the objective runs away along a feasible path. Diverging iterates do not show that.

The path is followed as far as floating point goes: along a ray, or else along the curve that the
active rows leave. Far out, rows can hold only relative to their terms, so the branch must also have
a point that is feasible in the usual sense.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpecopt.formulation.nlp import Nlp
from mpecopt.formulation.point import Point
from mpecopt.formulation.sparse import least_squares, maxima, sums
from mpecopt.linear.singular import Singular
from mpecopt.nlp.branch import branch_nlp
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.problem import UNDEFINED_AT_PROBE, Mask, Vector

# A path is followed once the objective has fallen this far, relative to its size at the start,
FALL = 1e9
FAR = 1e12  # or once the iterate is so many times as far out as the start
RELATIVE_FEASIBILITY = 1e-12
RUNNING = (1e-3, 1e-12)  # a variable that has moved less, relative to the farthest, stays put
STRIDES = 10.0 ** np.array([0, 1, 2, 3, 6])  # along a ray, relative to the way so far
DECADES = 10  # between the further points of a path
END, ENOUGH = 1e280, 1e100  # where a path ends, and how far it must get if the model overflows
STEADY = 0.99  # of its first fall, what the objective must keep up in each further stretch
CORRECTIONS, CURVE_STEPS = 12, 200
BOXES = (1e2, 1e5)  # around the start, in which a feasible point is sought


def runs_away(start: Point, point: Point, iterate: Iterate) -> bool:
    z, model = iterate.z[: len(point.z)], point.form.model
    way = z - start.z
    has_fallen = point.objective < -FALL * max(model.typical.objective, abs(start.objective))
    is_far = np.abs(way).max(initial=0.0) > FAR * np.abs(start.z).max(initial=1.0)
    if not (iterate.status is not NlpStatus.SOLVED if has_fallen else is_far):
        return False
    # The point's own slacks are rounding errors by now, and the iterate's are not.
    pairs = point.form.pairs
    branch = branch_nlp(point.form.nlp, pairs, pairs.nearest_branch(z))
    with np.errstate(all="ignore"):
        running = [np.abs(way) >= share * np.abs(way).max() for share in RUNNING]
        rays = (_ray(z, way * each) for each in running)
        curve = _curve(point, z, way, np.abs(way) > FALL**0.5 * np.maximum(np.abs(start.z), 1.0))
        falls = any(_keeps_falling(point, path) for path in (*rays, curve))
        if falls:
            return point.feasible or _feasible_point(start, branch) is not None
        return _falls_along_an_edge(start, point, branch)


def _falls_along_an_edge(start: Point, far: Point, nlp: Nlp) -> bool:
    """Iterates that have left linear rows show no ray, but an LP finds one in the branch's cone."""
    from scipy.sparse import csr_array

    from mpecopt.lpec.cone_lp import ConeLp, NoMinimum

    rows = csr_array((far.jacobian, nlp.jacobian_structure), (len(far.rows), len(far.z)))
    reach = np.r_[np.ones(len(far.z)), np.full(len(far.rows), np.inf)]
    lower = np.where(np.isfinite(np.r_[nlp.lower, nlp.row_lower]), 0.0, -reach)
    upper = np.where(np.isfinite(np.r_[nlp.upper, nlp.row_upper]), 0.0, reach)
    edge = ConeLp(rows).minimise(far.gradient / (np.abs(far.gradient).max() or 1.0), lower, upper)
    if isinstance(edge, NoMinimum) or not far.gradient @ edge.x < 0:
        return False
    if not (base := _feasible_point(start, nlp)):
        return False
    way = np.clip(edge.x, lower[: len(far.z)], upper[: len(far.z)])
    return _keeps_falling(base, _ray(base.z, way * FAR * np.abs(base.z).max(initial=1.0)))


def _ray(z: Vector, way: Vector) -> Iterator[Vector]:
    reach = math.log10(END / np.abs(way).max())
    for stride in (*STRIDES, *10.0 ** np.arange(DECADES, reach + DECADES, DECADES)):
        yield z + stride * way


def _curve(point: Point, z: Vector, way: Vector, running: Mask) -> Iterator[Vector]:
    """Continuation in the logarithms of the running variables, where power laws are lines."""
    nlp = point.form.nlp
    if not running.any() or len(point.form.model.linear_rows) == point.form.model.m:
        return
    rates = np.log(np.maximum(np.abs(way), 1.0)) * running
    rates /= rates.max()
    near = RELATIVE_FEASIBILITY**0.5 * _terms(point, z)
    active = np.minimum(point.rows - nlp.row_lower, nlp.row_upper - point.rows) <= near
    stride = 1.0
    for _ in range(CURVE_STEPS):
        ahead = _corrected(point, z * np.exp(stride * rates), running, active)
        if ahead is None:
            if (stride := stride / 4) < 1 / 16:
                return
            continue
        rates = np.log(np.where(running, ahead / z, 1.0))
        if not rates.max() > 0:
            return
        rates, z, stride = rates / rates.max(), ahead, min(2 * stride, DECADES * math.log(10))
        yield z
        if np.abs(z).max() >= END:
            return


def _corrected(point: Point, z: Vector, running: Mask, active: Mask) -> Vector | None:
    """Newton's method on the active rows, with relative steps."""
    nlp, (rows, columns) = point.form.nlp, point.form.nlp.jacobian_structure
    with suppress(*UNDEFINED_AT_PROBE, np.linalg.LinAlgError, Singular):
        for _ in range(CORRECTIONS):
            if _holds(point, z):
                return z
            values, entries = nlp.rows(z), nlp.jacobian(z) * (z * running)[columns]
            residual = np.clip(values, nlp.row_lower, nlp.row_upper) - values
            entries *= (active | (residual != 0))[rows]
            size = maxima(rows, np.abs(entries), len(values))
            size[size == 0] = np.inf
            solve = least_squares(rows, columns, entries / size[rows], (len(values), len(z)))
            z = z * np.exp(np.clip(solve(residual / size), -2, 2) * running)
    return None


def _keeps_falling(point: Point, path: Iterator[Vector]) -> bool:
    """At a pace that does not slacken, so that it is not just nearing a limit."""
    nlp, value, reach, first_pace = point.form.nlp, point.objective, np.abs(point.z).max(), 0.0
    for z in path:
        try:
            if not _holds(point, z):
                return False
            value, before = nlp.objective(z), value
        except UNDEFINED_AT_PROBE:  # it must have overflowed, and not just left its domain
            return value < -ENOUGH or bool(reach > ENOUGH and first_pace) or _overflows(point, z)
        reach, stretch = np.abs(z).max(), math.log(np.abs(z).max() / reach)
        if not (stretch > 0 and (pace := (before - value) / stretch) > STEADY * first_pace):
            return False
        first_pace = first_pace or pace
    return bool(reach > ENOUGH)


def _overflows(point: Point, beyond: Vector) -> bool:
    """Whether the objective falls out of floating point on the way there, as -exp(x) does."""
    inside, value = point.z, point.objective
    for _ in range(60):
        middle = (inside + beyond) / 2
        try:
            if not (_holds(point, middle) and (lower := point.form.nlp.objective(middle)) <= value):
                return False
            inside, value = middle, lower
        except UNDEFINED_AT_PROBE:
            beyond = middle
    return value < -END


def _terms(point: Point, z: Vector) -> Vector:
    nlp, (rows, columns) = point.form.nlp, point.form.nlp.jacobian_structure
    return sums(rows, np.abs(nlp.jacobian(z) * z[columns]), len(point.rows))


def _holds(point: Point, z: Vector) -> bool:
    nlp, feastol = point.form.nlp, point.form.model.feastol
    if not ((nlp.lower <= z) & (z <= nlp.upper)).all() or point.form.pairs.residual(z) > feastol:
        return False
    if not len(point.rows):
        return True
    values = nlp.rows(z)
    excess = np.maximum(nlp.row_lower - values, values - nlp.row_upper)
    return bool((excess <= np.maximum(feastol, RELATIVE_FEASIBILITY * _terms(point, z))).all())


def _feasible_point(start: Point, nlp: Nlp) -> Point | None:
    from mpecopt.nlp import ipopt

    # The objective would drive the point far out, where rounding spoils the rows.
    form, hessian = start.form, nlp.hessian
    nlp = replace(nlp, objective=lambda _: 0.0, gradient=np.zeros_like)
    nlp = replace(nlp, hessian=lambda z, _, multipliers: hessian(z, 0.0, multipliers))
    centre = np.clip(start.z, nlp.lower, nlp.upper)
    for box in BOXES:
        reach = box * np.maximum(np.abs(centre), 1.0)
        lower, upper = np.maximum(nlp.lower, centre - reach), np.minimum(nlp.upper, centre + reach)
        boxed, settings = replace(nlp, lower=lower, upper=upper), {"max_iter": 200, "tol": 1e-9}
        with suppress(*UNDEFINED_AT_PROBE):
            z = ipopt.solve(boxed, Iterate(centre), settings, math.inf).z
            if (point := Point(form, form.x_of(z))).feasible:
                return point
    return None
