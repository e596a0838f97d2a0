"""Phase II (Section 3.4): from a feasible point to a B-stationary one, a branch at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mpecopt.certification.curvature import negative_curvature
from mpecopt.certification.gate import RADII, Gate
from mpecopt.certification.judge import SADDLE, uncertified
from mpecopt.engine.lpecs import descent_goal, partition, plain_lpec, solve_lpec
from mpecopt.engine.run import LOCAL_LPEC_SOLVERS, Run
from mpecopt.engine.verdict import Verdict
from mpecopt.lpec.big_m import TOLERANCE
from mpecopt.lpec.linearise import CURVATURE, LOOSE, Linearisation
from mpecopt.methods.branches import Branches, Candidate
from mpecopt.methods.two_phase import accuracy
from mpecopt.methods.two_phase.extrapolation import extrapolate
from mpecopt.nlp.tuning import NlpSettings
from mpecopt.options import Options
from mpecopt.problem import Mask, Vector
from mpecopt.result import Status

NEGLIGIBLE_LIMIT = 5
# Where the NLPs gain no more than this from a descent step, its slope is what curvature leaves
# near a flat minimum. The gate then allows for all of the curvature.
FLAT_GAIN = 1e-7


@dataclass(frozen=True, kw_only=True)
class PhaseTwoOptions:
    """Phase II's part of a strategy. Gains are relative."""

    outer_limit: int
    cheap_proofs: bool = False  # the NLP's multipliers before any LP, and all LPs before any MILP
    nlps_first: bool = False  # whether the point is polished before any LP, and LPs are few
    # Where no constraint qualification holds, the LPEC descends for ever while the branches gain
    # only rounding errors. A few such gains in a row end the phase.
    negligible_gain: float = 0.0
    # A point can owe its lower objective to its residuals alone. A branch solution that ties with
    # it is the answer if it can be certified.
    tie: float = 0.0
    extrapolates: bool = False  # whether a descent step that no branch follows is taken by force
    sharpens: bool = False  # whether a certified point is polished where a plain test would ask it
    repairs: int = 3  # of a point that fails in its own scale factors; each moves those a little


def phase_two(run: Run, current: Candidate, rules: PhaseTwoOptions) -> Verdict:
    run, outer, negligible, saddle = run.during("II"), 0, 0, None
    limit = rules.outer_limit if run.options.maxit is None else run.options.maxit
    while True:
        after = _inner_loop(run, current, rules, outer < limit and negligible < NEGLIGIBLE_LIMIT)
        if isinstance(after, Verdict) and after.certificate:
            certified = (
                accuracy.sharpened(run, after, not rules.nlps_first) if rules.sharpens else after
            )
            if (direction := negative_curvature(certified)) is None:
                return certified
            saddle = replace(certified, detail=SADDLE)
            if not (outer < limit and (lower := extrapolate(run, certified.point, direction))):
                return certified if outer < limit and not run.spent else saddle
            after = lower
        if isinstance(after, Verdict):
            if outer == limit:
                after = Verdict(Status.ITERATION_LIMIT, current.point, descent=after.descent)
            return saddle or after
        slight = after.point.gain_over(current.point) < rules.negligible_gain
        current, outer, negligible = after, outer + 1, negligible + 1 if slight else 0


