"""One run as a row of the table. The fields of `Row` are the table's columns, in order."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

from mpecopt_cli.batch import cells

BestKnown: TypeAlias = float | Literal["infeasible"] | None
# (phase, nodes, how many LPECs of that phase took so many nodes)
NodeCounts: TypeAlias = tuple[tuple[str, int, int], ...]

# By the hundreds of solve_result_num; anything else has failed too.
OUTCOMES = ("certified", "uncertified", "infeasible", "unbounded", "limit", "failed")
# Published values have as few as four digits, and some are zero.
BEST_RELATIVE_TOLERANCE = 1e-3
BEST_ABSOLUTE_TOLERANCE = 1e-6

_INFEASIBLE = ("infeasible", "(i)")  # the second is how MacMPEC marks it
_NODE_COUNT = re.compile(r"(\w+):(\d+)x(\d+)")


@dataclass(frozen=True, kw_only=True)
class Row:
    model: str
    config: str
    solve_result_num: int
    verdict: str = ""
    stationarity: str = ""
    objective: float | None = None
    best_known: BestKnown = None
    sense: str = ""
    residual: float | None = None
    seconds: float
    nlps: int | None = None
    nlp_seconds: float | None = None
    lpecs: int | None = None
    lpec_seconds: float | None = None
    milp_nodes: int | None = None
    check_seconds: float | None = None
    nodes_per_lpec: NodeCounts = ()
    message: str = ""
    options: str = ""
    timelim: float | None = None
    path: str = ""
    checksum: str = ""
    solver: str = ""

    @property
    def outcome(self) -> str:
        hundreds = self.solve_result_num // 100
        return OUTCOMES[hundreds] if 0 <= hundreds < len(OUTCOMES) else "failed"

    @property
    def certified(self) -> bool:
        return self.outcome == "certified"

    @property
    def method_seconds(self) -> float:
        """As in the paper, a method is not charged for a certificate that it does not need."""
        return max(self.seconds - (self.check_seconds or 0.0), 0.0)

    @property
    def reached_best(self) -> bool:
        """Whether the point is certified, and as good as the best known one or better."""
        if not self.certified or self.objective is None or not isinstance(self.best_known, float):
            return False
        excess = (self.objective - self.best_known) * (-1 if self.sense == "max" else 1)
        return excess <= BEST_RELATIVE_TOLERANCE * abs(self.best_known) + BEST_ABSOLUTE_TOLERANCE


COLUMNS = tuple(each.name for each in fields(Row))
ESSENTIAL_COLUMNS = ("model", "config", "solve_result_num", "seconds")
TEXT_COLUMNS = tuple(each.name for each in fields(Row) if each.type is str)
WHOLE_COLUMNS = tuple(each.name for each in fields(Row) if each.type in (int, int | None))
NUMBER_COLUMNS = tuple(name for name in COLUMNS if name not in (*TEXT_COLUMNS, "nodes_per_lpec"))


def to_cells(row: Row) -> list[str]:
    return [_cell(getattr(row, column)) for column in COLUMNS]


def from_cells(named: Mapping[str, str], marks: frozenset[str]) -> Row:
    """The row in these cells, or a ValueError that names the column at fault."""
    values = {}
    for column in COLUMNS:
        if (cell := named.get(column)) and (value := read_cell(column, cell, marks)) is not None:
            values[column] = value
        elif column in ESSENTIAL_COLUMNS:
            raise ValueError(f"{column} is empty")
    return Row(**values)


def read_cell(column: str, cell: str, marks: frozenset[str]) -> Any:
    if column == "sense":
        return _read_sense(cell)
    if column in TEXT_COLUMNS:
        return cells.unprotect(cell)
    if cells.is_blank(cell):
        return None
    if column == "nodes_per_lpec":
        return _read_node_counts(cell)
    if column == "best_known" and cell.lower() in _INFEASIBLE:
        return "infeasible"
    try:
        value = cells.number(cell, marks)
    except cells.Ambiguous as error:
        raise ValueError(f"{column} is {error}") from None
    except ValueError:
        raise ValueError(f"{column} is {cell!r}, which is not a number") from None
    if column in WHOLE_COLUMNS:
        if not value.is_integer():
            raise ValueError(f"{column} is {cell!r}, which is not a whole number")
        return int(value)
    if column.endswith("seconds") and not 0 <= value < math.inf:
        raise ValueError(f"{column} is {cell!r}, which is not a time")
    return value


def _cell(value: str | float | NodeCounts | None) -> str:
    if isinstance(value, str):
        return cells.protect(value)
    if isinstance(value, tuple):
        return " ".join(f"{phase}:{nodes}x{count}" for phase, nodes, count in value)
    # "-inf" would be a formula.
    if value is None or math.isnan(value) or value == -math.inf:
        return ""
    return repr(value).removesuffix(".0")


def _read_sense(cell: str) -> str:
    sense = "" if cells.is_blank(cell) else unicodedata.normalize("NFKC", cell).lower()[:3]
    if sense not in ("min", "max", ""):
        raise ValueError(f"sense is {cell!r}, not min or max")
    return sense


def _read_node_counts(cell: str) -> NodeCounts:
    counts = []
    for word in cell.split():
        if not (found := _NODE_COUNT.fullmatch(word)):
            raise ValueError(f"nodes_per_lpec has {word!r}, which is not PHASE:NODESxCOUNT")
        counts.append((found[1], int(found[2]), int(found[3])))
    return tuple(counts)
