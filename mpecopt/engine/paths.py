"""The Scholtes relaxations as one interior-point run, in which tau falls with the barrier."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpecopt.engine import nlp_solvers
from mpecopt.engine.nlps import NlpSolution, recorded, reporter
from mpecopt.engine.run import Run
from mpecopt.nlp.interior.solver import InteriorPoint, Target
from mpecopt.nlp.interior.starts import ColdStart, cold
from mpecopt.nlp.relaxed import SCHOLTES, nearest
from mpecopt.nlp.stall import StallMonitor
from mpecopt.problem import EvaluationError

MU_FACTOR = 0.1**0.5
LATE_MU, LATE_ITERATIONS = 5e-6, 100  # a late station that takes longer is not worth reaching
STATION = 0.01  # the path is looked at each time that tau has fallen by this


class Station(NamedTuple):
    tau: float
    barrier: float  # how far the barrier may have raised the objective
    solution: NlpSolution


def follow_path(
    run: Run, settings: ColdStart, iterations: int, with_objective: bool = True
) -> Iterator[Station]:
    """From the run's start, for as long as each station is reached."""
    form, options = run.form, run.options
    if run.spent:
        return
    weight = settings.weight * nlp_solvers.objective_weight(run)
    settings = replace(settings, weight=weight, tau=settings.tau * options.tau)
    nlp = form.nlp if with_objective else nearest(form.nlp, run.start.z)
    try:
        relaxed = SCHOLTES.at(nlp, form.pairs, 0.0)
        problem, state = cold(relaxed, run.start.z, settings, len(form.pairs))
    except EvaluationError:
        return
    solver, share = InteriorPoint(problem, state, max(options.tau_factor or 0, MU_FACTOR)), 1.0
    while not run.spent:
        run.check_time()
        began, mu, tau = time.monotonic(), share * settings.mu, share * settings.tau
        limit = min(iterations, run.allowance.iterations)
        limit = min(limit, LATE_ITERATIONS) if mu < LATE_MU else limit
        monitor = StallMonitor(report=reporter(run, SCHOLTES.name))
        iterate = solver.advance(Target(mu, limit, None, run.deadline, monitor, options.nlp_log))
        if not with_objective:
            iterate = replace(iterate, multipliers=np.zeros(len(nlp.row_lower)))
        solution = recorded(run, SCHOLTES, iterate, tau, began, by_ipopt=False)
        yield Station(tau, mu * len(problem.program.bound) / problem.program.weight, solution)
        if not solution.solved:
            return
        share, iterations = share * (options.tau_factor or STATION), iterations - iterate.iterations
