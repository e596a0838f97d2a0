"""Writing a .sol file. It is always text, which AMPL accepts for a binary .nl file too."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from ampl_driver.reading.header import Header

_REAL = 4  # added to a suffix's kind unless its values are integers
_MIN_OPTIONS = 3  # the ASL's reader accepts no fewer
_LINE_CHARACTERS = 120  # the ASL's reader has 512 bytes for a line, and UTF-8 takes up to four


class Owner(IntEnum):
    VARIABLE, ROW, OBJECTIVE, PROBLEM = range(4)


class Suffix(NamedTuple):
    name: str
    owner: Owner
    values: Mapping[int, float]
    integer: bool = False


def format_sol(
    header: Header,
    message: str,
    code: int,
    objno: int,
    x: Sequence[float],
    duals: Sequence[float],
    suffixes: Iterable[Suffix],
) -> bytes:
    """`objno` counts from 1, as the keyword does. `x` and `duals` are complete or empty."""
    # A blank line ends the message for AMPL, and the line "Options" ends it for Pyomo.
    first, *others = message.splitlines()
    wrapped = (part for line in others for part in textwrap.wrap(line, _LINE_CHARACTERS))
    lines: list[object] = [first, *(f"{p}." if p.strip() == "Options" else p for p in wrapped), ""]

    options = header.options + (0,) * (_MIN_OPTIONS - len(header.options))
    vbtol = [] if header.vbtol is None else [header.vbtol]
    lines += "Options", len(options) + 2 * len(vbtol), *options
    lines += header.rows, len(duals), header.variables, len(x), *vbtol
    lines += *_finite(duals), *_finite(x), f"objno {max(objno - 1, 0)} {code}"
    for name, owner, values, integer in suffixes:
        if entries := [f"{at} {value}" for at, value in values.items() if not math.isnan(value)]:
            kind = owner + (0 if integer else _REAL)
            lines += f"suffix {kind} {len(entries)} {len(name) + 1} 0 0", name
            lines.append("\n".join(entries).replace("inf", "Infinity"))
    return ("\n".join(map(str, lines)) + "\n").encode(errors="replace")


def _finite(values: Iterable[float]) -> list[float]:
    """The ASL refuses an entire file for one NaN. Adding zero turns -0.0 into 0.0."""
    return [value + 0.0 if math.isfinite(value) else 0.0 for value in values]
