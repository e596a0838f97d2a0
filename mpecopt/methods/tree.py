"""A search tree over the pairs. A node holds some sides at zero, and drops the other pairs.

Its NLPs are solved locally, so pruning is exact only where they are convex.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpecopt.engine.nlps import solve_branch, solve_nlp, warm_start
from mpecopt.engine.run import Run
from mpecopt.engine.tree import OpenNodes
from mpecopt.methods.branches import Candidate
from mpecopt.methods.homotopy import first_iterate
from mpecopt.nlp.branch import restricted
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.nlp.tuning import Accuracy, NlpSettings
from mpecopt.problem import Mask

GAP = 1e-4  # a node must promise this much, relatively, to be worth solving
NEARLY = 1e-4  # a node whose pairs hold this well is a branch in all but name


class _Node(NamedTuple):
    zero_sides: Mask
    start: Iterate


class PairTree:
    def __init__(self, run: Run) -> None:
        self._run, self._open, self._last_cutoff = run, OpenNodes[_Node](), math.inf
        none = np.zeros((2, len(run.form.pairs)), bool)
        self._open.add(-math.inf, _Node(none, first_iterate(run, run.start)))
        self.all_solved = True  # whether no node was dropped just because its NLP failed

    @property
    def exhausted(self) -> bool:
        return not self._open.any_below(self._last_cutoff)

    def solve_node(self, incumbent: float | None) -> Candidate | None:
        """Returns a feasible point and its branch if the node has one under the incumbent."""
        popped = self._open.pop(cutoff := self._cutoff(incumbent))
        found = self._expand(*popped, cutoff) if popped else None
        self._last_cutoff = self._cutoff(found.point.objective) if found else cutoff
        return found

    def _cutoff(self, incumbent: float | None) -> float:
        if incumbent is None:
            return math.inf
        return incumbent - GAP * max(abs(incumbent), GAP * self._run.form.model.objective_scale)

    def _expand(self, bound: float, node: _Node, cutoff: float) -> Candidate | None:
        run, pairs = self._run, self._run.form.pairs
        nlp = restricted(run.form.nlp, pairs, node.zero_sides)
        solution = solve_nlp(run, "node", nlp, node.start, NlpSettings(Accuracy.ROUGH))
        point, status = solution.point, solution.iterate.status
        if status is NlpStatus.INFEASIBLE or (
            point and solution.solved and point.objective >= cutoff
        ):
            return None
        sides = pairs.sides(solution.iterate.z)
        undecided = ~node.zero_sides.any(axis=0)
        if point and sides.min(axis=0)[undecided].max(initial=0.0) <= NEARLY:
            branch = np.where(undecided, sides[0] > sides[1], node.zero_sides[1])
            found = solve_branch(run, branch, warm_start(point))
            if found and solution.solved:
                return Candidate(found, branch) if found.objective < cutoff else None
        if not undecided.any():
            self.all_solved &= solution.solved
            return None

        pair = int(np.where(undecided, sides.prod(axis=0), -np.inf).argmax())
        start = node.start
        if point and solution.solved:
            bound, start = point.objective, Iterate(point.z)
        near, far = (node.zero_sides.copy() for _ in range(2))
        smaller = int(sides[:, pair].argmin())
        near[smaller, pair] = far[1 - smaller, pair] = True
        self._open.add(bound, _Node(near, start), _Node(far, start))
        return None


def lower_points(run: Run) -> Iterator[Candidate]:
    """Feasible points under the run's best one, each with its branch."""
    tree = PairTree(run)
    while not (tree.exhausted or run.spent):
        best = run.best.point
        if found := tree.solve_node(best.objective if run.feasible(best) else None):
            yield found
