"""A sequence of relaxed NLPs with falling tau, each started from the one before."""

from collections.abc import Iterator

from mpecopt.nlp.program import Ending, Iterate
from mpecopt.nlp.subproblem import Solution, solve_relaxed
from mpecopt.run import Run

PAPER_FACTOR, PAPER_STEPS = 0.1, 15
BOLD_FACTOR = 0.01
LEAST_TAU = 1e-15  # sides of sqrt(tau) are then far under any feastol


def homotopy(
    run: Run, kind: str, start: Iterate, tau: float, final: bool = False
) -> Iterator[Solution]:
    options = run.options
    factor = options.tau_factor or (BOLD_FACTOR if options.shortcuts else PAPER_FACTOR)
    for step in range(1000):
        solution = solve_relaxed(run, kind, tau, start, final)
        yield solution
        if solution.solved:
            start = solution.iterate
        else:
            factor = options.tau_factor or PAPER_FACTOR
            if solution.point and solution.iterate.ending is not Ending.DIVERGED:
                start = Iterate(solution.iterate.z)
        tau *= factor
        if tau < LEAST_TAU * min(options.tau, 1.0) * 2:
            return
