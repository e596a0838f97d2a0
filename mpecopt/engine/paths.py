"""The Scholtes relaxations as one interior-point run, in which tau falls with the barrier."""

import time
from collections.abc import Iterator
from dataclasses import replace

from mpecopt.engine import nlp_solvers
from mpecopt.engine.nlps import NlpSolution, recorded, reporter
from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.nlp.interior.solver import InteriorPoint, Target
from mpecopt.nlp.interior.starts import ColdStart, cold
from mpecopt.nlp.relaxed import SCHOLTES
from mpecopt.nlp.stall import StallMonitor
from mpecopt.problem import EvaluationError

MU_FACTOR = 0.1**0.5
STATION = 0.01  # the path is looked at each time that tau has fallen by this
LEAST_TAU = 1e-12


def follow_path(
    run: Run, start: Point, settings: ColdStart, iterations: int
) -> Iterator[tuple[float, NlpSolution]]:
    """Each station's barrier parameter and solution, until one is not reached.

    The barrier parameter is in the objective's units and for all bounds together, so it says how
    far the barrier may have raised the objective.
    """
    form, options = run.form, run.options
    weight = settings.weight * nlp_solvers.objective_weight(run)
    settings = replace(settings, weight=weight, tau=settings.tau * options.tau)
    try:
        problem, state = cold(
            SCHOLTES.at(form.nlp, form.pairs, 0.0), start.z, settings, len(form.pairs)
        )
    except EvaluationError:
        return
    solver, share = InteriorPoint(problem, state, max(options.tau_factor or 0, MU_FACTOR)), 1.0
    while share * min(settings.tau, 1.0) > LEAST_TAU / 2 and not run.spent:
        run.check_time()
        began, mu = time.monotonic(), share * settings.mu
        limit = min(iterations, run.allowance.iterations)
        monitor = StallMonitor(report=reporter(run, SCHOLTES.name))
        iterate = solver.advance(Target(mu, limit, None, run.deadline, monitor, options.nlp_log))
        solution = recorded(run, SCHOLTES, iterate, share * settings.tau, began, by_ipopt=False)
        yield mu * len(problem.program.bound) / problem.program.weight, solution
        if not solution.solved:
            return
        share, iterations = share * (options.tau_factor or STATION), iterations - iterate.iterations
