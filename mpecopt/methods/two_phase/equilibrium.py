"""Feasible points from the square system in a model. docs/equilibrium.md describes the order."""

from collections.abc import Iterator
from dataclasses import dataclass

from mpecopt.engine.budget import Budget
from mpecopt.engine.mcps import Attempt, Followers
from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.mcp.square import Square
from mpecopt.methods.branches import Branches, Candidate
from mpecopt.nlp.stall import StallTest
from mpecopt.nlp.tuning import NlpSettings
from mpecopt.problem import EvaluationError, Vector

NEWTON_STEPS = 50  # where Newton's method converges at all, it takes fewer
PROXIMAL_STEPS = 500
LINEARISATIONS = 5  # of a nonlinear system, each solved by pivoting
LINEARISATION_SHARE = 0.01  # of the pivots' work, since a linearisation may have no solution
# The system's solution gives a branch. If other rows can be met on it, that happens soon.
REPAIR = NlpSettings(stall_test=StallTest(30, absolute=1e-4), iterations=100)


@dataclass(frozen=True)
class Effort:
    newton: Budget
    pivots: float  # times the sizes of their blocks


# With variables or equations left over, the system may have no solution though the model has.
WHOLE = Effort(Budget(3e7, least=100), 1.5e8)
GAMBLE = Effort(Budget(1e5, least=10), 2e6)  # before any relaxation
RESCUE = Effort(Budget(1.8e5, least=10), 2e6)


def without_objective(run: Run) -> Iterator[Candidate]:
    """Any feasible point is then the answer."""
    if run.start.gradient.any() or not (square := Square(run.form.model)):
        return
    point = _solution(run, square, run.start.x, WHOLE if square.whole else GAMBLE)
    if point and run.feasible(point) and point.objective == run.start.objective:
        yield Candidate.at(point)


def with_leader_at(run: Run, near: Point, briefly: bool = False) -> Iterator[Candidate]:
    """The followers' answer to the leader's values there, and the minimum on its branch."""
    if run.spent or not (square := Square(run.form.model)):
        return
    if point := _solution(run, square, near.x, WHOLE if square.whole and not briefly else RESCUE):
        own = Candidate.at(point)
        better = None if square.whole else Branches(run).attempt(own.branch, point, REPAIR)
        if better or run.feasible(point):
            yield better or own


def _solution(run: Run, square: Square, x: Vector, effort: Effort) -> Point | None:
    try:
        followers = Followers(run, square, x)
    except EvaluationError:
        return None
    attempts = _attempts(run, followers, effort)
    return next((each.point for each in attempts if each.solved or not each.point), None)


def _attempts(run: Run, followers: Followers, effort: Effort) -> Iterator[Attempt]:
    start, affordable = followers.start, effort.newton.iterations(run.form.nlp)
    steps = min(affordable, NEWTON_STEPS)
    yield (first := followers.newton(start, steps))
    linear = followers.is_linear(start, followers.mcp.clip(first.unknowns + 1))
    if linear and (pivoted := followers.pivot(start, effort.pivots)).solved:
        yield pivoted if run.feasible(pivoted.point) else followers.newton(pivoted.unknowns, steps)
    if affordable <= NEWTON_STEPS:
        return
    yield followers.newton(first.unknowns, min(affordable, PROXIMAL_STEPS), proximal=True)
    for _ in range(0 if linear else LINEARISATIONS):
        if not (pivoted := followers.pivot(start, LINEARISATION_SHARE * effort.pivots)).solved:
            return
        yield followers.newton(start := pivoted.unknowns, steps)
