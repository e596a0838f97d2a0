"""The records of an .nl file's body, read alike from its text and its binary form.

A record is a one-character key and some fields. A layout names the fields as `struct` does:
`i` for an integer and `d` for a float, with `s` for a name at the end.
"""

import io
import struct
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, Protocol

from ampl_driver.errors import Malformed
from ampl_driver.files import quoted
from ampl_driver.reading import nodes
from ampl_driver.reading.header import NlFile
from ampl_driver.reading.nodes import Node

CUT_SHORT = "the file ends in the middle of a segment; is it truncated?"
_INT_LIMIT = 2**31


class Records(Protocol):
    nodes: Iterator[Node]  # reads on from wherever the other methods have got to
    line: bytes  # the record whose key was just read, if the file is text

    def key(self) -> bytes:
        """The next record's key, or nothing at the end of the file."""

    def fields(self, layout: str) -> Sequence[Any]:
        """The rest of the record whose key was just read."""

    def table(self, count: int, layout: str) -> Sequence[Any]:
        """The fields of `count` records that have no key, in one flat list."""

    def place(self) -> str:
        """Where the last record was read, for a message."""

    def tell(self) -> int:
        """Where in the file the next record begins."""

    def seek(self, position: int) -> None: ...


def records_of(file: NlFile) -> Records:
    return TextRecords(file) if file.header.form == "g" else BinaryRecords(file)


class TextRecords:
    def __init__(self, file: NlFile) -> None:
        self._data = file.data
        self._lines = io.BytesIO(file.data)
        self._lines.seek(file.body)
        self.line = b""
        self.nodes: Iterator[Node] = map(nodes.NodeCache(self._node).__getitem__, self._lines)

    def tell(self) -> int:
        return self._lines.tell()

    def seek(self, position: int) -> None:
        self._lines.seek(position)

    def key(self) -> bytes:
        for line in self._lines:
            if content := line.partition(b"#")[0].strip():
                self.line = content
                return content[:1]
        self.line = b""
        return b""

    def fields(self, layout: str) -> Sequence[Any]:
        # Most records open a segment with a few small counts.
        words = self.line[1:].split()
        if layout == "i" * len(words) and len(digits := b"".join(words)) < 10 and digits.isdigit():
            return [*map(int, words)]
        return self._convert(self.line, 1, layout)

    def table(self, count: int, layout: str) -> Sequence[Any]:
        start, width = self._lines.tell(), len(layout)
        text = b"".join(islice(self._lines, count))
        words: list[Any] = text.split()
        if len(words) == count * width and b"_" not in text:
            try:
                for column, kind in enumerate(layout):
                    words[column::width] = map(int if kind == "i" else float, words[column::width])
            except ValueError:
                pass
            else:
                return words
        # There are comments, blank lines or a fault, so go line by line.
        self._lines.seek(start)
        words = []
        for _ in range(count):
            if not self.key():
                raise Malformed(CUT_SHORT)
            words += self._convert(self.line, 0, layout)
        return words

    def place(self) -> str:
        line_ends = self._data.count(b"\n", 0, self._lines.tell() - 1)
        return f"line {line_ends + 1}"

    def _convert(self, line: bytes, start: int, layout: str) -> list[Any]:
        values: list[Any] = []
        try:
            for kind, word in zip(layout, line[start:].split(), strict=True):
                if kind == "s":
                    values.append(word)
                    continue
                value = int(word) if kind == "i" else float(word)
                if b"_" in word or (kind == "i" and abs(value) >= _INT_LIMIT):
                    raise ValueError
                values.append(value)
        except ValueError:
            raise self._corrupt(line) from None
        return values

    def _corrupt(self, line: bytes) -> Malformed:
        if self._lines.tell() == len(self._data) and not self._data.endswith(b"\n"):
            return Malformed(CUT_SHORT)
        return Malformed(f"{quoted(line)} does not belong here; the file is corrupt")

    def _node(self, raw: bytes) -> Node:
        if raw[:1] == b"n" and b"_" not in raw:  # by far the most common, so tried first
            try:
                return nodes.constant(float(raw[1:]))
            except ValueError:
                pass
        line = raw.partition(b"#")[0].strip()
        match line[:1]:
            case b"":
                return nodes.BLANK, b""
            case b"n" | b"l" | b"s":
                return nodes.constant(*self._convert(line, 1, "d"))
            case b"v":
                return nodes.variable(*self._convert(line, 1, "i"))
            case b"o":
                return nodes.operator(*self._convert(line, 1, "i"))
            case b"f":
                return nodes.call(*self._convert(line, 1, "ii"))
            case b"h":
                return self._string(raw.lstrip())
        raise self._corrupt(line)

    def _string(self, line: bytes) -> Node:
        """`h5:hello`. The string may hold line ends and `#`."""
        prefix, colon, text = line.partition(b":")
        (length,) = self._convert(prefix, 1, "i")
        if not colon or length < 0:
            raise self._corrupt(line)
        if len(text) <= length:
            text += self._lines.read(length - len(text)) + self._lines.readline()
        if len(text) < length or text[length:].partition(b"#")[0].strip():
            raise self._corrupt(line)
        return nodes.string(text[:length])


class BinaryRecords:
    def __init__(self, file: NlFile) -> None:
        self._data = file.data
        self._at = file.body
        self.line = b""
        self._order = file.header.byte_order
        opcode = "h" if file.header.form == "z" else "i"
        self._layouts = {b"n": "d", b"l": "i", b"s": "h", b"v": "i", b"o": opcode, b"f": "ii"}
        self.nodes = self._nodes()

    def tell(self) -> int:
        return self._at

    def seek(self, position: int) -> None:
        self._at = position

    def key(self) -> bytes:
        self._at += 1
        return self._data[self._at - 1 : self._at]

    def fields(self, layout: str) -> Sequence[Any]:
        if layout.endswith("s"):
            *numbers, length = self.table(1, layout[:-1] + "i")
            return *numbers, self._take(length)
        return self.table(1, layout)

    def table(self, count: int, layout: str) -> Sequence[Any]:
        raw = self._take(count * struct.calcsize(self._order + layout))
        return struct.unpack(self._order + layout * count, raw)

    def place(self) -> str:
        return f"byte {min(self._at, len(self._data))}"

    def _take(self, size: int) -> bytes:
        if not 0 <= size <= len(self._data) - self._at:
            raise Malformed(CUT_SHORT)
        self._at += size
        return self._data[self._at - size : self._at]

    def _nodes(self) -> Iterator[Node]:
        data, end, known = self._data, len(self._data), nodes.NodeCache(self._node)
        sizes = [1] * 256
        for key, layout in self._layouts.items():
            sizes[key[0]] += struct.calcsize(self._order + layout)
        while (start := self._at) < end:
            self._at = stop = start + sizes[data[start]]
            yield known[data[start:stop]]

    def _node(self, raw: bytes) -> Node:
        key = raw[:1]
        if key == b"h":
            return nodes.string(*self.fields("s"))
        if key not in self._layouts:
            raise Malformed(f"the byte {raw[0]} does not belong here; the file is corrupt")
        if self._at > len(self._data):
            raise Malformed(CUT_SHORT)
        values = struct.unpack_from(self._order + self._layouts[key], raw, 1)
        match key:
            case b"v":
                return nodes.variable(*values)
            case b"o":
                return nodes.operator(*values)
            case b"f":
                return nodes.call(*values)
        return nodes.constant(*values)
