"""The local solves of a global search. They certify its points, and may replace the incumbent."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mpecopt.engine.run import Run, unseen
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation.starts import Start
from mpecopt.methods.branches import Candidate
from mpecopt.methods.strategy import PRESETS
from mpecopt.methods.two_phase.phase_two import phase_two
from mpecopt.problem import EvaluationError, Vector
from mpecopt.result import Minimum, Status
from mpecopt.search.bounding.gap import Gap
from mpecopt.search.confirmation import confirmed
from mpecopt.search.continuous import solve_continuous
from mpecopt.search.local import search_locally

BRIEF_ITERATIONS = 60  # for each NLP on a branch that may be unbounded
SLID = 1e-5  # relative; a polish that loses more has left the point that it began at
RAN_OFF = 1e12  # times as far out as the best point; an infimum there is not attained


def solve_first(gap: Gap, explore: bool) -> None:
    run = gap.run
    local = replace(run, options=replace(run.options, method="mpecopt", explore=explore))
    run.findings.best = confirmed(local, search_locally(local))
    gap.see(run.best)


def polish(gap: Gap, x: Vector, value: float, briefly: bool) -> None:
    """Phase II and the gate, from the branch of x and with its integers. `value` is that of x."""
    run, ipopt = gap.run, {"max_iter": BRIEF_ITERATIONS} if briefly else {}
    found = _from(gap, Start.at(run.form.model, x), ipopt={**ipopt, **run.options.ipopt})
    if value < math.inf and not (
        briefly or (found and found.value < value + SLID * gap.size(value))
    ):
        own = _from(gap, Start.at(run.form.model, x), _descend)
        found = own if own and own.point.feasible and (not found or own.beats(found)) else found
    if found and found.certificate and run.best.certificate and not gap.to_the_end:
        reach = RAN_OFF * np.abs(run.best.point.user_x).max(initial=1.0)
        if np.abs(found.point.user_x).max() > reach:
            objective = found.point.in_user_terms()[0]
            gap.notes = [f"the objective nears {objective:.7g} as a variable runs away"]
            return
    _consider(gap, found)


def explore(gap: Gap) -> None:
    """The local search for lower minima, from the best point."""
    best = gap.run.best
    _consider(gap, _from(gap, best.point.as_start(best.best_multipliers), explore=True))


def start_elsewhere(gap: Gap, starts: int) -> None:
    run = gap.run
    # The user did not ask for these starts, and may not expect the process to fork.
    options = {"explore": False, "multistart": starts, "threads": run.options.threads or 1}
    start = run.start.as_start(branch=run.start_branch)
    inner = replace(run, phase="global").on(run.form, start, unseen, method="mpecopt", **options)
    _consider(gap, search_locally(inner))


def _from(
    gap: Gap, start: Start, method: Callable[[Run], Verdict] = solve_continuous, **changes: Any
) -> Verdict | None:
    run, form, caveat = replace(gap.run, phase="II"), gap.run.form, ""
    if len(form.model.integers):  # binaries alone are pairs, and the proof covers them
        from mpecopt.search.integers.lattice import Lattice
        from mpecopt.search.integers.subproblems import HELD_FIXED

        form, caveat = Lattice(form).fixed_near(start.x), HELD_FIXED
    options = {"method": "mpecopt", "phase1": "start", "explore": False, "multistart": 0} | changes
    try:
        inner = run.on(form, start, unseen, **options)
    except EvaluationError:
        return None
    return replace(method(inner), caveat=caveat)


def _descend(run: Run) -> Verdict:
    """From the start itself. An interior-point method would first leave it, and maybe its basin."""
    if not run.start.feasible:
        return run.best
    try:
        return phase_two(run, Candidate.at(run.start), PRESETS[run.options.preset].phase_two)
    except Halt as halt:
        return halt.verdict


def _consider(gap: Gap, found: Verdict | None) -> None:
    run, best = gap.run, gap.run.best
    if not found:
        return
    gap.see(found)
    if found.certificate and found.beats(best):
        gap.see(found := confirmed(run, found))
        if best.certificate and not (found.certificate or gap.to_the_end):
            objective = found.point.in_user_terms()[0]
            gap.notes = [
                f"a feasible point without a certificate has the objective {objective:.7g}"
            ]
    if found.status is Status.UNBOUNDED:
        gap.bound, gap.is_unbounded = -math.inf, True
        if gap.to_the_end or not best.certificate:
            run.findings.best = found
        else:
            gap.notes = ["the problem appears unbounded on another branch"]
    elif found.point.feasible and (found.certificate or gap.to_the_end or not best.certificate):
        new = Minimum(found.point.in_user_terms()[0], found.point.user_x, starts=0)
        minima = (new, *best.minima) if best.minima and found.certificate else ()
        if found.beats(best):
            run.findings.best = replace(found, minima=minima)
    gap.show()
