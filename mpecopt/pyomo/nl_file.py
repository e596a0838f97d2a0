"""A restated model as an .nl file, with the names of its rows and variables beside it.

Pyomo's writer would drop the constant term of a pair's row. So the rows are written as plain
inequalities, and then made pairs in the text, where bounds and starting values are replaced too.
"""

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.repn.plugins.nl_writer import NLWriter

from mpecopt.pyomo.pairs import LOWER, UPPER
from mpecopt.pyomo.restatement import Restatement

_HEADER_LINES = 10
_PAIR_COUNTS_LINE = 2  # of the header, counted from 0
# Each of these would renumber or rescale what comes back, and the last adds comments to the text.
_FIXED_OPTIONS = {
    "linear_presolve": False,
    "scale_model": False,
    "skip_trivial_constraints": False,
    "symbolic_solver_labels": False,
}


def write(restated: Restatement, path: Path, options: Mapping[str, Any]) -> Any:
    """Returns the writer's record of the order of rows and variables. `options` are its own."""
    text, written = _plain(restated, options)
    columns = _numbers(written.variables)
    paired = (row.variable for row in restated.rows if row.variable is not None)
    needed = (*paired, *restated.duals.values())
    unused = [variable for variable in needed if id(variable) not in columns]
    if not (columns or unused):  # with all variables fixed, the rows are still to be judged
        unused = [restated.constant("idle", 0.0)]
    if unused:
        extra = [*(options.get("export_nonlinear_variables") or ()), *unused]
        text, written = _plain(restated, {**options, "export_nonlinear_variables": extra})
    path.write_bytes(_amended(text, restated, written).encode())
    return written


def write_names(restated: Restatement, path: Path, written: Any) -> None:
    for suffix, components in (
        (".row", [*written.constraints, *written.objectives]),
        (".col", written.variables),
    ):
        names = (restated.names.get(each) or each.name for each in components)
        lines = (" ".join(name.splitlines()) + "\n" for name in names)
        path.with_suffix(suffix).write_bytes("".join(lines).encode(errors="replace"))


def _plain(restated: Restatement, options: Mapping[str, Any]) -> tuple[str, Any]:
    stream = io.StringIO()
    written = NLWriter().write(restated.model, stream, **{**options, **_FIXED_OPTIONS})
    return stream.getvalue(), written


def _numbers(components: Iterable[Any]) -> dict[int, int]:
    return {id(each): number for number, each in enumerate(components)}


def _amended(text: str, restated: Restatement, written: Any) -> str:
    rows, columns = _numbers(written.constraints), _numbers(written.variables)
    lines = text.split("\n")
    opens = re.compile(r"C\d+|x\d+|r|b").fullmatch
    at = {line if line[0] == "C" else line[0]: n for n, line in enumerate(lines) if opens(line)}
    nonlinear_rows, nonlinear_objectives = map(int, lines[_PAIR_COUNTS_LINE].split()[:2])

    pairs = [row for row in restated.rows if row.variable is not None]
    for pair in pairs:
        row = rows[id(pair.constraint)]
        body, bounds = at[f"C{row}"] + 1, at["r"] + 1 + row
        constant = -float(lines[bounds].split()[1])  # the writer has moved it into the bound
        lines[bounds] = f"5 {pair.kind} {columns[id(pair.variable)] + 1}"
        if constant:
            added = f"n{constant!r}"
            lines[body] = f"o0\n{added}\n{lines[body]}" if row < nonlinear_rows else added
    nonlinear = sum(rows[id(pair.constraint)] < nonlinear_rows for pair in pairs)
    two_sided = sum(pair.kind == LOWER | UPPER for pair in pairs)
    shifted = sum(bool(pair.kind & LOWER and restated.bounds[pair.variable][0]) for pair in pairs)
    counts = nonlinear_rows, nonlinear_objectives, len(pairs) - nonlinear, nonlinear
    lines[_PAIR_COUNTS_LINE] = "".join(f" {count}" for count in (*counts, two_sided, shifted))

    for variable, (lower, upper) in restated.bounds.items():
        lines[at["b"] + 1 + columns[id(variable)]] = _bounds_line(float(lower), float(upper))
    start = dict(line.split() for line in lines[at["x"] + 1 : at["r"]])
    for variable, value in restated.start.items():
        if value is not None and id(variable) in columns:
            start[str(columns[id(variable)])] = repr(value)
    lines[at["x"] : at["r"]] = [f"x{len(start)}", *map(" ".join, start.items())]
    segments = (n for n in range(_HEADER_LINES, len(lines)) if not lines[n].startswith("F"))
    first = next(segments)
    lines[first:first] = _follower_suffixes(restated, written)
    return "\n".join(lines)


def _follower_suffixes(restated: Restatement, written: Any) -> Iterator[str]:
    """Pyomo's writer would warn of each variable of a follower that the file does not need."""
    duals = ComponentMap(
        (each, number) for number, both in enumerate(restated.duals.items(), 1) for each in both
    )
    for name, numbers in ("follower", restated.owned.number), ("follower_dual", duals):
        kinds = (written.variables, written.constraints, written.objectives) if numbers else ()
        for kind, components in enumerate(kinds):
            marked = [
                f"{n} {numbers[each]}" for n, each in enumerate(components) if each in numbers
            ]
            if marked:
                yield from (f"S{kind} {len(marked)} {name}", *marked)


def _bounds_line(lower: float, upper: float) -> str:
    if lower == upper:
        return f"4 {lower!r}"
    if math.isinf(lower):
        return f"1 {upper!r}"
    return f"2 {lower!r}" if math.isinf(upper) else f"0 {lower!r} {upper!r}"
