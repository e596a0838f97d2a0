"""The r and b segments: the bounds of rows and variables, and the pairs."""

import math

from ampl_driver.errors import Malformed
from ampl_driver.reading.records import CUT_SHORT, Records
from ampl_driver.reading.stub import Stub, StubPair

_FREE = -math.inf, math.inf


def read_bounds(records: Records, count: int, pairs_of: Stub | None) -> list[tuple[float, float]]:
    """The pairs are added to `pairs_of`. Without it, there must be none."""
    records.fields("")
    bounds: list[tuple[float, float]] = []
    known: dict[bytes, tuple[float, float]] = {}  # by their line, since most lines recur
    for index in range(count):
        key = records.key()
        if not (found := known.get(line := records.line)):
            if key == b"5" and pairs_of:
                pairs_of.pairs.append(_pair(records, index, pairs_of.header.variables))
                found = _FREE
            elif not (found := _interval(key, records)):
                raise Malformed(f"bounds {index + 1} of {count} are missing or corrupt")
            elif line:
                known[line] = found
        bounds.append(found)
    return bounds


def _interval(key: bytes, records: Records) -> tuple[float, float] | None:
    lower, upper = _FREE
    match key:
        case b"0":
            lower, upper = records.fields("dd")
        case b"1":
            (upper,) = records.fields("d")
        case b"2":
            (lower,) = records.fields("d")
        case b"3":
            records.fields("")
        case b"4":
            lower = upper = records.fields("d")[0]
        case b"":
            raise Malformed(CUT_SHORT)
        case _:
            return None
    if math.isnan(lower) or math.isnan(upper):
        raise Malformed("a bound is NaN")
    return lower, upper


def _pair(records: Records, row: int, variables: int) -> StubPair:
    sides, number = records.fields("ii")
    if not 1 <= number <= variables:
        raise Malformed(
            f"the complementarity pair of constraint {row + 1} points to variable {number}, "
            f"outside the variables 1 to {variables}"
        )
    if not 0 <= sides <= 3:
        raise Malformed(f"a complementarity pair cannot be of kind {sides}")
    return StubPair(row, number - 1, bool(sides & 1), bool(sides & 2))
