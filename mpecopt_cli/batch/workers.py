"""Where jobs run. A batch sees only `Workers`, on this machine or on a cluster."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from mpecopt_cli.batch.process import executable


@dataclass(frozen=True)
class Workers:
    executor: Executor
    slots: Callable[[], int]  # how many jobs can run at once, as of now
    abandoned: Callable[[], bool]  # asked by a job, where it runs: is it no longer wanted?
    lost: tuple[type[Exception], ...] = ()  # what a job raises that took its workers with it


@contextmanager
def local_workers(jobs: int | None) -> Iterator[Workers]:
    """Threads are enough, since each one only waits for a solver's process."""
    executable()
    slots = jobs or _cores()
    over = threading.Event()
    with ThreadPoolExecutor(slots) as executor:
        try:
            yield Workers(executor, lambda: slots, over.is_set)
        finally:
            over.set()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
