"""Small pieces of English that the commands share."""

from collections.abc import Sequence

from mpecopt.log import SOLVER, counted, number

__all__ = ["LISTED", "SOLVER", "counted", "listed", "number"]

LISTED = 8  # how many names or minima a message spells out


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - LISTED} more" if len(names) > LISTED else ""
    return ", ".join(names[:LISTED]) + more