def _inner_loop(
    run: Run, current: Candidate, rules: PhaseTwoOptions, may_move: bool
) -> Verdict | Candidate:
    """Shrinks the radius until the LPEC certifies the point, or names a branch with a lower one."""
    gate, branches = Gate(run, *current), Branches(run)
    costly = rules.nlps_first and _is_exact(run.options)
    certified = gate.by_multipliers() if rules.cheap_proofs else None
    if costly and may_move and not (certified or gate.holds_on_branch()):
        current = accuracy.refined(run, current)  # an LP would only find what the NLP has left
        certified = (gate := Gate(run, *current)).by_multipliers()
    if certified:
        return certified
    point, branch = current
    for radius, nodes, checks in _narrowest(run.options) if costly else _lpecs(run.options, rules):
        if checks and (certified := gate.at_radius(radius, nodes)):
            return certified
        if not may_move:
            continue
        at, step, proposed = _proposal(run, current, radius, nodes, gate if checks else None)
        if step is None or proposed is None:
            continue
        stays = bool((proposed == branch).all())
        lower = branches.attempt(
            proposed, point, accuracy.polish(run, at, step) if stays else NlpSettings()
        )
        flat = stays and lower and abs(lower.point.gain_over(point)) < FLAT_GAIN
        for share in (CURVATURE, LOOSE) if flat else ():
            if lower and (certified := Gate(run, *lower, share).by_multipliers()):
                return certified
        if lower and lower.point.objective < point.objective:
            return lower
        ties = lower and lower.point.gain_over(point) > -rules.tie
        if lower and ties and rules.nlps_first and not stays:
            return lower  # the next iteration polishes it before any LP
        if lower and ties and (certified := Gate(run, *lower).attempt(nodes)):
            return certified
    if (
        may_move
        and rules.extrapolates
        and gate.last
        and (step := gate.last.decision.step) is not None
    ):
        lower = extrapolate(run, point, step * point.scales)
        if lower:
            return lower
    if may_move and (certified := Gate(run, point, branch, LOOSE).attempt(0)):
        return certified
    return uncertified(run, point, gate.last)


def _proposal(
    run: Run, current: Candidate, radius: float, nodes: int, gate: Gate | None
) -> tuple[Linearisation, Vector | None, Mask | None]:
    """A descent step and its branch: that of the gate's last trial, or of an LPEC of its own."""
    options = run.options
    if gate and gate.last:
        at, step = gate.last.at, gate.last.decision.step
        branch = None if step is None else at.lpec.branch_of(step, TOLERANCE)
        if step is None or options.early_stop:
            return at, step, partition(run, at, step, branch)
    else:
        at = plain_lpec(run, current.point, radius, current.branch, options.lpec == "reduced")
        step = branch = None
    if (best := solve_lpec(run, at, descent_goal(run, nodes))).slope < -options.opttol:
        step, branch = best.step, best.branch
    return at, step, partition(run, at, step, branch)


def _is_exact(options: Options) -> bool:
    return options.lpec == "full" and options.lpec_solver not in LOCAL_LPEC_SOLVERS


def _narrowest(options: Options) -> Iterator[tuple[float, int, bool]]:
    """Where each LP counts, the LPEC with the fewest open pairs goes first, and to its end."""
    yield from ((RADII[-1], 0, True), (RADII[-1], options.nodelim, True), (RADII[0], 0, True))


def _lpecs(options: Options, rules: PhaseTwoOptions) -> Iterator[tuple[float, int, bool]]:
    """Each LPEC of an outer iteration: its radius, its node limit, and whether it can certify.

    Only the full LPEC, solved globally at one of the certificate's radii, can. Any other merely
    proposes a branch, and is followed by one that can.
    """
    exact = _is_exact(options)
    radii = [options.radius * options.radius_factor**inner for inner in range(options.inner_maxit)]
    if rules.cheap_proofs:  # below feastol, all radii give the same LPEC
        radii = radii[:1] + [radius for radius in radii[1:] if radius > options.feastol / 2]
    lps_first = rules.cheap_proofs and options.early_stop and exact
    for nodes in (0, options.nodelim) if lps_first else (options.nodelim,):
        unchecked = list(RADII)
        for radius in radii:
            if not (exact and any(math.isclose(radius, each) for each in unchecked)):
                yield radius, nodes, False
            while unchecked and (radius < unchecked[0] or math.isclose(radius, unchecked[0])):
                yield unchecked.pop(0), nodes, True
        for radius in unchecked:
            yield radius, nodes, True
