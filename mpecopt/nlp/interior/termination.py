"""When the last subproblem is solved.

The multipliers of a degenerate NLP may never settle, and rounding limits the errors of any. So the
solve also ends once neither errors nor objective fall any more, and the LPEC judges the point.
"""

import math

from mpecopt.nlp.interior.program import State

PATIENCE = 5  # feasible iterations, in which the error must halve or the objective fall
FLAT = 1e-10  # relative to the objective, or absolute if that is small


class Termination:
    def __init__(self, tolerance: float) -> None:
        self._tolerance, self._idle = tolerance, 0
        self._best: State | None = None
        self._error = self._objective = math.inf

    def answer(self, state: State, error: float) -> State | None:
        """Is told each feasible state. Returns the most accurate one when it is time to stop."""
        if error <= self._tolerance:
            return state
        falls = state.objective < self._objective - FLAT * max(abs(state.objective), 1.0)
        self._idle = 0 if falls or error < self._error / 2 else self._idle + 1
        if falls or error < self._error:
            self._best, self._error = state, error
        if falls:
            self._objective = state.objective
        return self._best if self._idle >= PATIENCE else None
