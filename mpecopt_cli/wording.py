"""Small pieces of English that the commands share."""

from collections.abc import Sequence

from mpecopt import __version__

SOLVER = f"mpecopt {__version__}"
LISTED = 8  # how many names or minima a message spells out


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count} {singular if count == 1 else plural or singular + 's'}"


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - LISTED} more" if len(names) > LISTED else ""
    return ", ".join(names[:LISTED]) + more


def number(value: float) -> str:
    return f"{value + 0.0:.10g}"
