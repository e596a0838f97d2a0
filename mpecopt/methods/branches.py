"""Branches to try, each only once."""

from typing import NamedTuple

from mpecopt.engine.nlps import solve_branch, warm_start
from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.nlp.tuning import NlpSettings
from mpecopt.problem import Mask


class Candidate(NamedTuple):
    """A feasible point, and a branch that it lies on."""

    point: Point
    branch: Mask

    @classmethod
    def at(cls, point: Point) -> "Candidate":
        return cls(point, point.form.pairs.nearest_branch(point.z))


class Branches:
    def __init__(self, run: Run) -> None:
        self._run, self._tried = run, set[bytes]()

    def attempt(self, branch: Mask | None, start: Point, settings: NlpSettings) -> Candidate | None:
        """The branch's solution, unless it is infeasible or the branch was tried before."""
        if branch is None or branch.tobytes() in self._tried:
            return None
        self._tried.add(branch.tobytes())
        point = solve_branch(self._run, branch, warm_start(start), settings)
        return Candidate(point, branch) if point else None
