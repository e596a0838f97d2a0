"""Phase I as one interior-point run, with roundings to the branches near it."""

from collections.abc import Callable, Generator, Iterator
from functools import cache, partial

import numpy as np

from mpecopt.engine.nlp_solvers import may_use_ipopt, uses_interior
from mpecopt.engine.nlps import solve_nlp, solve_relaxed, warm_start
from mpecopt.engine.paths import Station, follow_path
from mpecopt.engine.run import Run
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.methods.branches import Branches, Candidate
from mpecopt.methods.two_phase import equilibrium, pacing
from mpecopt.methods.two_phase.phase_one import Search, nearby
from mpecopt.methods.two_phase.phase_two import PhaseTwoOptions, phase_two
from mpecopt.nlp.interior.starts import ColdStart
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.nlp.relaxed import L1, SCHOLTES
from mpecopt.nlp.stall import StallTest
from mpecopt.nlp.tuning import Accuracy, NlpSettings
from mpecopt.problem import Vector

ITERATIONS = 400  # of one path
NEARLY_FEASIBLE = 3e-2  # a path that ends so near is rounded all the same
FIRST_ROUNDING = 5e-4  # until tau is smaller, the barrier hides which side of a pair is the lower
NEAR_RESCUE = 0.05  # relative; from a worse point Phase II would crawl, so other paths go first
LAST_TAU = 5e-7
PENALTIES = (10, 1e3)  # times the largest multiplier of a product
PENALTY = NlpSettings(stall_test=StallTest(60, absolute=1e-6), iterations=80)
FEASIBILITY = ColdStart(weight=1e-3, mu=1, delta=1e-4, push=1)
SAME_PLACE = 0.7  # the cosine between two vectors of violations, whose rows are weighted unalike
CONFIRMATION = NlpSettings(Accuracy.ROUGH, iterations=100, doubtful=True)


def along_paths(search: Search) -> Iterator[Candidate]:
    run, least_violation = search.run, cache(partial(_end_without_objective, search.run))
    for settings in search.pace.paths if _has_paths(run) else ():
        search.followed.append(settings)
        path = follow_path(run, settings, ITERATIONS)
        end = yield from rounded(run, path, search.pace)
        if end and _is_infeasible(end) and _is_confirmed(run, end, least_violation):
            search.conflict = True
            return


def in_users_units(search: Search, rules: PhaseTwoOptions) -> Iterator[Candidate]:
    """The scale factors are fitted at the start, and a modeller may have known better."""
    run, model = search.run, search.run.form.model
    is_our_choice = run.options.scale is None and model.scaling is model.fitted
    has_paths = search.pace.unscaled_paths and _has_paths(run)
    if search.conflict or model.is_restricted or not (is_our_choice and has_paths):
        return
    start = run.start.as_start()
    form = NormalForm(model.rescaled(model.fitted, False), start.x)
    for settings in search.pace.unscaled_paths:
        plain = run.on(form, start)
        for candidate in rounded(plain, follow_path(plain, settings, ITERATIONS), search.pace):
            found = phase_two(plain.hurried(), candidate, rules)
            point = run.on(run.form, found.point.as_start(found.best_multipliers)).start
            if point.feasible:
                yield Candidate.at(point)


def without_objective(search: Search) -> Iterator[Candidate]:
    """A steep or unbounded objective can keep any relaxation from coming near its rows."""
    run = search.run
    if uses_interior(run) and not (search.conflict or run.best.point.feasible):
        yield from rounded(run, follow_path(run, FEASIBILITY, ITERATIONS, with_objective=False))


def rounded(
    run: Run, path: Iterator[Station], pace: pacing.Pace | None = None
) -> Generator[Candidate, None, Station | None]:
    """The feasible points on the branches near a path. Returns its last station.

    Without a pace, the only try at each station is the nearest branch.
    """
    branches, before, held, station = Branches(run), run.start, list[Candidate](), None
    by_lpec, persists = (pace.rounds_by_lpec, pace.persists) if pace else (False, True)
    for station in path:
        point = station.solution.point
        if not (point and (station.solution.solved or point.infeasibility <= NEARLY_FEASIBLE)):
            break
        if pace and station.solution.iterate.status is NlpStatus.STALLED:
            for rescue in equilibrium.with_leader_at(run, point, briefly=True):
                if persists or rescue.point.gain_over(point) > -NEAR_RESCUE:
                    yield rescue
        is_ripe = station.tau <= FIRST_ROUNDING or not len(run.form.pairs)
        for near in _points_to_round(run, station, point) if is_ripe else ():
            if candidate := nearby(run, branches, near, NlpStatus.SOLVED, by_lpec):
                held.append(candidate)
                # Phase II would pay dearly for a poor rounding, which a nearer point repairs.
                if near.feasible or not pacing.loses_much(candidate.point, point, before):
                    yield min(held, key=lambda each: each.point.objective)
                    held.clear()
                    if not persists:
                        return station
        if station.tau <= LAST_TAU:  # smaller products drown in the rows' tolerance
            break
        before = point
    yield from sorted(held, key=lambda each: each.point.objective)[:1]
    return station


def _points_to_round(run: Run, station: Station, point: Point) -> Iterator[Point]:
    """The station's own, and late on the path, the solutions of exact penalties near it.

    Where both sides of a pair fall like the root of tau, rounding picks sides that may conflict.
    A penalty closes the pairs while the rows still hold.
    """
    yield point
    products = station.solution.iterate.multipliers
    is_last = station.tau <= LAST_TAU or station.solution.iterate.status is NlpStatus.STALLED
    if not is_last or products is None or not len(run.form.pairs):
        return
    weight = max(float(products[-len(run.form.pairs) :].max()), run.form.model.typical.objective)
    for factor in PENALTIES:
        nlp = L1.at(run.form.nlp, run.form.pairs, tau := 1 / (factor * weight))
        found = solve_nlp(run, L1.name, nlp, warm_start(point), PENALTY, tau).point
        if not found or found.infeasibility > point.infeasibility:
            return
        yield (point := found)


def _has_paths(run: Run) -> bool:
    return uses_interior(run) and run.options.phase1 in ("scholtes", "start")


def _is_infeasible(station: Station) -> bool:
    return station.solution.iterate.status is NlpStatus.INFEASIBLE


def _end_without_objective(run: Run) -> Station | None:
    path = follow_path(run, FEASIBILITY, ITERATIONS, with_objective=False)
    return next((each for each in path if each.tau < LAST_TAU or not each.solution.solved), None)


def _is_confirmed(run: Run, end: Station, least_violation: Callable[[], Station | None]) -> bool:
    """Whether a path without the objective violates the same rows and pairs, and Ipopt agrees.

    Where a feasible model merely traps two paths, it does so in different places.
    """
    other = least_violation()
    if not (other and _is_infeasible(other) and may_use_ipopt(run)):
        return False
    if not ((first := end.solution.point) and (second := other.solution.point)):
        return False
    one, another = _violations(first, end.tau), _violations(second, other.tau)
    if one @ another <= SAME_PLACE * np.linalg.norm(one) * np.linalg.norm(another):
        return False
    solution = solve_relaxed(run, SCHOLTES, other.tau, Iterate(second.z), CONFIRMATION)
    return solution.iterate.status is NlpStatus.INFEASIBLE


def _violations(point: Point, tau: float) -> Vector:
    nlp, pairs = point.form.nlp, point.form.pairs
    outside = point.rows - np.clip(point.rows, nlp.row_lower, nlp.row_upper)
    return np.append(outside, np.maximum(pairs.sides(point.z).prod(axis=0) - tau, 0.0))
