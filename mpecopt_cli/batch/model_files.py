"""Find the models of a batch, and name each one as the table does or will."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path, PurePosixPath

from mpecopt_cli.batch import best_known
from mpecopt_cli.batch.best_known import Known
from mpecopt_cli.batch.cells import tidy
from mpecopt_cli.batch.messages import BatchError
from mpecopt_cli.batch.row import Row

# What the shell's `models/*` brings along, and is passed over.
COMPANION_SUFFIXES = (".col", ".row", ".sol", ".csv")
CHECKSUM_DIGITS = 16  # 64 bits tell one edit of a model from another


@dataclass(frozen=True)
class ModelFile:
    name: str  # in the column `model`
    file: Path
    path: str  # from the table's folder, so that the two can move together
    checksum: str  # empty if the file cannot be read
    known: Known


def find_models(paths: Iterable[Path], table: Path) -> list[ModelFile]:
    """The models in these files and folders, each once, and named by their stems alone."""
    found = (file for path in paths for file in _files(path))
    files = list(dict.fromkeys(file.parent.resolve() / file.name for file in found))
    if not files:
        raise BatchError("there is no .nl file among the paths given")
    known = {folder: best_known.known_in(folder) for folder in {file.parent for file in files}}
    return [
        ModelFile(
            name=tidy(file.stem) or tidy(file.name),
            file=file,
            path=_path_from(table.resolve().parent, file),
            checksum=_checksum_of(file),
            known=known[file.parent](tidy(file.stem)),
        )
        for file in files
    ]


def name_models(models: Sequence[ModelFile], rows: Sequence[Row], table: Path) -> list[ModelFile]:
    """A model that the table knows keeps its name. A new one gets a name that no other has."""
    names = _recognise(models, rows, table)
    taken = {row.model for row in rows}
    new = [model for model in models if model not in names]
    wanted = Counter(name for model in new for name in _ever_longer_names(model))
    for model in new:
        unshared = (name for name in _ever_longer_names(model) if wanted[name] == 1)
        numbered = (f"{model.name} ({number})" for number in count(2))
        names[model] = next(
            name for choices in (unshared, numbered) for name in choices if name not in taken
        )
        taken.add(names[model])
    return [replace(model, name=names[model]) for model in models]


def checksum(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()[:CHECKSUM_DIGITS]


def _recognise(
    models: Sequence[ModelFile], rows: Sequence[Row], table: Path
) -> dict[ModelFile, str]:
    """Match models to rows by their place, and what has moved by its file name and content."""
    unclaimed: dict[str, dict[str, Row]] = {}  # by file name, then by the model's name
    for row in rows:
        unclaimed.setdefault(PurePosixPath(row.path).name, {})[row.model] = row
    names = {}
    for same_place, same_content in ((True, True), (True, False), (False, True)):
        for model in models:
            namesakes = unclaimed.get(PurePosixPath(model.path).name, {})
            matches = [
                row
                for row in namesakes.values()
                if (row.path == model.path, row.checksum == model.checksum)
                == (same_place, same_content)
            ]
            if model in names or not matches:
                continue
            row = max(matches, key=lambda row: row.model in _ever_longer_names(model))
            if not same_content and row.checksum and model.checksum:
                raise BatchError(
                    f"{model.file} has changed since it was run for {table}. "
                    f"Delete the rows of {row.model!r}, or choose another --out."
                )
            names[model] = namesakes.pop(row.model).model
    return names


def _ever_longer_names(model: ModelFile) -> Iterator[str]:
    """`m`, then `folder/m`, then `parent/folder/m`, and so on."""
    name = model.name
    yield name
    for folder in model.file.parents[:-1]:
        name = tidy(f"{folder.name}/{name}")
        yield name


def _files(path: Path) -> list[Path]:
    if path.is_dir():
        if not (files := sorted(_files_under(path))):
            raise BatchError(f"there is no .nl file in {path}")
        return files
    if not path.exists():
        raise BatchError(f"{path} does not exist")
    if _is_model(path.name) and path.is_file():
        return [path]
    if path.suffix in COMPANION_SUFFIXES:
        return []
    hint = " In AMPL, `write gNAME;` makes one." if path.suffix in (".mod", ".dat") else ""
    raise BatchError(f"{path} is not an .nl file.{hint}")


def _files_under(top: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise BatchError(f"cannot read {error.filename}: {error.strerror}") from error

    for folder, folders, names in os.walk(top, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            file = Path(folder, name)
            # Reading a pipe would hang. A broken link stays in, and becomes a failed run.
            if _is_model(name) and name[0] != "." and (file.is_file() or not file.exists()):
                yield file


def _is_model(name: str) -> bool:
    return name.lower().endswith(".nl")


def _path_from(folder: Path, file: Path) -> str:
    try:
        return tidy(Path(os.path.relpath(file, folder)).as_posix())
    except ValueError:  # another drive on Windows
        return tidy(file.as_posix())


def _checksum_of(file: Path) -> str:
    try:
        return checksum(file.read_bytes())
    except OSError:
        return ""
