"""Phase II (Section 3.4): from a feasible point to a B-stationary one, a branch at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from mpecopt.certification import gate
from mpecopt.engine.lpecs import LOCAL_SOLVERS, descent_goal, partition, solve_lpec
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.lpec.linearise import full_lpec, reduced_lpec
from mpecopt.lpec.program import LpecSolution
from mpecopt.methods.branches import Branches, Candidate
from mpecopt.nlp.tuning import Accuracy, Demand
from mpecopt.options import Options
from mpecopt.result import Status

NEGLIGIBLE_LIMIT = 5


@dataclass(frozen=True, kw_only=True)
class Descending:
    """Phase II's part of a strategy. Gains are relative."""

    outer_limit: int
    cheap_proofs: bool = False  # Ipopt's multipliers before any LP, and all LPs before any MILP
    # Where no constraint qualification holds, the LPEC descends for ever while the branches gain
    # only rounding errors. A few such gains in a row end the phase.
    negligible_gain: float = 0.0
    # A point can owe its lower objective to its residuals alone. A branch solution that ties with
    # it is never moved to, but it is the answer if it can be certified.
    tie: float = 0.0


def phase_two(run: Run, current: Candidate, rules: Descending) -> Verdict:
    run, outer, negligible = run.during("II"), 0, 0
    limit = rules.outer_limit if run.options.maxit is None else run.options.maxit
    while True:
        if rules.cheap_proofs and (certified := gate.by_multipliers(run, current.point)):
            return certified
        after = _inner_loop(run, current, rules, outer < limit and negligible < NEGLIGIBLE_LIMIT)
        if isinstance(after, Verdict):
            if outer == limit and after.certificate is None:
                return Verdict(Status.ITERATION_LIMIT, current.point, descent=after.descent)
            return after
        slight = after.point.gain_over(current.point) < rules.negligible_gain
        current, outer, negligible = after, outer + 1, negligible + 1 if slight else 0


def _inner_loop(
    run: Run, current: Candidate, rules: Descending, may_move: bool
) -> Verdict | Candidate:
    """Shrinks the radius until the LPEC certifies the point, or names a branch with a lower one."""
    options, branches, (point, branch) = run.options, Branches(run), current
    last_check, relaxed = (gate.RADII[0], LpecSolution()), dict[float, LpecSolution]()
    for radius, nodes, checks in _lpecs(options, rules):
        form = full_lpec if checks or options.lpec == "full" else reduced_lpec
        lpec, goal = form(point, radius, options.feastol, branch), descent_goal(run, nodes, checks)
        solution = solve_lpec(run, point, radius, lpec, goal, relaxed.get(radius))
        if not nodes:
            relaxed[radius] = solution
        if checks:
            if certified := gate.certify(run, point, radius, solution):
                return certified
            last_check = radius, solution
        if not may_move or solution.slope >= -options.opttol:
            continue
        proposed = partition(run, point, radius, lpec, solution)
        same = proposed is not None and (proposed == branch).all()
        lower = branches.attempt(
            proposed, point, Demand(Accuracy.POLISH if same else Accuracy.FINE)
        )
        if lower and lower.point.objective < point.objective:
            return lower
        if lower and lower.point.gain_over(point) > -rules.tie:
            goal = descent_goal(run, nodes, for_certificate=True)
            if isinstance(verdict := gate.attempt(run, lower.point, goal), Verdict):
                return verdict
    return gate.uncertified(run, point, *last_check)


def _lpecs(options: Options, rules: Descending) -> Iterator[tuple[float, int, bool]]:
    """Each LPEC of an outer iteration: its radius, its node limit, and whether it can certify.

    Only the full LPEC, solved globally at one of the certificate's radii, can. Any other merely
    proposes a branch, and is followed by one that can.
    """
    exact = options.lpec == "full" and options.lpec_solver not in LOCAL_SOLVERS
    radii = [options.radius * options.radius_factor**inner for inner in range(options.inner_maxit)]
    if rules.cheap_proofs:  # below feastol, all radii give the same LPEC
        radii = radii[:1] + [radius for radius in radii[1:] if radius > options.feastol / 2]
    lps_first = rules.cheap_proofs and options.early_stop and exact
    for nodes in (0, options.nodelim) if lps_first else (options.nodelim,):
        unchecked = list(gate.RADII)
        for radius in radii:
            if not (exact and any(math.isclose(radius, each) for each in unchecked)):
                yield radius, nodes, False
            while unchecked and (radius < unchecked[0] or math.isclose(radius, unchecked[0])):
                yield unchecked.pop(0), nodes, True
        for radius in unchecked:
            yield radius, nodes, True
