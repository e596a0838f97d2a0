"""Read a CSV file however a spreadsheet saved it: its encoding, its separator and its clutter."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest
from pathlib import Path

from mpecopt_cli.batch import cells
from mpecopt_cli.batch.messages import BatchError

SEPARATORS = ",;\t|"
HEADER_SEARCH_ROWS = 20  # room for a title and a few remarks above the header
_BYTE_ORDER_MARKS = (  # UTF-32's marks begin like UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")  # the bytes of another encoding, as Python keeps them
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Padding after a crash of the machine, and the end-of-file mark of old Windows tools.
_TRAILING_JUNK = "\0\x1a"


@dataclass(frozen=True)
class Record:
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Sheet:
    path: Path
    titles: tuple[tuple[str, ...], ...]  # the rows above the header
    header: tuple[str, ...]  # as written; a column without a heading has ""
    records: tuple[Record, ...]  # without the empty ones
    separator: str
    encoding: str
    source: str  # the file's text

    @property
    def ends_in_newline(self) -> bool:
        return self.source.endswith(("\n", "\r"))

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(map(_column_name, self.header))

    def named(self, record: Record) -> dict[str, str]:
        return dict(zip_longest(self.columns, record.cells[: len(self.header)], fillvalue=""))

    def decimal_marks(self, columns: Collection[str]) -> frozenset[str]:
        """What these columns' numbers show, or else what goes with the separator.

        That decides "1.234" beside commas or tabs, and "1,234" beside semicolons, but no other.
        """
        named = map(self.named, self.records)
        numbers = [cell for each in named for column, cell in each.items() if column in columns]
        if len(shown := cells.decimal_marks(numbers)) == 1:
            return shown
        usual, unusual = ",." if self.separator == ";" else ".,"
        doubtful = any(unusual in cell and cells.reads_either_way(cell) for cell in numbers)
        return frozenset("" if doubtful else usual)

    def extended(self, rows: Iterable[Mapping[str, str]]) -> bytes:
        """The file with further rows, in its own style."""
        end = found[0] if (found := re.search(r"\r\n|\n|\r", self.source)) else "\n"
        added = ([row.get(column, "") for column in self.columns] for row in rows)
        text = self.source + ("" if self.ends_in_newline else end)
        text += "".join(cells.line(row, self.separator, end) for row in added)
        return text.encode(self.encoding, "surrogateescape")

    def error(self, record: Record, cause: str) -> BatchError:
        return BatchError(f"{self.path}, line {record.line}: {cause}")


def read_sheet(
    path: Path, required: Collection[str], names: Collection[str] | None = None
) -> Sheet | None:
    """The sheet whose header is the first row with all `required` columns. None for a blank file.

    A legacy code page is refused where it touches the columns `names`, or by default anything.
    """
    try:
        if path.exists() and not path.is_file():  # reading a pipe would hang
            raise BatchError(f"{path} is not a plain file, so it cannot hold a table")
        source, encoding = _decode(path, path.read_bytes())
    except OSError as error:
        raise BatchError(f"cannot read {path}: {error.strerror}") from error
    if not (text := _mended(source)).strip():
        return None
    separator, position = _find_header(path, text, required)
    rows = list(_records(path, text, separator))
    header = rows[position]
    # The header comes again where two tables were joined.
    records = tuple(row for row in rows[position + 1 :] if row.cells != header.cells)
    sheet = Sheet(
        path=path,
        titles=tuple(row.cells for row in rows[:position] if not row.cells[0].startswith("sep=")),
        header=header.cells,
        records=records,
        separator=separator,
        encoding=encoding,
        source=source,
    )
    for column in sheet.columns:
        if column and sheet.columns.count(column) > 1:
            raise sheet.error(header, f"two columns are named {column}")
    for row in rows if _UNDECODED.search(text) else ():
        used = row.cells if names is None else [sheet.named(row)[name] for name in names]
        if _UNDECODED.search("".join(used)) and (names is None or row in records):
            raise _not_unicode(path, row.line)
    return sheet


def _decode(path: Path, data: bytes) -> tuple[str, str]:
    if data.startswith(_WORKBOOK_STARTS):
        raise BatchError(f"{path} is a spreadsheet's own file. Save it as CSV UTF-8.")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2] and data[:2].strip(b"\0"):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        # Not final: a half-written last row may end inside a character.
        text = codecs.getincrementaldecoder(encoding)("surrogateescape").decode(data, final=False)
    except UnicodeDecodeError as error:
        raise _not_unicode(path, error.object.count(b"\n", 0, error.start) + 1) from error
    return text.rstrip(_TRAILING_JUNK), encoding


def _not_unicode(path: Path, line: int) -> BatchError:
    return BatchError(
        f"{path}, line {line}: the encoding is not UTF-8, so names could be misread. "
        "Save the file as CSV UTF-8."
    )


def _mended(source: str) -> str:
    text = source.replace("\ufeff", "")
    if text != source:
        # Excel opens unmarked UTF-8 as Windows-1252, and then saves "é" as "Ã©".
        with suppress(UnicodeError):
            return text.encode("cp1252").decode()
    return text


def _find_header(path: Path, text: str, required: Collection[str]) -> tuple[str, int]:
    missing = set(required)
    for separator in SEPARATORS:
        for position, row in enumerate(islice(_records(path, text, separator), HEADER_SEARCH_ROWS)):
            missing = min(missing, set(required) - set(map(_column_name, row.cells)), key=len)
            if not missing:
                return separator, position
    names = ", ".join(name for name in required if name in missing)
    raise BatchError(f"{path} is not the table expected: its header lacks {names}")


def _records(path: Path, text: str, separator: str) -> Iterator[Record]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if any(stripped := tuple(cell.strip().strip("\0") for cell in row)):
                yield Record(line, stripped)
            line = reader.line_num + 1
    except csv.Error as error:
        raise BatchError(f"{path}, line {line}: not CSV ({error})") from error


def _column_name(heading: str) -> str:
    return "_".join(heading.lower().replace("-", " ").split())
