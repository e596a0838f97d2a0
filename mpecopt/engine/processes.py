"""Runs tasks side by side in forked processes: neither Ipopt nor the ASL can share a process."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from mpecopt.engine.openmp import remove_openmp_file
from mpecopt.engine.threads import one_thread_after_fork

T = TypeVar("T")

PR_SET_PDEATHSIG = 1
POLL_SECONDS = 0.2


def in_parallel(
    task: Callable[[int], T], count: int, workers: int
) -> Generator[tuple[int, T], None, None]:
    """Yields (k, task(k)) for each k below count as it ends. A task that crashes is left out."""
    workers = min(workers or _cores(), count)
    if workers <= 1 or not hasattr(os, "fork") or multiprocessing.current_process().daemon:
        yield from ((number, task(number)) for number in range(count))
        return
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)  # a child would wait for threads that it lacks
    context = multiprocessing.get_context("fork")
    waiting = list(reversed(range(count)))
    running: dict[Any, tuple[int, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                number, (receiver, sender) = waiting.pop(), context.Pipe(duplex=False)
                process = context.Process(target=_child, args=(task, number, sender, os.getpid()))
                process.start()
                sender.close()
                running[receiver] = number, process
            ready: Any = wait(running)[0]
            try:
                ended = [ready.recv()]
            except (EOFError, OSError):
                ended = []
            number, process = running.pop(ready)
            _end(process, ready)
            for value in ended:
                if isinstance(value, Exception):
                    raise value
                yield number, value
    finally:
        for receiver, (_, process) in running.items():
            _end(process, receiver)


def end_with_parent(parent: int) -> None:
    """Has this process, which `multiprocessing` started, die when that one does."""
    # The kernel's signal also ends a native solve that never lets a thread of ours run.
    if sys.platform != "linux" or ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL) != 0:
        threading.Thread(target=_watch, args=(parent,), daemon=True).start()
    elif os.getppid() != parent:  # it died before the request took hold
        os._exit(1)


def kill(process: Any, seconds: float | None = None) -> None:
    """Ends a process that `multiprocessing` started, and waits for it for so long."""
    process.kill()
    process.join(seconds)
    remove_openmp_file(process.pid)


def _watch(parent: int) -> None:
    process = multiprocessing.parent_process()
    # Whatever else the parent forked holds open the pipe that `join` waits on, so ask for the
    # parent's number too. Windows has no such pipe, and never changes that number.
    while process and process.is_alive() and (os.name == "nt" or os.getppid() == parent):
        process.join(POLL_SECONDS)
    os._exit(1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _child(task: Callable[[int], Any], number: int, sender: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends this process
    end_with_parent(parent)
    remove_openmp_file(os.getpid())
    try:
        one_thread_after_fork()
        sender.send(task(number))
    except Exception as error:  # noqa: BLE001  (the parent raises it)
        sender.send(error)


def _end(process: Any, receiver: Connection) -> None:
    kill(process)
    receiver.close()
