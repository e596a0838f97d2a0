"""A sequence of relaxed NLPs with falling tau, each started from the one before."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpecopt import starts
from mpecopt.nlp.program import Ending, Iterate
from mpecopt.nlp.subproblem import Solution, solve_relaxed
from mpecopt.nlp.tuning import Demand
from mpecopt.point import Point
from mpecopt.problem import EvaluationError
from mpecopt.run import Run

PAPER_FACTOR, BOLD_FACTOR = 0.1, 0.01
# The paper's fifteen steps end here. Sides of sqrt(tau) are then far under feastol.
LEAST_TAU = 1e-14
RUNAWAY = 1e4  # an unsolved NLP that ends this many times as far out is no start for the next


def first_iterate(run: Run, start: Point) -> Iterate:
    """Off the bounds if the model allows, since Ipopt scales it by its gradients at the start."""
    try:
        x = starts.defined(run.form.model, starts.inside(run.form.model, start.x))
    except EvaluationError:
        return Iterate(start.z)
    return Iterate(run.form.lift(x, run.form.model.rows(x)))


def homotopy(run: Run, kind: str, start: Point, demand: Demand, bold: bool) -> Iterator[Solution]:
    """A bold homotopy takes long steps in tau for as long as its NLPs are solved.

    The demand's patience applies to the first NLP alone.
    """
    options, iterate = run.options, first_iterate(run, start)
    tau, least = options.tau, LEAST_TAU * min(options.tau, 1.0)
    while tau > least / 2:
        solution = solve_relaxed(run, kind, tau, iterate, demand)
        yield solution
        demand, bold = replace(demand, patience=None), bold and solution.solved
        if solution.solved:
            iterate = solution.iterate
        elif solution.point and not _ran_away(iterate, solution.iterate):
            iterate = Iterate(solution.iterate.z)
        if options.tau_factor or not bold:
            tau *= options.tau_factor or PAPER_FACTOR
            continue
        if kind == "scholtes":  # a tau above all products would change nothing
            largest = run.form.pairs.sides(iterate.z).prod(axis=0).max(initial=0.0)
            tau = min(tau, max(largest, least / BOLD_FACTOR))
        tau *= BOLD_FACTOR


def _ran_away(start: Iterate, end: Iterate) -> bool:
    before, after = (float(np.abs(each.z).max(initial=1.0)) for each in (start, end))
    return end.ending is Ending.DIVERGED or after > RUNAWAY * before
