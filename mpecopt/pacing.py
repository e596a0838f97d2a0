"""When Phase I rounds, and how long it waits for an NLP. None of this is in the paper."""

import math
from dataclasses import replace

import numpy as np

from mpecopt import budget
from mpecopt.nlp.patience import Patience
from mpecopt.nlp.program import Ending
from mpecopt.nlp.subproblem import Solution
from mpecopt.nlp.tuning import Accuracy, Demand
from mpecopt.point import Point
from mpecopt.run import Run

# One more step in tau costs less than a wrong branch, so a branch is chosen late: when the pairs
# hold to NEAR, or when each has one side under CLEAR times the other.
NEAR, CLEAR = 2e-4, 1e-2
NEARER = 2e-5  # a MILP must wait for this, since its binaries are the pairs still in doubt
# From so near, a right branch is feasible and then solved within so many iterations. A wrong or
# degenerate one takes hundreds, where the homotopy would get on with a dozen.
BRANCH_PATIENCE, BRANCH_ITERATIONS = 30, 60
# On a nonconvex problem, a relaxation can crawl downhill for hundreds of feasible iterations. The
# branch NLPs do that more cheaply, so it is cut short.
CRAWL_WORK, LEAST_CRAWL = 7e5, 25
NLP_WORK, LEAST_ITERATIONS = 3e6, 200  # a costly relaxation that stalls is restarted sooner
OUTWEIGHS = 1e6  # a penalty's slope, relative to the objective's
APART = 1e-3  # a smaller residual may be Ipopt's inaccuracy at such a weight


def worth_rounding(run: Run, point: Point, ending: Ending) -> bool:
    residual, sides = run.form.pairs.residual(point.z), run.form.pairs.sides(point.z)
    clear = (sides.min(axis=0) <= np.maximum(CLEAR * sides.max(axis=0), NEARER)).all()
    early = (clear or ending is Ending.FEASIBLE) and residual < run.options.phase1_radius
    return bool(residual <= NEAR or early or ending is Ending.DIVERGED)


def relaxed_demand(run: Run, kind: str, patience: Patience | None) -> Demand:
    demand = Demand(Accuracy.ROUGH, patience)
    if kind != "scholtes":  # a penalty is feasible before it has done its work
        return demand
    iterations = min(max(budget.affordable(run, NLP_WORK), LEAST_ITERATIONS), demand.iterations)
    crawl = max(budget.affordable(run, CRAWL_WORK), LEAST_CRAWL)
    return replace(demand, iterations=iterations, crawl=crawl)


def branch_demand(run: Run, point: Point, ending: Ending) -> Demand:
    """A branch has to be quick only if the relaxation has done most of its work."""
    if point.infeasibility > run.options.phase1_radius:
        return Demand()
    feasible = run.options.feastol / 10
    if ending is Ending.SOLVED:
        return Demand(patience=Patience(BRANCH_PATIENCE, feasible), iterations=BRANCH_ITERATIONS)
    return Demand(patience=Patience(2 * BRANCH_PATIENCE, NEAR))


def stuck(solution: Solution, before: float) -> bool:
    """Whether a penalty that outweighs the objective has left the pairs as far apart as before."""
    if not (solution.point and solution.solved and solution.tau):
        return False
    apart = solution.point.infeasibility
    outweighs = apart / solution.tau > OUTWEIGHS * solution.point.slope_unit
    return apart > APART and outweighs and math.isclose(apart, before, rel_tol=1e-2)
