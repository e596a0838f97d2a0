"""Phase II (Section 3.4): from a feasible point to a B-stationary one, a branch at a time."""

import math
from collections.abc import Iterator

from mpecopt import certificate
from mpecopt.lpec.linearise import full_lpec, reduced_lpec
from mpecopt.lpec.program import Answer
from mpecopt.lpec.subproblem import LOCAL_SOLVERS, descent_goal, partition, solve_lpec
from mpecopt.nlp.subproblem import solve_branch, warm_start
from mpecopt.nlp.tuning import Accuracy, Demand
from mpecopt.options import Options
from mpecopt.outcome import Outcome
from mpecopt.point import Point
from mpecopt.problem import Mask
from mpecopt.result import Status
from mpecopt.run import Run

OUTER_LIMIT, PAPER_OUTER_LIMIT = 100, 25
# Where no constraint qualification holds, the LPEC descends for ever while the branches gain only
# rounding errors. So many gains in a row of this relative size end the phase.
NEGLIGIBLE, NEGLIGIBLE_LIMIT = 1e-10, 5
# A point can owe its lower objective to its residuals alone. A branch solution that ties with it
# is never moved to, but it is the answer if it can be certified.
TIE = 1e-7


def phase_two(run: Run, point: Point, branch: Mask) -> Outcome:
    options, outer, negligible = run.options, 0, 0
    run.phase = "II"
    limit = options.maxit
    if limit is None:
        limit = OUTER_LIMIT if options.shortcuts else PAPER_OUTER_LIMIT
    while True:
        if options.shortcuts and (certified := certificate.by_multipliers(run, point)):
            return certified
        may_move = outer < limit and negligible < NEGLIGIBLE_LIMIT
        ending = _inner_loop(run, point, branch, may_move)
        if isinstance(ending, Outcome):
            if outer == limit and ending.certificate is None:
                return Outcome(Status.ITERATION_LIMIT, point, descent=ending.descent)
            return ending
        slight = options.shortcuts and ending[0].gain_over(point) < NEGLIGIBLE
        negligible = negligible + 1 if slight else 0
        point, branch = ending
        outer += 1


def _inner_loop(
    run: Run, point: Point, branch: Mask, may_move: bool
) -> Outcome | tuple[Point, Mask]:
    """Shrinks the radius until the LPEC certifies the point, or names a branch with a lower one."""
    options, tried = run.options, set()
    last_check = certificate.RADII[0], Answer()
    for radius, nodes, checks in _lpecs(options):
        form = full_lpec if checks or options.lpec == "full" else reduced_lpec
        lpec = form(point, radius, options.feastol, branch)
        answer = solve_lpec(run, point, radius, lpec, descent_goal(run, nodes, checks))
        if checks:
            if certified := certificate.gate(run, point, radius, answer):
                return certified
            last_check = radius, answer
        if not may_move or answer.slope >= -options.opttol:
            continue
        proposed = partition(run, point, radius, lpec, answer)
        if proposed is None or proposed.tobytes() in tried:
            continue
        tried.add(proposed.tobytes())
        accuracy = Accuracy.POLISH if (proposed == branch).all() else Accuracy.FINE
        lower = solve_branch(run, proposed, warm_start(point), Demand(accuracy))
        if lower and lower.objective < point.objective:
            return lower, proposed
        if options.shortcuts and lower and lower.gain_over(point) > -TIE:
            goal = descent_goal(run, nodes, for_certificate=True)
            if isinstance(verdict := certificate.attempt(run, lower, goal), Outcome):
                return verdict
    return certificate.uncertified(run, point, *last_check)


def _lpecs(options: Options) -> Iterator[tuple[float, int, bool]]:
    """Each LPEC of an outer iteration: its radius, its node limit, and whether it can certify.

    Only the full LPEC, solved globally at one of the certificate's radii, can. Any other merely
    proposes a branch, and is followed by one that can.
    """
    exact = options.lpec == "full" and options.lpec_solver not in LOCAL_SOLVERS
    radii = [options.radius * options.radius_factor**inner for inner in range(options.inner_maxit)]
    if options.shortcuts:  # below feastol, all radii give the same LPEC
        radii = radii[:1] + [radius for radius in radii[1:] if radius > options.feastol / 2]
    lps_first = options.shortcuts and options.early_stop and exact
    for nodes in (0, options.nodelim) if lps_first else (options.nodelim,):
        unchecked = list(certificate.RADII)
        for radius in radii:
            if not (exact and any(math.isclose(radius, each) for each in unchecked)):
                yield radius, nodes, False
            while unchecked and (radius < unchecked[0] or math.isclose(radius, unchecked[0])):
                yield unchecked.pop(0), nodes, True
        for radius in unchecked:
            yield radius, nodes, True
