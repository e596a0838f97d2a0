"""Handing the rewritten copy to the ASL, which reads only from a name that ends in .nl."""

import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ampl_driver.errors import LibraryError

POLL_SECONDS = 0.001


@contextmanager
def readable_once(copy: bytes, scratch: Path | None) -> Iterator[str]:
    """A name under which `copy` can be read. `scratch` is a folder to make, use and remove.

    Only a caller that names one gets a pipe. In any other process, a signal's handler could
    interrupt the ASL's reading from it, and the ASL would end that process.
    """
    supervised = scratch is not None
    try:
        if scratch is None:
            scratch = Path(tempfile.mkdtemp(prefix="mpecopt-"))
        else:
            scratch.mkdir(mode=0o700)
        try:
            path = scratch / "copy.nl"
            if supervised and _make_pipe(path):
                with _feeding(path, copy):
                    yield str(path)
            else:
                path.write_bytes(copy)
                yield str(path)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise LibraryError(
            f"cannot write the model's working copy to {scratch or 'a temporary folder'} "
            f"({error.strerror}); TMPDIR selects another place"
        ) from None


def _make_pipe(path: Path) -> bool:
    """A pipe needs no disk, and its name can go once it is open, so kill -9 leaves nothing."""
    if sys.platform == "linux":
        with suppress(OSError):  # not every file system has pipes
            os.mkfifo(path, 0o600)
            return True
    return False


@contextmanager
def _feeding(pipe: Path, copy: bytes) -> Iterator[None]:
    given_up = threading.Event()
    feeder = threading.Thread(target=_feed, args=(pipe, copy, given_up), daemon=True)
    feeder.start()
    try:
        yield
    finally:
        given_up.set()
        feeder.join()


def _feed(pipe: Path, copy: bytes, given_up: threading.Event) -> None:
    while not given_up.wait(POLL_SECONDS):
        try:
            # A blocking open would wait for ever where the library fails to load.
            descriptor = os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)
        except OSError:  # no reader yet
            continue
        shutil.rmtree(pipe.parent, ignore_errors=True)
        os.set_blocking(descriptor, True)
        with suppress(BrokenPipeError), open(descriptor, "wb") as stream:
            stream.write(copy)
        return
