"""The best known objective value of a model: from a table beside it, or else from the catalogue."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from macmpec_models import CATALOGUE, Instance
from mpecopt_cli.atomic import write_atomically
from mpecopt_cli.batch import cells
from mpecopt_cli.batch.messages import BatchError
from mpecopt_cli.batch.row import BestKnown, Row, read_cell
from mpecopt_cli.batch.sheet import Record, Sheet, read_sheet

FILE_NAME = "best_known.csv"
COLUMNS = ("name", "sense", "best_known")


@dataclass(frozen=True)
class Known:
    value: BestKnown = None
    sense: str = ""  # "min", "max", or not said
    listed: bool = False  # whether it comes from the folder's table


def known_in(folder: Path) -> Callable[[str], Known]:
    """What is known of a model in `folder`, by its name. A faulty row stops only its own model."""
    if (sheet := _read(_table_in(folder))) is None:
        return _from_catalogue
    marks, listed = _marks(sheet), dict[str, list[Record]]()
    for record in sheet.records:
        listed.setdefault(_name(sheet, record).casefold(), []).append(record)

    def known(name: str) -> Known:
        if not (records := listed.get(name.casefold())):
            return _from_catalogue(name)
        first, *others = [each for each in records if _name(sheet, each) == name] or records
        entry = _entry(sheet, first, marks)
        for other in others:
            if _entry(sheet, other, marks) != entry:
                raise sheet.error(other, f"{name!r} has another value on line {first.line}")
        return entry

    return known


def corrected(row: Row, known: Known) -> Row:
    """The row with the value that the folder's table gives now."""
    if not known.listed:
        return row
    sense = row.sense if row.solver else known.sense or row.sense
    value = known.value if same_sense(known.sense, sense) else None
    if isinstance(value, float) and isinstance(row.best_known, float):
        unchanged = cells.same_number(value, row.best_known)
    else:
        unchanged = value == row.best_known
    return row if unchanged else replace(row, best_known=value, sense=sense)


def same_sense(known: str, found: str) -> bool:
    """With the other sense, a best known value is that of another model of the same name."""
    return known == found or not (known and found)


def published_text(instance: Instance) -> str:
    """The value, "infeasible", or nothing."""
    value = _from_catalogue(instance.name).value
    return "" if value is None else str(value)


def record_published(folder: Path, instances: Iterable[Instance]) -> None:
    """Add the rows that the folder's table lacks, in its own style. What it holds already stays."""
    path = _table_in(folder)
    rows = [(each.name, each.sense, published_text(each)) for each in instances]
    if (sheet := _read(path)) is None:
        content = "".join(map(cells.line, [COLUMNS, *rows])).encode()
    else:
        marks = _marks(sheet)
        _refuse_ambiguous(sheet, marks)
        listed = {_name(sheet, record).casefold() for record in sheet.records}
        point = "," if marks == {","} else "."
        rows = [(n, sense, text.replace(".", point)) for n, sense, text in rows if n not in listed]
        if not rows:
            return
        content = sheet.extended(dict(zip(COLUMNS, row, strict=True)) for row in rows)
    try:
        write_atomically(path, content)
    except OSError as error:
        raise BatchError(f"cannot write {path}: {error.strerror}") from error


def _table_in(folder: Path) -> Path:
    path = folder / FILE_NAME
    others = (each for each in sorted(folder.glob("*.???")) if each.name.lower() == FILE_NAME)
    return path if path.exists() else next(others, path)


def _read(path: Path) -> Sheet | None:
    return read_sheet(path, ("name", "best_known"), names=("name",)) if path.exists() else None


def _from_catalogue(name: str) -> Known:
    if (entry := CATALOGUE.get(name.casefold())) is None:
        return Known()
    return Known("infeasible" if entry.infeasible else entry.best_known, entry.sense)


def _name(sheet: Sheet, record: Record) -> str:
    name = cells.unprotect(sheet.named(record)["name"])
    return name[: -len(".nl")] if name.lower().endswith(".nl") else name


def _marks(sheet: Sheet) -> frozenset[str]:
    return sheet.decimal_marks(set(sheet.columns) - {"name"})


def _entry(sheet: Sheet, record: Record, marks: frozenset[str]) -> Known:
    named, width = sheet.named(record), len(sheet.header)
    after = record.cells[sheet.columns.index("best_known") + 1 :]
    split = len(record.cells) > width and sheet.separator == "," and after[0].isdigit()
    if any(record.cells[width:]) or (split and named["best_known"].lstrip("-").isdigit()):
        raise sheet.error(
            record, "the row has more cells than the header. Is there a comma in a number?"
        )
    try:
        sense, value = (read_cell(each, named.get(each, ""), marks) for each in COLUMNS[1:])
    except ValueError as error:
        raise sheet.error(record, str(error)) from error
    return Known(None if value in (math.inf, -math.inf) else value, sense, listed=True)


def _refuse_ambiguous(sheet: Sheet, marks: frozenset[str]) -> None:
    """The numbers that we add would settle how it is read, perhaps the wrong way."""
    for record in sheet.records:
        with suppress(ValueError):
            try:
                cells.number(sheet.named(record)["best_known"], marks)
            except cells.Ambiguous as error:
                raise sheet.error(record, f"best_known is {error}") from error
