"""Reading a run of similar segments at once, as most of a large file is.

Nothing here reports a fault. A run that is not plainly right is left to the reader of single
segments, which names the place and the cause.
"""

import re
import struct
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ampl_driver.reading.expressions import ZERO, Expression
from ampl_driver.reading.header import NlFile
from ampl_driver.reading.stub import LinearTerms
from mpecopt.problem import Indices, Vector

_END = rb"[ \t]*+(?:#.*+)?+\n"
_COMMENT = re.compile(rb"#.*")
_LINEAR_ROW = re.compile(rb"C(\d{1,9}+)%bn0(?:\.0)?+%b" % (_END, _END))
_TEXT_GRADIENTS = re.compile(rb"(?:J?+\d++ [-+.\de]++%b)++" % _END)


class Gradients(NamedTuple):
    """Consecutive J segments."""

    rows: Indices
    counts: Indices
    columns: Indices
    values: Vector
    end: int  # in the file

    def fit(self, rows: int, variables: int) -> bool:
        entries = np.repeat(self.rows * variables, self.counts) + self.columns
        return bool(
            self.rows[0] >= 0
            and self.rows[-1] < rows
            and (np.diff(self.rows) > 0).all()
            and ((self.columns >= 0) & (self.columns < variables)).all()
            and np.diff(np.sort(entries, kind="stable")).all()
            and np.isfinite(self.values).all()
        )

    def by_row(self) -> Iterator[tuple[int, LinearTerms]]:
        columns = array("i", self.columns.astype(np.intc).tobytes())
        values, ends = array("d", self.values.tobytes()), np.cumsum(self.counts).tolist()
        spans = list(map(slice, [0, *ends], ends))
        terms = map(LinearTerms, map(columns.__getitem__, spans), map(values.__getitem__, spans))
        return zip(self.rows.tolist(), terms, strict=True)


def read_linear_rows(file: NlFile, start: int, rows: dict[int, Expression]) -> int:
    """Adds the consecutive C segments of a text file that hold just 0. Returns where they end."""
    data, count = file.data, file.header.rows
    while match := _LINEAR_ROW.match(data, start):
        if (row := int(match[1])) >= count or row in rows:
            break
        rows[row], start = ZERO, match.end()
    return start


def gradients(file: NlFile, start: int) -> Gradients | None:
    """`start` is where the first J is."""
    read = _text_gradients if file.header.form == "g" else _binary_gradients
    run = read(file, start)
    return run if run and run.fit(file.header.rows, file.header.variables) else None


def _text_gradients(file: NlFile, start: int) -> Gradients | None:
    if not (match := _TEXT_GRADIENTS.match(file.data, start)):
        return None
    # Each line has two numbers. A minus in place of the J marks the first line of a segment.
    text = _COMMENT.sub(b"", match[0]) if b"#" in match[0] else match[0]
    words = text.replace(b"J", b"-").split()
    try:
        first, second = np.fromiter(map(float, words), float, len(words)).reshape(-1, 2).T
    except ValueError:
        return None
    opens = np.signbit(first)
    heads = np.flatnonzero(opens)
    counts = np.diff(heads, append=len(first)) - 1
    are_integers = all(words[2 * head + 1].isdigit() for head in heads.tolist())
    if not are_integers or (second[heads] != counts).any() or np.abs(first).max() >= 2**31:
        return None
    numbers = np.abs(first).astype(np.intp)
    return Gradients(numbers[heads], counts, numbers[~opens], second[~opens], match.end())


def _binary_gradients(file: NlFile, start: int) -> Gradients | None:
    data, order = file.data, file.header.byte_order
    head, entry = struct.Struct(order + "xii"), np.dtype(f"{order}i4,{order}f8")
    heads, parts = [], []
    while data[start : start + 1] == b"J" and (first := start + head.size) <= len(data):
        row, count = head.unpack_from(data, start)
        if count < 0 or (start := first + count * entry.itemsize) > len(data):
            return None
        heads.append((row, count))
        parts.append(data[first:start])
    if not heads:
        return None
    (rows, counts), entries = np.array(heads).T, np.frombuffer(b"".join(parts), entry)
    columns, values = entries["f0"].astype(np.intp), entries["f1"].astype(float)
    return Gradients(rows, counts, columns, values, start)
