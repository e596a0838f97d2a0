"""When to interrupt a long search for a feasible point, and get one from the followers instead."""

from dataclasses import dataclass

from mpecopt.formulation.point import Point

SHARE = 0.2  # of the time limit, before each attempt
WAIT = 4  # times what the last attempt took, at least; twice that if it failed
MARGIN = 1.5  # the same, for the time that the last attempt leaves itself before the limit


@dataclass
class Renewal:
    """Only a time limit brings in the clock, so a solve without one can be repeated."""

    point: Point | None = None  # the best that an attempt has found
    _attempts: int = 0
    _iterations: int = 0  # since the last attempt
    _due: float = 0.0  # in seconds from the start of the solve

    def is_due(self, elapsed: float, timelim: float, iterations: int) -> bool:
        """To be asked in each iteration. It is also due after 1, 2, 4... times so many of them."""
        self._iterations += 1
        due = self._due if self._attempts else SHARE * timelim
        return elapsed >= due or self._iterations > iterations << self._attempts

    def note(self, elapsed: float, timelim: float, seconds: float, succeeded: bool) -> None:
        """An attempt has just ended, which took these seconds."""
        self._attempts, self._iterations = self._attempts + 1, 0
        self._due = elapsed + max(SHARE * timelim, WAIT * seconds * (1 if succeeded else 2))
        if succeeded and elapsed + 2 * seconds < (last := timelim - MARGIN * seconds) < self._due:
            self._due = last
