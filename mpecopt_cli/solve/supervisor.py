"""Running work in a process of its own, so that whatever happens to it, there is an answer.

The ASL can end a process, and a native solve can ignore signals for minutes.
"""

import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, Protocol, TypeAlias

from mpecopt.engine.processes import end_with_parent, kill
from mpecopt.result import Status
from mpecopt_cli.solve.interrupts import Interrupts

# How long the worker has to stop by itself at the time limit, or to send its first point after an
# interrupt. It leaves over half of the promised two seconds for writing the answer.
GRACE_SECONDS = 0.75
POLL_SECONDS = 0.05

Work: TypeAlias = Callable[[Callable[[Any], None]], None]  # gets a function that sends a message


class Listener(Protocol):
    has_point: bool
    finished: bool

    def receive(self, message: Any) -> None: ...


class Cut(NamedTuple):
    """Why the work did not finish."""

    status: Status
    detail: str = ""


def supervise(
    work: Work, listener: Listener, deadline: float, interrupts: Interrupts
) -> Cut | None:
    """Pass the worker's messages on until the listener is finished. The worker is gone after."""
    # Forking saves a second start of Python, but only Linux makes it safe.
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    inbox, outbox = context.Pipe(duplex=False)
    worker = context.Process(target=_serve, args=(work, outbox, os.getpid()))
    try:
        worker.start()
    except OSError as error:
        return Cut(Status.FAILED, f"the solver process could not start ({error.strerror})")
    outbox.close()
    try:
        cut = _watch(worker, inbox, listener, deadline, interrupts)
    finally:
        kill(worker, GRACE_SECONDS)
    if listener.finished:
        return None
    # A signal to the whole process group may end the worker before it is noted here.
    if cut is None and interrupts.time:
        return Cut(Status.INTERRUPTED)
    return cut or Cut(Status.FAILED, f"the solver process {_cause_of_death(worker.exitcode)}")


def _watch(
    worker: Any, inbox: Connection, listener: Listener, deadline: float, interrupts: Interrupts
) -> Cut | None:
    """Returns None when the work is finished or the worker is dead."""
    while not listener.finished:
        now = time.monotonic()
        waiting = bool(wait([inbox], 0))
        if interrupts.time and (
            (listener.has_point and not waiting) or now > interrupts.time + GRACE_SECONDS
        ):
            return Cut(Status.INTERRUPTED)
        if now > deadline + GRACE_SECONDS:
            return Cut(Status.TIME_LIMIT)
        if waiting:
            try:
                message = inbox.recv()
            except (EOFError, OSError):
                worker.join(GRACE_SECONDS)  # for its exit status
                return None
            listener.receive(message)
        elif not worker.is_alive() and not wait([inbox], 0):  # its children may hold the pipe open
            return None
        else:
            wait([inbox], POLL_SECONDS)
    return None


def _cause_of_death(exit_code: int | None) -> str:
    if exit_code is not None and exit_code < 0:
        return f"died of signal {-exit_code} ({signal.strsignal(-exit_code)})"
    return f"ended early with exit status {exit_code}"


def _serve(work: Work, outbox: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the supervisor answers Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def bind() -> None:
        nonlocal parent
        end_with_parent(parent)
        parent = os.getpid()

    bind()
    if sys.platform == "linux":  # whatever this process forks ends with it too
        os.register_at_fork(after_in_child=bind)
    work(outbox.send)
