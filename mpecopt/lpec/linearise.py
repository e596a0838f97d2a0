"""The LPEC at a point (Section 3.2.1).

Steps are measured in radii and the cost in the point's slope unit, so that the LPEC's value is a
relative slope, and the solvers' tolerances mean the same at every radius.
"""

from dataclasses import replace

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.formulation.point import Point
from mpecopt.lpec.program import Lpec
from mpecopt.problem import Mask, Vector


def full_lpec(point: Point, radius: float, feastol: float, branch: Mask | None = None) -> Lpec:
    """All rows and all pairs, with slacks under feastol counted as zero."""
    lpec = _linearised(point, radius, feastol, branch, keep_inactive_rows=True)
    # A side that cannot reach zero holds the other there.
    return _closing(lpec, lpec.side_limits()[0][::-1] > 0)


def reduced_lpec(point: Point, radius: float, feastol: float, branch: Mask | None = None) -> Lpec:
    """Only the active rows, and only biactive pairs may change their branch."""
    return without_switches(_linearised(point, radius, feastol, branch, keep_inactive_rows=False))


def without_switches(lpec: Lpec) -> Lpec:
    """Holds each pair that is not biactive to its branch."""
    return _closing(lpec, lpec.pairs.sides(np.zeros_like(lpec.cost))[::-1] > 0)


def _closing(lpec: Lpec, sides: Mask) -> Lpec:
    lower, upper = lpec.pairs.close(sides, lpec.lower, lpec.upper)
    branch = np.where(sides.any(axis=0), sides[1], lpec.branch)
    return replace(lpec, lower=lower, upper=upper, branch=branch)


def _linearised(
    point: Point, radius: float, feastol: float, branch: Mask | None, keep_inactive_rows: bool
) -> Lpec:
    def room(slack: Vector) -> Vector:
        return np.where(np.abs(slack) <= feastol, 0.0, slack) / radius

    form, z = point.form, point.z
    model, nlp, pairs = form.model, form.nlp, form.pairs
    # The trust region is on the user's variables. A slack goes wherever its row can take it.
    row_reach = np.bincount(model.jacobian_structure[0], np.abs(point.user_jacobian), model.m)
    reach = np.concatenate([np.ones(model.n), row_reach[form.slack_row]])
    lower = -np.minimum(room(z - nlp.lower), reach)
    upper = np.minimum(room(nlp.upper - z), reach)

    values = form.rows(z, point.user_rows)
    row_lower, row_upper = -room(values - nlp.row_lower), room(nlp.row_upper - values)
    if not keep_inactive_rows:
        row_lower[row_lower < 0], row_upper[row_upper > 0] = -np.inf, np.inf
    rows, columns = nlp.jacobian_structure
    nonzero = point.jacobian != 0
    sides = room(pairs.sides(z))
    nearest = pairs.nearest_branch(z)
    return Lpec(
        cost=point.gradient / point.slope_unit,
        lower=lower,
        upper=upper,
        row_lower=row_lower,
        row_upper=row_upper,
        rows=rows[nonzero],
        columns=columns[nonzero],
        values=point.jacobian[nonzero],
        pairs=Complementarity(pairs.index, pairs.sign, -pairs.sign * sides),
        branch=nearest if branch is None else np.where(sides.any(axis=0), nearest, branch),
    )
