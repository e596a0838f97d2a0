"""An LPEC by a homotopy on Ipopt (Appendix C). It may find a step, but never proves a bound."""

import numpy as np

from mpecopt.formulation.nlp import Nlp
from mpecopt.lpec.program import Goal, Lpec, LpecSolution
from mpecopt.nlp import ipopt
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.nlp.relaxed import RELAXATIONS
from mpecopt.nlp.tuning import Settings

TAUS = 0.1 ** np.arange(15)  # the homotopy of Section 5.1
COMPLEMENTARY = 1e-5  # in radii; near enough to read off a branch
SETTINGS: Settings = {"tol": 1e-9, "mu_strategy": "adaptive", "max_iter": 200}


def solve(lpec: Lpec, goal: Goal, relaxation: str) -> LpecSolution:
    n, nowhere = len(lpec.cost), np.zeros(0, np.intp)
    linear = Nlp(
        lower=lpec.lower,
        upper=lpec.upper,
        row_lower=lpec.row_lower,
        row_upper=lpec.row_upper,
        objective=lambda step: float(lpec.cost @ step),
        gradient=lambda _: lpec.cost,
        rows=lpec.times,
        jacobian=lambda _: lpec.values,
        hessian=lambda *_: np.zeros(0),
        jacobian_structure=(lpec.rows, lpec.columns),
        hessian_structure=(nowhere, nowhere),
    )
    pairs, iterate = lpec.pairs.select(lpec.open_pairs()), Iterate(np.zeros(n))
    for tau in TAUS:
        relaxed = RELAXATIONS[relaxation].at(linear, pairs, float(tau))
        iterate = ipopt.solve(relaxed, Iterate(iterate.z), SETTINGS, goal.deadline)
        if iterate.status is not NlpStatus.SOLVED:
            break
        step = iterate.z[:n]
        if pairs.residual(step) <= COMPLEMENTARY:
            branch = lpec.branch_of(step, COMPLEMENTARY)
            return LpecSolution(slope=linear.objective(step), step=step, branch=branch)
    return LpecSolution()
