"""The NLPs of a run: solved with the right settings, judged in the user's model, and logged."""

import math
import time
from dataclasses import dataclass

import numpy as np

from mpecopt.engine.run import PastNlp, Run
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation.nlp import Nlp
from mpecopt.formulation.point import Point
from mpecopt.nlp import ipopt, tuning
from mpecopt.nlp.branch import branch_nlp
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.nlp.patience import Watch
from mpecopt.nlp.relaxed import Relaxation
from mpecopt.nlp.tuning import Demand
from mpecopt.problem import EvaluationError, Mask
from mpecopt.result import Status, Step

# Iterates that diverge show unboundedness only if they take the objective this far down with them,
# relative to its size at the start: 1/x lets them diverge too.
UNBOUNDED_FALL = 1e9
# Rows cannot hold to feastol at such a point, only relative to the size of their terms.
RELATIVE_FEASIBILITY = 1e-12


@dataclass(frozen=True)
class NlpSolution:
    iterate: Iterate
    point: Point | None  # None where the model is undefined
    stuck: bool = False  # whether it is a penalty's, and shows that no weight joins the pairs

    @property
    def solved(self) -> bool:
        return (
            self.iterate.status in (NlpStatus.SOLVED, NlpStatus.FEASIBLE) and self.point is not None
        )


def warm_start(point: Point) -> Iterate:
    if point.multipliers is None:
        return Iterate(point.z)
    reduced = point.reduced_gradient(point.multipliers)
    return Iterate(point.z, point.multipliers, np.maximum([reduced, -reduced], 0.0))


def solve_relaxed(
    run: Run, relaxation: Relaxation, tau: float, start: Iterate, demand: Demand
) -> NlpSolution:
    nlp = relaxation.at(run.form.nlp, run.form.pairs, tau)
    return solve_nlp(run, relaxation, nlp, start, demand, tau)


def solve_branch(
    run: Run, branch: Mask, start: Iterate, demand: Demand | None = None
) -> Point | None:
    """The branch's solution if that is feasible. A patient demand takes an unfinished one too."""
    nlp, demand = branch_nlp(run.form.nlp, run.form.pairs, branch), demand or Demand()
    solution = solve_nlp(run, "branch", nlp, start, demand)
    usable = run.feasible(solution.point) and (solution.solved or demand.patience is None)
    return solution.point if usable else None


def solve_nlp(
    run: Run,
    kind: Relaxation | str,
    nlp: Nlp,
    start: Iterate,
    demand: Demand,
    tau: float | None = None,
) -> NlpSolution:
    """Ends the run if time is up, or if the NLP shows that the problem is unbounded."""
    run.check_time()
    if run.spent:
        return NlpSolution(Iterate(start.z, status=NlpStatus.SKIPPED), None)
    began, form, options = time.monotonic(), run.form, run.options
    if run.tuned:
        limit, warm = (
            min(demand.iterations, run.allowance.iterations),
            start.multipliers is not None,
        )
        settings = tuning.tuned(demand.accuracy, limit, warm, run.start.scale)
    else:
        settings, start = tuning.PAPER, Iterate(start.z)
    if form.model.problem.hessian is None:
        settings = {**settings, **tuning.WITHOUT_HESSIAN}
    watch = Watch(demand.patience, demand.crawl)
    iterate = ipopt.solve(nlp, start, {**settings, **options.ipopt}, run.deadline, watch)
    multipliers = iterate.multipliers
    if multipliers is not None:
        multipliers = np.nan_to_num(multipliers[: len(form.nlp.row_lower)], posinf=0, neginf=0)
    try:
        point = Point(form, iterate.z[: form.model.n], multipliers)
    except EvaluationError:
        point = None
    relaxation, name = (None, kind) if isinstance(kind, str) else (kind, kind.name)
    objective = point.objective if point else math.nan
    run.ledger.nlps.append(PastNlp(relaxation, iterate.status, objective))
    run.record(
        Step(
            phase=run.phase,
            kind=name,
            parameter=tau,
            objective=form.model.sense * objective,
            infeasibility=point.infeasibility if point else math.nan,
            biactive=point.biactive(options.feastol) if point else 0,
            seconds=time.monotonic() - began,
            outcome=iterate.status.value,
            iterations=iterate.iterations,
        )
    )
    if point and _unbounded(run, iterate, point):
        raise Halt(Verdict(Status.UNBOUNDED, point))
    if point:
        run.offer(point)
    run.check_time()
    return NlpSolution(iterate, point)


def _unbounded(run: Run, iterate: Iterate, point: Point) -> bool:
    form, nlp, feastol = run.form, run.form.nlp, run.options.feastol
    floor = -UNBOUNDED_FALL * max(run.start.scale, abs(run.start.objective))
    if iterate.status is not NlpStatus.DIVERGED or point.objective >= floor:
        return False
    z, (rows, columns) = iterate.z[: len(point.z)], nlp.jacobian_structure
    values = form.rows(z, point.user_rows)
    terms = np.bincount(rows, np.abs(point.jacobian * z[columns]), len(values))
    excess = np.maximum(nlp.row_lower - values, values - nlp.row_upper)
    rows_hold = (excess <= np.maximum(feastol, RELATIVE_FEASIBILITY * terms)).all()
    return bool(rows_hold and form.pairs.residual(z) <= feastol)
