"""The table on disk while a batch runs: one writer at a time, and each row saved at once."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from mpecopt_cli.atomic import write_atomically
from mpecopt_cli.batch.messages import BatchError
from mpecopt_cli.batch.row import COLUMNS, Row
from mpecopt_cli.batch.table import Table, read_table


class Store:
    """Adds rows to a table. Until it is told to write, the file is only read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.table = self._read()
        self._stamp: tuple[int, int, int] | None = None  # of the file, after our last write

    def prepare(self) -> None:
        """Bring the file into the form that rows are appended in, without a half-written row."""
        with _writing(self.path):
            if self.path.exists():
                self.path.open("ab").close()  # replacing alone would overrule a write protection
            write_atomically(self.path, self.table.text().encode(), durable=True)
            self._stamp = _stamp(self.path)

    def add(self, row: Row) -> None:
        if self._stamp is None or self._stamp != _stamp(self.path):
            self._take_in_changes()
        with _writing(self.path):
            with self.path.open("ab") as file:
                file.write(self.table.line(row).encode())
                file.flush()
                os.fsync(file.fileno())
            self._stamp = _stamp(self.path)
        self.table = replace(self.table, rows=(*self.table.rows, row))

    def revise(self, rows: Mapping[Row, Row]) -> None:
        self.table = self.table.revised(rows)
        self.prepare()

    def _take_in_changes(self) -> None:
        """A spreadsheet has saved the table meanwhile, and without the rows since it opened it."""
        saved = self._read()
        present = {(row.model, row.config) for row in saved.rows}
        lost = (row for row in self.table.rows if (row.model, row.config) not in present)
        self.table = replace(saved, rows=(*saved.rows, *lost))
        self.prepare()

    def _read(self) -> Table:
        return read_table(self.path, COLUMNS) if self.path.exists() else Table()


@contextmanager
def open_store(path: Path) -> Iterator[Store]:
    with _only_writer(path):
        yield Store(path)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BatchError(f"cannot write {path}: {error.strerror}") from error


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


@contextmanager
def _only_writer(path: Path) -> Iterator[None]:
    """Hold a lock that the system frees with the process, so that kill -9 leaves none behind.

    The lock is on a file beside the table, because the table itself gets replaced.
    """
    with _writing(path):
        table = path.resolve()
        table.parent.mkdir(parents=True, exist_ok=True)
        lock = table.with_name(f".{table.name}.lock")
        file = lock.open("ab")
    with file:
        with _writing(path):
            # A batch that ended since the opening has removed the file that we locked.
            ours = _try_lock(file.fileno()) and _is_at(file.fileno(), lock)
        if not ours:
            raise BatchError(
                f"another batch is writing {path}. Wait for it to end, or choose another --out."
            )
        try:
            yield
        finally:
            with suppress(OSError):  # Windows removes no open file; it does no harm there
                lock.unlink()


def _is_at(descriptor: int, path: Path) -> bool:
    return path.exists() and os.path.samestat(os.fstat(descriptor), path.stat())


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
