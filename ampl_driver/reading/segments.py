"""Reading the segments of an .nl file, and holding them against its header.

The ASL trusts its input: it solves a file that was cut short, and crashes or gives wrong
derivatives where an index is wrong. So everything is checked here, and the ASL only ever reads a
copy written from what was checked.
"""

import math
from array import array
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any, TypeVar

from ampl_driver.errors import InputError, Malformed
from ampl_driver.files import decode, quoted
from ampl_driver.reading.consistency import check_counts, check_sparsity
from ampl_driver.reading.expressions import Expression, read_expression
from ampl_driver.reading.header import NlFile
from ampl_driver.reading.records import CUT_SHORT, Records, records_of
from ampl_driver.reading.stub import Function, Pair, Stub, Terms

T = TypeVar("T")
MAX_FUNCTION_NAME = 126  # bytes; the ASL's own limit
LARGE_FILE_BYTES = 2**23
SUFFIXES = frozenset({"scaling_factor", "sosno", "ref", "sos", "sosref"})  # kept, beside `branch`


def read_stub(file: NlFile) -> Stub:
    stub, records = Stub(file.path, file.header, file=file), records_of(file)
    try:
        while key := records.key():
            _read_segment(key, records, stub)
    except Malformed as cause:
        raise InputError(f"{file.path}, {records.place()}: {cause}") from None
    try:
        check_counts(stub)
        check_sparsity(stub)
    except Malformed as cause:
        raise InputError(f"{file.path}: {cause}; the file is truncated or corrupt") from None
    return stub


def for_later(stub: Stub) -> Callable[[], Stub]:
    """A stub takes ten times the memory of its file, so a large one is read again if needed."""
    if stub.file and len(stub.file.data) > LARGE_FILE_BYTES:
        return partial(read_stub, stub.file)
    return lambda: stub


def _read_segment(key: bytes, records: Records, stub: Stub) -> None:
    header = stub.header
    known = header.variables + header.defined_variables
    match key:
        case b"C":
            (row,) = records.fields("i")
            _claim(stub.rows, row, range(header.rows), "constraint")
            stub.rows[row] = _expression(records, stub, known)
        case b"J" | b"G":
            owner, count = records.fields("ii")
            if key == b"J":
                table = _claim(stub.jacobian, owner, range(header.rows), "constraint")
            else:
                table = _claim(stub.gradients, owner, range(header.objectives), "objective")
            table[owner] = terms = _terms(records, count, header.variables, "variable")
            if len(set(terms.indices)) < count:
                raise Malformed("a variable is listed twice in one gradient")
        case b"V":
            number, count, _ = records.fields("iii")
            _claim(stub.defined, number, range(header.variables, known), "defined variable")
            terms = _terms(records, count, number, "variable")
            stub.defined[number] = terms, _expression(records, stub, number)
        case b"O":
            number, sense = records.fields("ii")
            _claim(stub.objectives, number, range(header.objectives), "objective")
            if sense not in (0, 1):
                raise Malformed(f"an objective's sense is 0 or 1, not {sense}")
            stub.maximise[number] = bool(sense)
            stub.objectives[number] = _expression(records, stub, known)
        case b"F":
            number, *declaration = records.fields("iiis")
            _claim(stub.functions, number, range(header.functions), "function")
            stub.functions[number] = function = Function(*declaration)
            if not 0 < len(function.name) <= MAX_FUNCTION_NAME:
                raise Malformed(f"{quoted(function.name)} cannot be a function's name")
        case b"r" if not stub.row_bounds:
            stub.row_bounds = _bounds(records, header.rows, stub)
        case b"b" if not stub.bounds:
            stub.bounds = _bounds(records, header.variables, None)
        case b"k" | b"K" if stub.column_ends is None:
            (count,) = records.fields("i")
            if count != max(header.variables - 1, 0):
                raise Malformed(f"{count} column counts do not fit {header.variables} variables")
            counts = records.table(count, "i")
            stub.column_ends = list(accumulate(counts) if key == b"K" else counts)
        case b"x":
            (count,) = records.fields("i")
            stub.start.update(
                zip(*_terms(records, count, header.variables, "variable"), strict=True)
            )
        case b"d":
            (count,) = records.fields("i")
            duals = _terms(records, count, header.rows, "constraint")
            stub.start_duals.update(zip(*duals, strict=True))
        case b"S":
            _read_suffix(records, stub)
        case b"L":
            raise Malformed("logical constraints are not supported")
        case _:
            raise Malformed(f"no segment can begin with {repr(key)[1:]} here; the file is corrupt")


