"""A sequence of relaxed NLPs with falling tau, each started from the one before."""

from collections.abc import Iterator

from mpecopt import starts
from mpecopt.nlp.program import Ending, Iterate
from mpecopt.nlp.subproblem import Solution, solve_relaxed
from mpecopt.point import Point
from mpecopt.problem import EvaluationError
from mpecopt.run import Run

PAPER_FACTOR, BOLD_FACTOR = 0.1, 0.01
# The paper's fifteen steps end here. Sides of sqrt(tau) are then far under feastol.
LEAST_TAU = 1e-14


def first_iterate(run: Run, start: Point) -> Iterate:
    """Off the bounds if the model allows, since Ipopt scales it by its gradients at the start."""
    try:
        x = starts.defined(run.form.model, starts.inside(run.form.model, start.x))
    except EvaluationError:
        return Iterate(start.z)
    return Iterate(run.form.lift(x, run.form.model.rows(x)))


def homotopy(
    run: Run,
    kind: str,
    start: Iterate,
    factor: float,
    final: bool = False,
    tau: float | None = None,
) -> Iterator[Solution]:
    """After a failed NLP, tau falls by the paper's factor unless the user gave one."""
    tau = tau or run.options.tau
    least = LEAST_TAU * min(run.options.tau, 1.0)
    while tau > least / 2:
        solution = solve_relaxed(run, kind, tau, start, final)
        yield solution
        if solution.solved:
            start = solution.iterate
        else:
            factor = run.options.tau_factor or PAPER_FACTOR
            if solution.point and solution.iterate.ending is not Ending.DIVERGED:
                start = Iterate(solution.iterate.z)
        tau *= factor
