"""NLPs in place of LPs. On a large model, a warm Ipopt needs less than a cold simplex method."""

import numpy as np

from mpecopt.certification.gate import Gate
from mpecopt.engine.nlps import solve_nlp, solve_relaxed, warm_start
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.point import Point
from mpecopt.methods.branches import Branches, Candidate
from mpecopt.nlp.branch import restricted
from mpecopt.nlp.relaxed import L1
from mpecopt.nlp.tuning import Accuracy, Demand

LARGE = 20_000  # nonzeros
BRIEF = Demand(iterations=50)
NEARLY_BIACTIVE = 1e-3  # in each side's natural size
GAIN = 1e-8  # relative; a smaller one may come from the residuals alone
PENALTY_TAU = 1e-4


def is_large(run: Run) -> bool:
    return run.form.nlp.nonzeros > LARGE


def joined(run: Run, relaxed: Point) -> Point | None:
    """A penalty moves the pairs that a relaxation has left in doubt onto branches that fit."""
    demand = Demand(Accuracy.ROUGH, iterations=BRIEF.iterations)
    return solve_relaxed(run, L1, PENALTY_TAU, warm_start(relaxed), demand).point


def without_biactive_pairs(run: Run, current: Candidate) -> Verdict | Candidate | None:
    """If to drop them gains nothing, that NLP's multipliers are strong. Else it names a branch."""
    (point, branch), form, pairs = current, run.form, run.form.pairs
    sizes = form.sizes(form.model.own.variables, form.model.own.rows)[pairs.index]
    if not (dropped := (pairs.sides(point.z) <= NEARLY_BIACTIVE * sizes).all(axis=0)).any():
        return None
    nlp = restricted(form.nlp, pairs, np.stack([~branch, branch]) & ~dropped)
    solution = solve_nlp(run, "node", nlp, warm_start(point), BRIEF)
    if not (relaxed := solution.point):
        return None
    for each in (Point(form, point.x, relaxed.multipliers, point.convex), relaxed):
        if each.gain_over(point) > -GAIN and (certified := Gate(run, each).by_multipliers()):
            return certified
    proposed = np.where(dropped, pairs.nearest_branch(relaxed.z), branch)
    if relaxed.gain_over(point) <= GAIN or (proposed == branch).all():
        return None
    lower = Branches(run).attempt(proposed, relaxed, BRIEF)
    return lower if lower and lower.point.gain_over(point) > GAIN else None