def _claim(table: dict[int, T], number: int, allowed: range, what: str) -> dict[int, T]:
    if number not in allowed:
        raise Malformed(f"the header leaves no room for {what} {number}; the file is corrupt")
    if number in table:
        raise Malformed(f"{what} {number} is given twice; the file is corrupt")
    return table


def _check_indices(indices: Any, limit: int, what: str) -> None:
    if indices and (min(indices) < 0 or max(indices) >= limit):
        wrong = max(indices) if max(indices) >= limit else min(indices)
        raise Malformed(f"{what} {wrong} is used, where they are numbered from 0 to {limit - 1}")


def _expression(records: Records, stub: Stub, limit: int) -> Expression:
    expression = read_expression(records, stub.functions)
    _check_indices(expression.variables, limit, "variable")
    return expression


def _table(records: Records, count: int, limit: int, what: str, layout: str) -> Terms:
    if not 0 <= count <= limit:
        raise Malformed(f"a list cannot have {count} entries where there are {limit} {what}s")
    flat = records.table(count, layout)
    _check_indices(indices := flat[0::2], limit, what)
    return Terms(array("i", indices), array("d", flat[1::2]))  # a third of the memory of lists


def _terms(records: Records, count: int, limit: int, what: str) -> Terms:
    terms = _table(records, count, limit, what, "id")
    if not all(map(math.isfinite, terms.values)):
        raise Malformed("a coefficient or starting value is infinite or NaN")
    return terms


def _bounds(records: Records, count: int, pairs_of: Stub | None) -> list[tuple[float, float]]:
    records.fields("")
    bounds: list[tuple[float, float]] = []
    for index in range(count):
        lower, upper = -math.inf, math.inf
        match records.key():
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
            case b"5" if pairs_of:
                pairs_of.pairs.append(_pair(records, index, pairs_of.header.variables))
            case b"":
                raise Malformed(CUT_SHORT)
            case _:
                raise Malformed(f"bounds {index + 1} of {count} are missing or corrupt")
        if math.isnan(lower) or math.isnan(upper):
            raise Malformed("a bound is NaN")
        bounds.append(bounds[-1] if bounds and bounds[-1] == (lower, upper) else (lower, upper))
    return bounds


def _pair(records: Records, row: int, variables: int) -> Pair:
    sides, number = records.fields("ii")
    if not 1 <= number <= variables:
        raise Malformed(
            f"the complementarity pair of constraint {row + 1} points to variable {number}, "
            f"outside the variables 1 to {variables}"
        )
    if not 0 <= sides <= 3:
        raise Malformed(f"a complementarity pair cannot be of kind {sides}")
    return Pair(row, number - 1, bool(sides & 1), bool(sides & 2))


def _read_suffix(records: Records, stub: Stub) -> None:
    kind, count, name = records.fields("iis")
    if not 0 <= kind <= 7:
        raise Malformed(f"a suffix cannot be of kind {kind}")
    header = stub.header
    what, limit = (
        ("variable", header.variables),
        ("constraint", header.rows),
        ("objective", header.objectives),
        ("problem", 1),
    )[kind & 3]
    # In text, Pyomo writes an integer suffix as it finds it, which may be 3.0.
    suffix = _table(records, count, limit, what, "id" if kind & 4 or header.form == "g" else "ii")
    if name == b"branch" and what == "constraint":
        stub.branch.update(zip(*suffix, strict=True))
    elif decode(name) in SUFFIXES:
        stub.suffixes.setdefault((what, decode(name)), {}).update(zip(*suffix, strict=True))
