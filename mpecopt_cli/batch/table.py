"""The table of runs as a stored format: read any version of it, and write the current one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path

from mpecopt_cli.batch import cells
from mpecopt_cli.batch.messages import note
from mpecopt_cli.batch.row import (
    COLUMNS,
    ESSENTIAL_COLUMNS,
    NUMBER_COLUMNS,
    Row,
    from_cells,
    to_cells,
)
from mpecopt_cli.batch.sheet import Record, Sheet, read_sheet

VERSION = 1
# The last cell of every row, so that it also shows that the row was written to its end.
FORMAT_COLUMN = "format"
FORMAT = f"mpecopt-batch-{VERSION}"
_ANY_FORMAT = re.compile(r"mpecopt-batch-(\d+)")


@dataclass(frozen=True)
class Table:
    """The rows of a table, and what its user has added around them."""

    rows: tuple[Row, ...] = ()
    titles: tuple[tuple[str, ...], ...] = ()
    extra_header: tuple[str, ...] = ()
    extra_cells: dict[Row, tuple[str, ...]] = field(default_factory=dict)

    def line(self, row: Row) -> str:
        extra = self.extra_cells.get(row, ("",) * len(self.extra_header))
        return cells.line([*to_cells(row), *extra, FORMAT])

    def revised(self, rows: Mapping[Row, Row]) -> "Table":
        """With these rows in place of those, and the user's cells still beside them."""
        return replace(
            self,
            rows=tuple(rows.get(row, row) for row in self.rows),
            extra_cells={rows.get(row, row): extra for row, extra in self.extra_cells.items()},
        )

    def text(self) -> str:
        head = [*self.titles, (*COLUMNS, *self.extra_header, FORMAT_COLUMN)]
        return "".join([*map(cells.line, head), *map(self.line, self.rows)])


def read_table(path: Path, required: tuple[str, ...] = ESSENTIAL_COLUMNS) -> Table:
    if (sheet := read_sheet(path, required)) is None:
        return Table()
    records = list(sheet.records)
    if records and _half_written(sheet, records[-1]):
        note(f"{path}, line {records.pop().line}: the last row is incomplete, and is left out.")
    marks = replace(sheet, records=tuple(records)).decimal_marks(NUMBER_COLUMNS)
    extras = [
        position
        for position, column in enumerate(sheet.columns)
        if column not in (*COLUMNS, FORMAT_COLUMN)
        and (column or any(any(each.cells[position : position + 1]) for each in records))
    ]
    lines: dict[tuple[str, str], int] = {}
    extra_cells = {}
    for record in records:
        row = _read_row(sheet, record, marks)
        if (first := lines.setdefault((row.model, row.config), record.line)) != record.line:
            raise sheet.error(
                record,
                f"the run of {row.config!r} on {row.model!r} is also on line {first}. "
                "Delete one of the two rows.",
            )
        padded = [cell for cell, _ in zip_longest(record.cells, sheet.header, fillvalue="")]
        extra_cells[row] = tuple(padded[position] for position in extras)
    return Table(
        rows=tuple(extra_cells),
        titles=sheet.titles,
        extra_header=tuple(sheet.header[position] for position in extras),
        extra_cells=extra_cells,
    )


def _half_written(sheet: Sheet, last: Record) -> bool:
    if FORMAT_COLUMN not in sheet.columns:
        return not sheet.ends_in_newline and len(last.cells) < len(sheet.header)
    mark = sheet.named(last)[FORMAT_COLUMN]
    # A cut row holds the start of the mark at most. One with a stray quote swallows whole rows.
    return mark != FORMAT and FORMAT.startswith(mark) and FORMAT not in "".join(last.cells)


def _read_row(sheet: Sheet, record: Record, marks: frozenset[str]) -> Row:
    named = sheet.named(record)
    version = _ANY_FORMAT.fullmatch(named.get(FORMAT_COLUMN, FORMAT))
    if version and int(version[1]) > VERSION:
        raise sheet.error(
            record,
            f"the table has version {version[1]}, and this release reads up to {VERSION}. "
            "Upgrade mpecopt.",
        )
    if not version or any(record.cells[len(sheet.header) :]):
        raise sheet.error(
            record,
            "the row is incomplete, or its cells do not match the header. Mend or delete it.",
        )
    try:
        return from_cells(named, marks)
    except ValueError as error:
        raise sheet.error(record, str(error)) from error
