"""Reading a starting point from any solver's .sol file, text or binary."""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from ampl_driver.errors import InputError, Malformed
from ampl_driver.files import quoted, read_bytes, unix_lines, without_mark
from ampl_driver.reading.header import MAX_OPTIONS, Header
from ampl_driver.reading.stub import Stub

_CUT_SHORT = "the file ends too early; is it truncated?"
_WITH_VBTOL = 3  # as the second option; the count of options is then 2 too high


@dataclass(frozen=True)
class StartingPoint:
    x: Sequence[float]
    duals: Sequence[float]
    branch: dict[int, float] = field(default_factory=dict)  # by row


def read_start(path: Path, header: Header) -> StartingPoint:
    return parse_start(path, read_bytes(path), header)


def parse_start(path: Path, data: bytes, header: Header) -> StartingPoint:
    try:
        if not data.strip():
            raise Malformed("the file is empty")
        start = _binary(data, header) if data[4:10] == b"binary" else _text(data, header)
        if len(start.x) != header.variables:
            raise Malformed(
                f"it has {len(start.x)} primal values, but the model has {header.variables} "
                "variables"
            )
        for number, value in enumerate(start.x, 1):
            if not math.isfinite(value):
                raise Malformed(f"the value of variable {number} is {value}")
    except Malformed as cause:
        raise InputError(f"{path}: {cause}") from None
    # Duals and branches are only hints, so those that make no sense are left out.
    return StartingPoint(
        start.x,
        [dual if math.isfinite(dual) else 0.0 for dual in start.duals],
        {row: value for row, value in start.branch.items() if value in (1, 2, 3)},
    )


def starting_from(stub: Stub, start: StartingPoint) -> Stub:
    """The stub with another start. A `branch` that the user set in the stub still wins."""
    return replace(
        stub,
        start=dict(enumerate(start.x)),
        start_duals=dict(enumerate(start.duals)),
        branch=start.branch | {row: value for row, value in stub.branch.items() if value},
    )


def _sizes(counts: Sequence[int], header: Header) -> tuple[int, int]:
    """How many duals and primal values follow."""
    rows, duals, variables, primals = counts
    if (rows, variables) != (header.rows, header.variables):
        raise Malformed(
            f"it is for {variables} variables and {rows} constraints, but the model has "
            f"{header.variables} and {header.rows}"
        )
    if not (0 <= duals <= rows and 0 <= primals <= variables):
        raise Malformed("its counts of values are corrupt")
    return duals, primals


def _text(data: bytes, header: Header) -> StartingPoint:
    lines = unix_lines(without_mark(data)).split(b"\n")
    stripped = [line.strip() for line in lines]
    has_options = b"Options" in stripped
    if not has_options and (header.options or b"" not in lines[:-1]):
        raise Malformed("this is not a .sol file, or it is truncated: it has no line 'Options'")
    begin = stripped.index(b"Options") if has_options else lines.index(b"")
    rest = (
        (number, line) for number, line in enumerate(stripped, 1) if line and number > begin + 1
    )

    sizes = header.rows, header.variables
    if has_options:
        count, *options = map(int, _numbers(rest, 3, integer=True))
        vbtol = options[1] == _WITH_VBTOL
        if not 2 <= (count := count - 2 * vbtol) <= MAX_OPTIONS:
            raise Malformed("its count of options is corrupt")
        *_, rows, duals, variables, primals = map(int, _numbers(rest, count + 2, integer=True))
        sizes = _sizes((rows, duals, variables, primals), header)
        _numbers(rest, vbtol)
    start_duals, x = _numbers(rest, sizes[0]), _numbers(rest, sizes[1])
    return StartingPoint(x, start_duals, _text_branch(rest))


def _numbers(lines: Iterator[tuple[int, bytes]], count: int, integer: bool = False) -> list[float]:
    values: list[float] = []
    for number, line in islice(lines, count):
        try:
            if b"_" in line:
                raise ValueError
            values.append(int(line) if integer else float(line.lower().replace(b"d", b"e")))
        except ValueError:
            raise Malformed(f"line {number} should be a number, not {quoted(line)}") from None
    if len(values) < count:
        raise Malformed(_CUT_SHORT)
    return values


def _text_branch(lines: Iterator[tuple[int, bytes]]) -> dict[int, float]:
    for number, line in lines:
        if line[:1].isdigit() or line[:1] in b"+-.":
            raise Malformed(f"line {number} is one value too many")
        if not line.startswith(b"suffix "):
            continue
        try:
            kind, count, _, _, table_lines = map(int, line.split()[1:])
            name, *body = (text for _, text in islice(lines, 1 + table_lines + count))
            if name == b"branch" and kind & 3 == 1:
                entries = map(bytes.split, body[table_lines:])
                return {int(row): float(value) for row, value in entries}
        except ValueError:
            raise Malformed(f"the suffix at line {number} is corrupt") from None
    return {}


def _binary(data: bytes, header: Header) -> StartingPoint:
    """Records as Fortran writes them, with the length before and after each."""
    order = "<" if data[0] else ">"
    records = _records(data, order)
    try:
        while next(records):  # the word "binary", then the message, up to an empty record
            pass
        record, sizes = next(records), (header.rows, header.variables)
        if record.startswith(b"Options"):
            count, _, second = struct.unpack_from(order + "3i", record, 7)
            count = max(count - 2 * (second == _WITH_VBTOL), 0)
            sizes = _sizes(struct.unpack_from(order + "4i", record, 11 + 4 * count), header)
            record = next(records)
        duals = struct.unpack(f"{order}{sizes[0]}d", record) if record else ()
        x = struct.unpack(f"{order}{sizes[1]}d", next(records))
        for record in records:
            if record.startswith(b"\nSuffix\n"):
                kind, _, name_size, table_size = struct.unpack_from(order + "4i", record, 8)
                if record[24 : 24 + name_size] == b"branch\0" and kind & 3 == 1:
                    entries = record[24 + name_size + table_size :]
                    layout = order + ("id" if kind & 4 else "ii")
                    return StartingPoint(x, duals, dict(struct.iter_unpack(layout, entries)))
    except StopIteration:
        raise Malformed(_CUT_SHORT) from None
    except struct.error:
        raise Malformed("a record has the wrong size; the file is corrupt") from None
    return StartingPoint(x, duals)


def _records(data: bytes, order: str) -> Iterator[bytes]:
    at = 0
    while at < len(data):
        length = data[at : at + 4]
        end = at + 4 + int.from_bytes(length, "little" if order == "<" else "big")
        if end + 4 > len(data):
            raise Malformed(_CUT_SHORT)
        record, at = data[at + 4 : end], end + 4
        # After the options the ASL writes a length that leaves out `vbtol`.
        if data[end:at] != length and record.startswith(b"Options"):
            end, at = end + 8, at + 8
        if data[end:at] != length:
            raise Malformed(f"the record that ends at byte {end} is corrupt")
        yield record
