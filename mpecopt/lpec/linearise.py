"""The LPEC at a point (Section 3.2.1), in units that do not depend on the user's.

Each variable's step is measured in the radius times its scale factor, each row in its largest
term, and the costs in their group's unit. So the solvers' tolerances mean the same everywhere.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.formulation.curvature_estimates import reliable_jacobian
from mpecopt.formulation.point import Point
from mpecopt.formulation.sparse import component_numbers, maxima, sums
from mpecopt.lpec.claim import Claim
from mpecopt.lpec.program import Lpec
from mpecopt.problem import Indices, Mask, Vector

# A derivative counts as at least this share of its change over a unit step, so that noise at a zero
# gradient is not descent. A larger share would let a stiff term hide a slope along its valley.
# So the loose share is allowed only where an NLP has shown that there is no such valley.
CURVATURE, LOOSE = 1e-3, 1.0
# Relative to a group's unit. Linear data are exact, but a curved function's depend on the point.
NOISE, LINEAR_NOISE = 1e-8, 1e-13
UNDERFLOWING = 1e-200  # nothing can be divided by a smaller entry


@dataclass(frozen=True)
class Linearisation:
    point: Point
    radius: float
    scales: Vector  # z moves by radius * scales * step
    claim: Claim
    cost_units: Vector  # of each variable's group
    multiplier_units: Vector

    @property
    def lpec(self) -> Lpec:
        return self.claim.lpec

    @property
    def estimates(self) -> Vector:
        """The point's own multipliers, or zeros."""
        known = self.point.multipliers
        return (
            np.zeros(len(self.multiplier_units)) if known is None else known / self.multiplier_units
        )


def linearise(
    point: Point,
    radius: float,
    opttol: float,
    branch: Mask | None = None,
    *,
    scales: Vector | None = None,
    reduced: bool = False,
    weak: bool = False,
    curvature: float = CURVATURE,
) -> Linearisation:
    """The reduced LPEC has only the active rows, and only biactive pairs may change their branch.

    In a `weak` one, only those may too, and their sides lose their bounds at zero.
    """
    # A side may switch only from within the radius of its typical size. The scale factor of a
    # variable with a large offset would open pairs that are far from biactive.
    switching = (
        np.inf if scales is not None else radius * point.form.sizes(*point.form.model.typical[:2])
    )
    scales = point.scales if scales is None else scales
    switching = np.broadcast_to(0.0 if reduced or weak else switching, len(scales))
    lpec, entries, row_units = _scaled(point, radius, scales, switching, branch, reduced, weak)
    groups, row_groups = _groups(lpec)
    count, change = int(groups.max(initial=0)) + 1, point.curvature_estimates

    own = np.maximum(np.abs(point.gradient), curvature * change.gradient) * scales
    # A cost that only holds its variable at a bound, such as a penalty, sets no unit.
    steep = np.abs(point.gradient) > CURVATURE * change.gradient
    held = steep & (np.where(lpec.cost > 0, lpec.lower, lpec.upper) == 0)
    units = maxima(groups, own * ~held, count)
    units = np.where(units > 0, units, maxima(groups, own, count))
    units = np.where(units > 0, units, point.form.model.typical.objective)

    bends = change.jacobian[entries] * scales[lpec.columns] / row_units[lpec.rows]
    curved = sums(groups, change.gradient * ~held, count) + sums(groups[lpec.columns], bends, count)
    claim = Claim(
        lpec=replace(lpec, cost=lpec.cost / units[groups]),
        opttol=opttol,
        groups=groups,
        row_groups=row_groups,
        own=own / units[groups],
        entry_sizes=np.maximum(np.abs(lpec.values), curvature * bends),
        noise=np.where(curved > 0, NOISE, LINEAR_NOISE)[groups],
        dual_tolerance=np.zeros(len(own)),
    )
    made = Linearisation(point, radius, scales, claim, units[groups], units[row_groups] / row_units)
    return replace(
        made, claim=replace(claim, dual_tolerance=claim.dual_tolerance_with(made.estimates))
    )


def _scaled(
    point: Point,
    radius: float,
    scales: Vector,
    switching: Vector,
    branch: Mask | None,
    reduced: bool,
    weak: bool,
) -> tuple[Lpec, Mask, Vector]:
    """The LPEC, which entries of the Jacobian it has, and the unit of each row."""
    nlp, pairs, z = point.form.nlp, point.form.pairs, point.settled
    (rows, columns), reach = nlp.jacobian_structure, radius * scales
    lower, upper = (
        np.maximum((nlp.lower - z) / reach, -1.0),
        np.minimum((nlp.upper - z) / reach, 1.0),
    )
    in_steps = Complementarity(
        pairs.index, pairs.sign, (pairs.bound - z[pairs.index]) / reach[pairs.index]
    )
    sides = in_steps.sides(np.zeros(len(z)))
    # A side that cannot reach zero holds the other there.
    least = np.minimum(in_steps.sides(lower), in_steps.sides(upper))
    closed = ((least > 0) | (pairs.sides(z) > switching[pairs.index]))[::-1]
    lower, upper = in_steps.close(closed, lower, upper)
    if weak:
        freed = ~sides.any(axis=0)
        lower[pairs.index[freed & (pairs.sign > 0)]] = -1.0
        upper[pairs.index[freed & (pairs.sign < 0)]] = 1.0
    nearest = np.where(sides.any(axis=0), sides[0] > sides[1], pairs.nearest_branch(point.z))
    branch = nearest if branch is None else np.where(sides.any(axis=0), nearest, branch)

    values = reliable_jacobian(point) * scales[columns]
    entries = (np.abs(values) > UNDERFLOWING) & ((lower != 0) | (upper != 0))[columns]
    units = maxima(rows[entries], np.abs(values[entries]), len(point.rows))
    units[units == 0] = 1.0
    slacks = np.stack([point.rows - nlp.row_lower, nlp.row_upper - point.rows])
    slacks[np.abs(slacks) <= point.row_near] = 0.0
    slacks = np.maximum(slacks, 0.0) if point.feasibility.holds else slacks
    below, above = np.where(reduced & (slacks > 0), np.inf, slacks / (radius * units))
    lpec = Lpec(
        cost=point.gradient * scales,
        lower=lower,
        upper=upper,
        row_lower=-below,
        row_upper=above,
        rows=rows[entries],
        columns=columns[entries],
        values=(values / units[rows])[entries],
        pairs=in_steps,
        branch=np.where(closed.any(axis=0), closed[1], branch),
    )
    limiting = lpec.limiting_rows()
    kept, entries = limiting[lpec.rows], entries & limiting[rows]
    lpec = replace(
        lpec,
        row_lower=np.where(limiting, lpec.row_lower, -np.inf),
        row_upper=np.where(limiting, lpec.row_upper, np.inf),
        rows=lpec.rows[kept],
        columns=lpec.columns[kept],
        values=lpec.values[kept],
    )
    return lpec, entries, units


def _groups(lpec: Lpec) -> tuple[Indices, Indices]:
    """Of each variable, and of each row."""
    first = np.zeros(len(lpec.row_lower), np.intp)
    first[lpec.rows] = lpec.columns
    one, other = lpec.pairs.index[:, lpec.open_pairs()]
    ends = np.r_[first[lpec.rows], one], np.r_[lpec.columns, other]
    groups = component_numbers(len(lpec.cost), *ends)
    return groups, groups[first]
