"""A search tree over the pairs. A node holds some sides at zero, and drops the other pairs.

Its NLPs are solved locally, so pruning is exact only where they are convex.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mpecopt.engine.nlps import solve_branch, solve_nlp, warm_start
from mpecopt.engine.run import Run
from mpecopt.methods.branches import Candidate
from mpecopt.methods.homotopy import first_iterate
from mpecopt.nlp.branch import restricted
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.nlp.tuning import Accuracy, NlpSettings
from mpecopt.problem import Mask

GAP = 1e-4  # a node must promise this much, relatively, to be worth solving
NEARLY = 1e-4  # a node whose pairs hold this well is a branch in all but name


@dataclass(frozen=True)
class _Node:
    zero_sides: Mask
    bound: float
    start: Iterate


class Tree:
    """Dives towards the nearest branch, and then takes up the node with the lowest bound."""

    def __init__(self, run: Run) -> None:
        self._run = run
        none = np.zeros((2, len(run.form.pairs)), bool)
        self._next: _Node | None = _Node(none, -math.inf, first_iterate(run, run.start))
        self._waiting: list[_Node] = []
        self.all_solved = True  # whether no node was dropped just because Ipopt failed on it

    @property
    def exhausted(self) -> bool:
        return self._next is None

    def solve_node(self, incumbent: float | None) -> Candidate | None:
        """Returns a feasible point and its branch if the node has one under the incumbent."""
        node, self._next = self._next, None
        found = self._expand(node, self._cutoff(incumbent)) if node else None
        cutoff = self._cutoff(found.point.objective if found else incumbent)
        self._waiting = [each for each in self._waiting if each.bound < cutoff]
        if self._next is None and self._waiting:
            lowest = min(reversed(range(len(self._waiting))), key=lambda i: self._waiting[i].bound)
            self._next = self._waiting.pop(lowest)
        return found

    def _cutoff(self, incumbent: float | None) -> float:
        if incumbent is None:
            return math.inf
        return incumbent - GAP * max(abs(incumbent), GAP * self._run.form.model.objective_scale)

    def _expand(self, node: _Node, cutoff: float) -> Candidate | None:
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
        bound, start = node.bound, node.start
        if point and solution.solved:
            bound, start = point.objective, Iterate(point.z)
        near, far = (node.zero_sides.copy() for _ in range(2))
        smaller = int(sides[:, pair].argmin())
        near[smaller, pair] = far[1 - smaller, pair] = True
        self._next = _Node(near, bound, start)
        self._waiting.append(_Node(far, bound, start))
        return None


def lower_points(run: Run) -> Iterator[Candidate]:
    """Feasible points under the run's best one, each with its branch."""
    tree = Tree(run)
    while not (tree.exhausted or run.spent):
        best = run.best.point
        if found := tree.solve_node(best.objective if run.feasible(best) else None):
            yield found
