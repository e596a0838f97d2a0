"""The methods for a square system, in their order. docs/equilibrium.md describes them."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from mpecopt.engine.budget import Budget
from mpecopt.engine.mcps import Followers, SystemAttempt
from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.mcp.newton import BRISK, PATIENT, PROXIMAL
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
class SystemEffort:
    newton: Budget
    pivots: float  # times the sizes of their blocks


# With variables or equations left over, the system may have no solution though the model has.
COMPLETE = SystemEffort(Budget(3e7, least=100), 1.5e8)
GAMBLE = SystemEffort(Budget(1e5, least=10), 2e6)  # before any relaxation
RESCUE = SystemEffort(Budget(1.8e5, least=10), 2e6)


def anywhere(run: Run) -> Point | None:
    """A feasible point, from the start."""
    if not (square := Square(run.form.model)):
        return None
    point = _solution(run, square, run.start.x, COMPLETE if square.complete else GAMBLE)
    return point if not point or point.feasible else _steered(run, square, point)


def answer_to(run: Run, near: Point, briefly: bool) -> Candidate | None:
    """If the answer breaks the leader's rows, its branch may repair that, or else steering."""
    if not (square := Square(run.form.model)):
        return None
    effort = COMPLETE if square.complete and not briefly else RESCUE
    if not (point := _solution(run, square, near.x, effort)):
        return None
    own = Candidate.at(point)
    better = None if square.complete else Branches(run).attempt(own.branch, point, REPAIR)
    if better or point.feasible:
        return better or own
    return Candidate.at(steered) if (steered := _steered(run, square, point)) else None


def _steered(run: Run, square: Square, point: Point) -> Point | None:
    attempt = Followers(run, square, point.x).steered(point.x)
    return attempt.point if attempt and run.feasible(attempt.point) else None


def _solution(run: Run, square: Square, x: Vector, effort: SystemEffort) -> Point | None:
    try:
        followers = Followers(run, square, x)
    except EvaluationError:
        return None
    attempts = _attempts(run, followers, x, effort)
    return next((each.point for each in attempts if each.solved or not each.point), None)


def _attempts(
    run: Run, followers: Followers, x: Vector, effort: SystemEffort
) -> Iterator[SystemAttempt]:
    """Each method hands over as soon as it ceases to make progress."""
    affordable = effort.newton.iterations(run.form.nlp)
    steps = min(affordable, NEWTON_STEPS)
    yield (brisk := followers.newton(x, steps, BRISK))
    yield (central := followers.path(x))
    nearer = min(brisk, central, key=lambda each: each.point.infeasibility if each.point else inf)
    yield (patient := followers.newton(nearer.x, steps, PATIENT))
    linear = followers.is_linear(x)
    if linear and (pivoted := followers.pivot(x, effort.pivots)).solved:
        yield (
            pivoted if run.feasible(pivoted.point) else followers.newton(pivoted.x, steps, PATIENT)
        )
    if affordable <= NEWTON_STEPS:
        return
    yield followers.newton(patient.x, min(affordable, PROXIMAL_STEPS), PROXIMAL)
    for _ in range(0 if linear else LINEARISATIONS):
        if not (pivoted := followers.pivot(x, LINEARISATION_SHARE * effort.pivots)).solved:
            return
        yield followers.newton(x := pivoted.x, steps, PATIENT)
