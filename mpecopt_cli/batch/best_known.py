"""The best known objective value of a model: from a file beside it, or else from the catalogue."""

from dataclasses import dataclass
from pathlib import Path

from macmpec_models import CATALOGUE
from macmpec_models.best_known import FILE_NAME
from mpecopt_cli.batch import cells
from mpecopt_cli.batch.row import BestKnown, read_cell
from mpecopt_cli.batch.sheet import read_sheet


@dataclass(frozen=True)
class Known:
    value: BestKnown = None
    sense: str = ""  # "min", "max", or not said


def known_in(folder: Path) -> dict[str, Known]:
    """By name, what is known of the models in `folder`."""
    return _from_catalogue() | _from_file(folder / FILE_NAME)


def _from_catalogue() -> dict[str, Known]:
    return {
        name: Known("infeasible" if entry.infeasible else entry.best_known, entry.sense)
        for name, entry in CATALOGUE.items()
    }


def _from_file(path: Path) -> dict[str, Known]:
    if not path.exists() or not path.stat().st_size:
        return {}
    sheet = read_sheet(path, ("name", "best_known"))
    marks = cells.decimal_marks(sheet.named(record)["best_known"] for record in sheet.records)
    known: dict[str, Known] = {}
    for record in sheet.records:
        named = sheet.named(record)
        if any(record.cells[len(sheet.header) :]):
            raise sheet.error(record, "the row has more cells than the header")
        sense = named.get("sense", "").lower()[:3]
        if sense not in ("min", "max", ""):
            raise sheet.error(record, f"sense is {named['sense']!r}, not min or max")
        try:
            cell = named["best_known"]
            entry = Known(read_cell("best_known", cell, marks) if cell else None, sense)
        except ValueError as error:
            raise sheet.error(record, str(error)) from error
        name = cells.unprotect(named["name"])
        if known.setdefault(name, entry) != entry:
            raise sheet.error(record, f"{name!r} has another value on an earlier line")
    return known
