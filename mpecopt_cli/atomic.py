"""Replacing a file so that a reader sees all of the new one or none of it."""

import os
import shutil
from contextlib import suppress
from pathlib import Path


def partial_beside(path: Path) -> Path:
    """An unused name in the folder that really holds `path`, so that a rename can reach it."""
    return Path(os.path.realpath(path)).parent / f".mpecopt-{os.urandom(6).hex()}.partial"


def write_atomically(path: Path, data: bytes, *, durable: bool = False) -> None:
    """A link stays a link, and a file keeps its mode. `durable` waits for the disk."""
    partial = partial_beside(path)
    try:
        with partial.open("xb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        with suppress(OSError):  # there may be no old file, and some file systems have no modes
            shutil.copymode(path, partial)
        partial.replace(os.path.realpath(path))
    finally:
        with suppress(OSError):
            partial.unlink()
