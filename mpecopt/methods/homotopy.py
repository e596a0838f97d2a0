"""A sequence of relaxed NLPs with falling tau, each started from the one before."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpecopt.engine.nlps import NlpSolution, solve_relaxed
from mpecopt.engine.run import Run
from mpecopt.formulation import starts
from mpecopt.formulation.point import Point
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.nlp.relaxed import Relaxation
from mpecopt.nlp.tuning import NlpSettings
from mpecopt.problem import EvaluationError

PAPER_FACTOR, BOLD_FACTOR = 0.1, 0.01
# The paper's fifteen steps end here. Sides of sqrt(tau) are then far under feastol.
LEAST_TAU = 1e-14
RUNAWAY = 1e4  # an unsolved NLP that ends this many times as far out is no start for the next
OUTWEIGHS = 1e6  # a penalty's slope, relative to the objective's
APART = 1e-3  # a smaller residual may be Ipopt's inaccuracy at such a weight


def first_iterate(run: Run, start: Point) -> Iterate:
    """Off the bounds if the model allows, since Ipopt scales it by its gradients at the start."""
    try:
        x = starts.defined(run.form.model, starts.inside(run.form.model, start.x))
    except EvaluationError:
        return Iterate(start.z)
    return Iterate(run.form.lift(x, run.form.model.rows(x)))


def homotopy(
    run: Run, relaxation: Relaxation, start: Point, settings: NlpSettings, bold: bool
) -> Iterator[NlpSolution]:
    """A bold homotopy takes long steps in tau for as long as its NLPs are solved.

    The settings's stall_test applies to the first NLP alone.
    """
    options, iterate, before = run.options, first_iterate(run, start), math.inf
    tau, least = options.tau, LEAST_TAU * min(options.tau, 1.0)
    while tau > least / 2:
        solution = solve_relaxed(run, relaxation, tau, iterate, settings)
        stuck = bool(solution.point and solution.solved and _stuck(solution.point, tau, before))
        yield replace(solution, stuck=stuck)
        if stuck or run.spent:
            return
        before = solution.point.infeasibility if solution.point else math.inf
        settings = replace(settings, stall_test=None)
        bold = bold and solution.solved
        if solution.solved:
            iterate = solution.iterate
        elif solution.point and not _ran_away(iterate, solution.iterate):
            iterate = Iterate(solution.iterate.z)
        if options.tau_factor or not bold:
            tau *= options.tau_factor or PAPER_FACTOR
            continue
        if not relaxation.is_penalty:  # a tau above all products would change nothing
            largest = run.form.pairs.sides(iterate.z).prod(axis=0).max(initial=0.0)
            tau = min(tau, max(largest, least / BOLD_FACTOR))
        tau *= PAPER_FACTOR if settings.centred else BOLD_FACTOR


def _stuck(point: Point, tau: float, before: float) -> bool:
    """Whether a penalty that outweighs the objective has left the pairs as far apart as before."""
    apart = point.infeasibility
    outweighs = apart / tau > OUTWEIGHS * max(
        np.abs(point.gradient).max(), point.form.model.objective_scale
    )
    return apart > APART and outweighs and math.isclose(apart, before, rel_tol=1e-2)


def _ran_away(start: Iterate, end: Iterate) -> bool:
    before, after = (float(np.abs(each.z).max(initial=1.0)) for each in (start, end))
    return end.status is NlpStatus.DIVERGED or after > RUNAWAY * before
