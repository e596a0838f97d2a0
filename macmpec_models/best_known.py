"""The table of published values that lies beside written models."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from macmpec_models.atomic import write_atomically
from macmpec_models.catalogue import Instance

FILE_NAME = "best_known.csv"
COLUMNS = ("name", "sense", "best_known")


def best_known_text(instance: Instance) -> str:
    """The value, "infeasible", or nothing."""
    if instance.infeasible:
        return "infeasible"
    return "" if instance.best_known is None else repr(instance.best_known)


def record_best_known(folder: Path, instances: Iterable[Instance]) -> None:
    """Add the rows that the folder's table lacks. What it holds already stays, byte for byte."""
    path = folder / FILE_NAME
    content = path.read_bytes() if path.exists() else b""
    if not content.decode("utf-8-sig", errors="replace").strip():
        content = f"{','.join(COLUMNS)}\n".encode()
    text = content.decode("utf-8-sig", errors="replace")

    # Spreadsheets in much of the world save with semicolons and decimal commas.
    delimiter, point = (";", ",") if ";" in text.strip().splitlines()[0] else (",", ".")
    try:
        rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        header, *body = (row for row in rows if any(cell.strip() for cell in row))
    except (csv.Error, ValueError):
        header, body = [], []
    if tuple(cell.strip() for cell in header[: len(COLUMNS)]) != COLUMNS:
        raise ValueError(
            f"{path}: its first line is not '{','.join(COLUMNS)}'; "
            "move the file away or choose another folder"
        )

    listed = {row[0].strip() for row in body}
    line_end = "\r\n" if "\r\n" in text else "\n"
    added = "".join(
        delimiter.join((each.name, each.sense, best_known_text(each).replace(".", point)))
        + line_end
        for each in instances
        if each.name not in listed
    )
    if added:
        opening = "" if text.endswith("\n") else line_end
        write_atomically(path, content + (opening + added).encode())
