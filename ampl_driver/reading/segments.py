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
from ampl_driver.reading import runs
from ampl_driver.reading.bounds import read_bounds
from ampl_driver.reading.consistency import check_counts, check_sparsity
from ampl_driver.reading.expressions import Expression, read_expression
from ampl_driver.reading.header import NlFile
from ampl_driver.reading.records import Records, records_of
from ampl_driver.reading.stub import ImportedFunction, LinearTerms, Stub

T = TypeVar("T")
MAX_FUNCTION_NAME = 126  # bytes; the ASL's own limit
LARGE_FILE_BYTES = 2**23
SUFFIXES = frozenset(  # kept, beside `branch`
    {"scaling_factor", "sosno", "ref", "sos", "sosref", "follower", "follower_dual", "sens_change"}
)


def read_stub(file: NlFile) -> Stub:
    stub, records = Stub(file.path, file.header, file=file), records_of(file)
    try:
        while key := _key_after_runs(file, records, stub):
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


def _key_after_runs(file: NlFile, records: Records, stub: Stub) -> bytes:
    """Reads the segments that can be taken at once, and then the key of the next one."""
    start = records.tell()
    key = file.data[start : start + 1]
    if key == b"C" and file.header.form == "g":
        records.seek(runs.read_linear_rows(file, start, stub.rows))
    elif key == b"J" and not stub.jacobian and (run := runs.gradients(file, start)):
        stub.jacobian.update(run.by_row())
        records.seek(run.end)
    return records.key()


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
            stub.functions[number] = function = ImportedFunction(*declaration)
            if not 0 < len(function.name) <= MAX_FUNCTION_NAME:
                raise Malformed(f"{quoted(function.name)} cannot be a function's name")
        case b"r" if not stub.row_bounds:
            stub.row_bounds = read_bounds(records, header.rows, stub)
        case b"b" if not stub.bounds:
            stub.bounds = read_bounds(records, header.variables, None)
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


def _table(records: Records, count: int, limit: int, what: str, layout: str) -> LinearTerms:
    if not 0 <= count <= limit:
        raise Malformed(f"a list cannot have {count} entries where there are {limit} {what}s")
    flat = records.table(count, layout)
    _check_indices(indices := flat[0::2], limit, what)
    # Arrays take a third of the memory of lists.
    return LinearTerms(array("i", indices), array("d", flat[1::2]))


def _terms(records: Records, count: int, limit: int, what: str) -> LinearTerms:
    terms = _table(records, count, limit, what, "id")
    if not all(map(math.isfinite, terms.values)):
        raise Malformed("a coefficient or starting value is infinite or NaN")
    return terms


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
