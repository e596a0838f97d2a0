"""What a classic method may claim: its point goes through the same gate as any other."""

from mpecopt import certificate
from mpecopt.nlp.program import Ending
from mpecopt.nlp.subproblem import Solution
from mpecopt.outcome import Outcome
from mpecopt.pacing import APART
from mpecopt.result import Status
from mpecopt.run import Run


def verdict(run: Run, last: Solution) -> Outcome:
    """Judges the last point, or if that is not feasible, the best one on the way."""
    point = last.point if last.point and run.feasible(last.point) else run.best.point
    if run.feasible(point):
        return certificate.judge(run, point)
    # A penalty is never infeasible. It shows that by a residual that no weight removes.
    if last.iterate.ending is Ending.INFEASIBLE or (last.solved and point.infeasibility > APART):
        return Outcome(Status.INFEASIBLE, point)
    if last.iterate.ending is Ending.UNDEFINED:
        return Outcome(Status.UNDEFINED, point, "Ipopt met a point where the model is undefined")
    if last.iterate.ending is Ending.DIVERGED:
        return Outcome(Status.FAILED, point, "the relaxed problem diverged")
    return Outcome(Status.ITERATION_LIMIT, point)
