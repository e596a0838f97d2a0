"""Branches on the pairs of a claim, and checks the duals of each leaf.

Each group has a tree of its own. One LP serves a node of every tree at once.
"""

from typing import NamedTuple

import numpy as np

from mpecopt.formulation.sparse import maxima
from mpecopt.lpec.big_m import TOLERANCE
from mpecopt.lpec.perturbed import Leaf, PerturbedLp
from mpecopt.problem import Mask


class _Choice(NamedTuple):
    pair: int
    side: int
    sibling_needs: frozenset[int] | None = None  # once the other side is proved: on which pairs


class Trees:
    """Depth first. A proof that does not need a choice holds for its sibling too."""

    def __init__(self, lp: PerturbedLp, root: Leaf) -> None:
        self._lp, self._pairs = lp, lp.claim.lpec.pairs
        self._pair_groups = lp.claim.groups[self._pairs.index[0]]
        self._paths: dict[int, list[_Choice]] = {group: [] for group in range(lp.claim.count)}
        self._closed = np.zeros((2, len(self._pairs)), bool)
        self.leaf, self.nodes = root, 0
        self.stuck = np.zeros(lp.claim.count, bool)  # where the leaf fails, and keeps all pairs
        self._advance()

    @property
    def unproved(self) -> Mask:
        return np.isin(np.arange(len(self.stuck)), list(self._paths))

    def grow(self, nodes: int) -> None:
        """Until all is proved, a group is stuck, or there are so many nodes in all."""
        while self._paths and not self.stuck.any() and self.nodes < nodes:
            if not (leaf := self._lp.solve(self._closed)):
                return
            self.leaf, self.nodes = leaf, self.nodes + 1
            self._advance()

    def _advance(self) -> None:
        sides, holds = self._pairs.sides(self.leaf.step), self.leaf.check.holds
        apart = np.where(self._closed.any(axis=0), 0.0, sides.min(axis=0))
        widest, chosen = maxima(self._pair_groups, apart, len(holds)), np.zeros(len(holds), np.intp)
        candidates = np.flatnonzero(apart == widest[self._pair_groups])
        chosen[self._pair_groups[candidates]] = candidates
        for group, path in list(self._paths.items()):
            if holds[group]:
                if not self._backtrack(path):
                    del self._paths[group]
            elif widest[group] > TOLERANCE / 1e3:
                pair = int(chosen[group])
                self._take(path, _Choice(pair, int(sides[:, pair].argmin())))
            else:
                self.stuck[group] = True

    def _backtrack(self, path: list[_Choice]) -> bool:
        """Moves on to the next node that is not yet proved, if there is one."""
        needs = {each.pair for each in path if self.leaf.check.needed[each.side, each.pair]}
        while path:
            pair, side, sibling_needs = path.pop()
            self._closed[side, pair] = False
            if pair not in needs:
                continue
            needs.remove(pair)
            if sibling_needs is None:
                self._take(path, _Choice(pair, 1 - side, frozenset(needs)))
                return True
            needs |= sibling_needs
        return False

    def _take(self, path: list[_Choice], choice: _Choice) -> None:
        path.append(choice)
        self._closed[choice.side, choice.pair] = True
