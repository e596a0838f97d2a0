"""The MPEC as one NLP, with a_i b_i <= 0 for its pairs (Section 5.1)."""

from mpecopt.classic.verdict import verdict
from mpecopt.homotopy import first_iterate
from mpecopt.nlp.subproblem import solve_relaxed
from mpecopt.nlp.tuning import Demand
from mpecopt.outcome import Outcome
from mpecopt.point import Point
from mpecopt.run import Run


def direct(run: Run, start: Point) -> Outcome:
    run.phase = "direct"
    # With no room at all an interior-point method has no interior. Products this small still
    # leave one side of each pair under feastol.
    tau = (run.options.feastol / 2) ** 2
    return verdict(run, solve_relaxed(run, "scholtes", tau, first_iterate(run, start), Demand()))
