"""When a subproblem is solved well enough, and how μ, τ and the penalty then change."""

from dataclasses import replace

import numpy as np

from mpecopt.nlp.interior.program import State
from mpecopt.nlp.interior.subproblem import Errors, Subproblem, largest
from mpecopt.problem import Vector

TOLERANCE = 10.0  # of a subproblem, relative to mu (WB, equation 7)
DECREMENT = 0.02  # of mu for each bound, which is what the barrier itself costs the objective
LONG_STEP, ROUNDING = 0.3, 1e-14
LONGEST_STAGE = 80  # iterations; a subproblem only leads to the next, so it need not be finished
LATE, DRAGGING = 5e-4, 10  # below this mu, a subproblem should not need more iterations
MOST_PROXIMAL = 10.0
QUICK_STAGE = 2  # iterations; after so few, mu falls twice as far
FOLLOWING_DELTA = 1e-8  # delta falls with mu down to this
LEAST_DELTA = 1e-13  # and to this if the rows do not hold
FEASIBLE = 1e-8


class Updates:
    """Fiacco and McCormick's monotone rule for μ, and the method of multipliers for the rows."""

    def __init__(self, factor: float) -> None:
        self._factor = factor
        self._iterations = 0  # on this subproblem
        self._on_this_mu = 0
        self._settled = False
        self._missed = float("inf")  # the infeasibility at the last rise of the penalty
        self._in_vain = 0  # how many rises in a row have hardly reduced it

    def see_step(self, problem: Subproblem, objective: float, slope: float, length: float) -> None:
        """A flat objective may leave large errors for long, while there is nothing to gain."""
        self._iterations += 1
        self._on_this_mu += 1
        negligible = DECREMENT * problem.mu * len(problem.program.bound)
        negligible += ROUNDING * abs(objective)
        self._settled = length >= LONG_STEP and abs(slope) <= negligible

    def is_solved(self, problem: Subproblem, errors: Errors) -> bool:
        is_held = self.proximal(problem) == MOST_PROXIMAL  # then the dual error hardly falls
        error = errors.primal if self._settled or is_held else max(errors)
        return self._iterations > 0 and error <= max(TOLERANCE * problem.mu, FEASIBLE)

    @property
    def is_overdue(self) -> bool:
        return self._iterations >= LONGEST_STAGE

    def proximal(self, problem: Subproblem) -> float:
        """A weight on the step's length, which grows while a late subproblem drags on.

        The iterates then drift along nearly flat directions, and each long step breaks the rows
        again. Shorter steps gain as little, and restore them.
        """
        excess = self._on_this_mu - DRAGGING
        if problem.mu > LATE or excess < 0:
            return 0.0
        return float(min(problem.mu**0.5 * 2 ** min(excess / 2, 30), MOST_PROXIMAL))

    def with_lower_mu(self, problem: Subproblem, state: State, target: float) -> Subproblem:
        quick = self._iterations <= QUICK_STAGE
        mu = problem.mu * self._factor ** (2 if quick else 1)
        mu = target if mu < 1.5 * target else mu
        delta = min(problem.delta, max(problem.delta * mu / problem.mu, FOLLOWING_DELTA))
        self._iterations, self._settled, self._missed, self._in_vain = 0, False, float("inf"), 0
        self._on_this_mu = 0
        return replace(problem, mu=mu, delta=delta, centre=state.y)

    def with_rows_moved(
        self, problem: Subproblem, state: State, tolerable: Vector | float
    ) -> Subproblem | None:
        """Takes the rows as they are, if a higher penalty has hardly helped and they nearly hold.

        A degenerate NLP may be infeasible by far less than the tolerance of its caller.
        """
        missed = problem.infeasibility(state)
        offset, allowed = problem.offset + missed, tolerable * problem.program.row_scales
        if largest(missed) < self._missed / 2 or (np.abs(offset) > allowed).any():
            return None
        self._iterations, self._settled, self._missed = 0, False, float("inf")
        return replace(problem, offset=offset, centre=state.y)

    def with_higher_penalty(
        self, problem: Subproblem, state: State, solved: bool
    ) -> Subproblem | None:
        """None if no penalty brings the rows nearer: the point is locally infeasible."""
        missed = largest(problem.infeasibility(state))
        stuck = solved and missed > 0.9 * self._missed
        self._in_vain = self._in_vain + 1 if stuck else 0
        if (
            self._in_vain >= 2 and problem.delta <= FOLLOWING_DELTA
        ) or problem.delta < 2 * LEAST_DELTA:
            return None
        self._iterations, self._settled, self._missed = 0, False, missed
        return replace(
            problem, delta=problem.delta / 10, centre=state.y if solved else problem.centre
        )


def rows_hold(problem: Subproblem, state: State) -> bool:
    return largest(problem.infeasibility(state)) <= max(TOLERANCE * problem.mu, FEASIBLE)
