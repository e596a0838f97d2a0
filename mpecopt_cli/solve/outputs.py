"""The files that a run writes: checked before it starts, and then whole or not there at all."""

import errno
import os
from contextlib import suppress
from pathlib import Path

from mpecopt_cli.atomic import partial_beside, write_atomically


class OutputError(Exception):
    """A file that cannot be written. The message is one line."""

    def __init__(self, path: Path, error: OSError) -> None:
        super().__init__(f"{path}: cannot write the file ({error.strerror})")


def same_file(first: Path, second: Path) -> bool:
    with suppress(OSError):
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def remove_stale(path: Path) -> None:
    try:
        if path.is_file():
            os.unlink(os.path.realpath(path))
    except OSError as error:
        raise OutputError(path, error) from None


def check_writable(path: Path) -> None:
    try:
        if path.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if not _is_stream(path):
            partial = partial_beside(path)
            partial.touch(exist_ok=False)
            partial.unlink()
    except OSError as error:
        raise OutputError(path, error) from None


def write_whole(path: Path, data: bytes) -> None:
    try:
        if _is_stream(path):
            with path.open("ab") as stream:
                stream.write(data)
        else:
            write_atomically(path, data)
    except OSError as error:
        raise OutputError(path, error) from None


def _is_stream(path: Path) -> bool:
    """A device or a pipe is written to, never replaced."""
    return path.exists() and not path.is_file()
