"""The open nodes of a branch and bound, over pairs or over integers."""

import heapq
from itertools import count
from typing import Generic, TypeVar

Node = TypeVar("Node")


class OpenNodes(Generic[Node]):
    """Dives into the nearer child, and then takes up the node with the lowest bound."""

    def __init__(self) -> None:
        self._next: tuple[float, Node] | None = None
        self._waiting: list[tuple[float, int, Node]] = []
        self._numbers = count(0, -1)  # of equal bounds, the newest goes first

    def add(self, bound: float, near: Node, *others: Node) -> None:
        displaced = [self._next] if self._next else []
        for own, node in (*displaced, *((bound, other) for other in others)):
            heapq.heappush(self._waiting, (own, next(self._numbers), node))
        self._next = bound, near

    def any_below(self, cutoff: float) -> bool:
        return any(each[0] < cutoff for each in filter(None, (self._next, *self._waiting[:1])))

    def pop(self, cutoff: float) -> tuple[float, Node] | None:
        """The next node whose bound is below the cutoff, with that bound."""
        found, self._next = self._next, None
        if found and found[0] < cutoff:
            return found
        if not self.any_below(cutoff):
            return None
        bound, _, node = heapq.heappop(self._waiting)
        return bound, node
