"""The whole method (Algorithm 1): Phase I finds a feasible point, Phase II a B-stationary one."""

from dataclasses import replace
from itertools import islice

from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.methods.improve.paths import further_paths
from mpecopt.methods.strategy import Strategy
from mpecopt.methods.two_phase.confirmation import can_be_confirmed
from mpecopt.methods.two_phase.infeasible import no_feasible_point
from mpecopt.methods.two_phase.phase_one import Search
from mpecopt.methods.two_phase.phase_two import phase_two
from mpecopt.result import Status

EXPLORING = 0.8  # of the time limit


def two_phases(run: Run, strategy: Strategy) -> Verdict:
    strategy = strategy.for_size(run.form.nlp.nonzeros)
    search, stalled = Search(run, strategy.pace), list[Verdict]()
    for route in strategy.routes:
        for candidate in islice(route(search), strategy.attempts - len(stalled)):
            is_hard = stalled or len(search.followed) > 1
            verdict = phase_two(run.hurried() if is_hard else run, candidate, strategy.phase_two)
            if can_be_confirmed(run, verdict, strategy.phase_two):
                return _improved(search, verdict, strategy) if run.options.explore else verdict
            if verdict.status is Status.ITERATION_LIMIT:
                return verdict
            stalled.append(verdict)
        affordable = strategy.if_infeasible.iterations(run.form.nlp)
        if search.conflict and run.findings.iterations > affordable:
            break
    return min(
        stalled,
        key=lambda each: each.point.objective,
        default=no_feasible_point(run, search.conflict),
    )


def _improved(search: Search, verdict: Verdict, strategy: Strategy) -> Verdict:
    run, portfolio = search.run, strategy.further_paths.after(search.followed)
    run.keep(verdict)
    # The final check of the certificate may need the rest of the time.
    early = replace(
        run, options=replace(run.options, timelim=EXPLORING * run.options.timelim)
    ).hurried()
    try:
        further_paths(early.during("explore"), portfolio, strategy.phase_two)
        for improver in strategy.improvers:
            improver(early.during("explore"), strategy.phase_two)
    except Halt as halt:
        if halt.verdict.status is Status.UNBOUNDED:
            return replace(run.best, detail="the problem appears unbounded on another branch")
    return run.best
