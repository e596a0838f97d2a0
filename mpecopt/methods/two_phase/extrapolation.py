"""Leaves a point from which an NLP solver will not move, such as a saddle or the apex of a cone."""

import numpy as np

from mpecopt.engine.budget import Budget
from mpecopt.engine.nlps import solve_nlp
from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.formulation.sparse import uneven
from mpecopt.methods.branches import Candidate
from mpecopt.nlp.branch import branch_nlp
from mpecopt.nlp.iterate import Iterate
from mpecopt.nlp.stall import StallTest
from mpecopt.nlp.tuning import ITERATION_LIMIT, NlpSettings
from mpecopt.problem import Vector

# How far along the direction, and how far aside: a solver would never leave a plane of symmetry.
STEPS = ((0.3, 0.0), (0.01, 1e-3), (0.3, 0.1))
GAIN = 1e-8  # relative; a smaller one may come from the residuals alone
BUDGET = Budget(5e5, least=40)
PATIENCE = StallTest(40, absolute=1e-7)
LONG = NlpSettings(iterations=200)  # once, for a solve that gains much and is nearly feasible
MUCH, NEARLY = 1.0, 0.1


def extrapolate(run: Run, point: Point, direction: Vector) -> Candidate | None:
    """Starts afresh some way along the direction, on the branch that this leads into."""
    nlp, pairs = run.form.nlp, run.form.pairs
    settings = NlpSettings(
        stall_test=PATIENCE, iterations=min(BUDGET.iterations(nlp), ITERATION_LIMIT)
    )
    aside, prolonged = uneven(len(direction)) * point.scales, False
    for length, width in STEPS:
        z = np.clip(point.z + length * direction + width * aside, nlp.lower, nlp.upper)
        branch = pairs.nearest_branch(point.z + length * direction)
        # Even an unfinished solve will do, since Phase II goes on from it.
        on_branch = branch_nlp(nlp, pairs, branch)
        lower = solve_nlp(run, "branch", on_branch, Iterate(z), settings).point
        if lower and not lower.feasible and _is_on_its_way(lower, point) and not prolonged:
            lower = solve_nlp(run, "branch", on_branch, Iterate(lower.z), LONG).point
            prolonged = True
        if lower and lower.feasible and lower.gain_over(point) > GAIN:
            return Candidate(lower, branch)
    return None


def _is_on_its_way(reached: Point, left: Point) -> bool:
    return reached.gain_over(left) > MUCH and reached.infeasibility < NEARLY
