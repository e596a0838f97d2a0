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

T = TypeVar("T")

PR_SET_PDEATHSIG = 1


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

    def watch() -> None:
        if process := multiprocessing.parent_process():
            process.join()
            os._exit(1)

    if sys.platform != "linux":
        threading.Thread(target=watch, daemon=True).start()
        return
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:  # it died before the request took hold
        os._exit(1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _child(task: Callable[[int], Any], number: int, sender: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends this process
    end_with_parent(parent)
    try:
        sender.send(task(number))
    except Exception as error:  # noqa: BLE001  (the parent raises it)
        sender.send(error)


def _end(process: Any, receiver: Connection) -> None:
    process.kill()
    process.join()
    receiver.close()
