"""Start the `mpecopt` executable of this installation, under a keeper, and wait for it."""

import json
import os
import signal
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from ampl_driver.protocol.keywords import ENVIRONMENT_VARIABLE
from mpecopt_cli.batch.messages import BatchError

POLL_SECONDS = 0.1  # how soon a run that is no longer wanted ends
CLEANUP_SECONDS = 5.0  # a keeper needs milliseconds to end a solver, unless it is stuck itself
LOG_TAIL_BYTES = 4096  # the cause of a crash is in the last lines


@dataclass(frozen=True)
class Ending:
    exit_status: int  # minus the signal that killed the solver, if one did
    seconds: float
    overdue: bool
    log_tail: str


@cache
def executable() -> Path:
    """The solver that was installed with this code. The one on PATH may be another release."""
    name = "mpecopt.exe" if sys.platform == "win32" else "mpecopt"
    candidates = []
    with suppress(metadata.PackageNotFoundError):
        files = metadata.files("mpecopt") or []
        candidates += [Path(file.locate()) for file in files if file.name == name]
    if Path(sys.argv[0]).stem == "mpecopt-batch":
        candidates.append(Path(sys.argv[0]).with_name(name))
    candidates.append(Path(sysconfig.get_path("scripts"), name))
    for candidate in candidates:
        if candidate.is_file():
            return candidate.resolve()
    raise BatchError(f"the solver {candidates[-1]} is missing. Install mpecopt again with pip.")


@contextmanager
def solver_run(
    arguments: Sequence[str], folder: Path, seconds: float, abandoned: Callable[[], bool]
) -> Iterator[Ending]:
    """Run the solver for at most `seconds`. Its scratch `folder` lasts until the block ends."""
    log = folder / "solver.log"
    order = {
        "command": [str(executable()), *arguments],
        "folder": str(folder),
        "log": str(log),
        "seconds": seconds,
    }
    began = time.perf_counter()
    with ThreadPoolExecutor(1) as listener, _keeper(folder) as keeper:
        assert keeper.stdin
        assert keeper.stdout
        with suppress(BrokenPipeError):
            keeper.stdin.write(json.dumps(order).encode() + b"\n")
        line = listener.submit(keeper.stdout.readline)
        while not wait([line], POLL_SECONDS).done:
            if abandoned():
                raise CancelledError
        if not line.result():  # the keeper itself was killed
            _end_group(keeper)
            yield Ending(keeper.wait(), time.perf_counter() - began, False, "")
        elif "error" in (answer := json.loads(line.result())):
            raise BatchError(f"cannot start the solver {answer['error']}")
        else:
            yield Ending(**answer, log_tail=_tail(log))


@contextmanager
def _keeper(folder: Path) -> Iterator["subprocess.Popen[bytes]"]:
    environment = {
        name: value for name, value in os.environ.items() if name.lower() != ENVIRONMENT_VARIABLE
    }
    with subprocess.Popen(
        [sys.executable, "-I", "-S", str(Path(__file__).with_name("keeper.py"))],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment | {"TMPDIR": str(folder)},  # what a killed solver leaves goes with it
        # Out of the terminal's reach: after Ctrl-C a solver would report a run cut short.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as keeper:
        try:
            yield keeper
        finally:
            assert keeper.stdin
            keeper.stdin.close()
            try:
                keeper.wait(CLEANUP_SECONDS)
            except subprocess.TimeoutExpired:
                _end_group(keeper)


def _end_group(keeper: "subprocess.Popen[bytes]") -> None:
    if sys.platform == "win32":
        keeper.kill()
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(keeper.pid, signal.SIGKILL)


def _tail(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - LOG_TAIL_BYTES, 0))
        return file.read().decode(errors="replace")
