"""Keeps BLAS and OpenMP to one thread.

On sparse work their pools are slower than one thread, and much slower on a busy machine. They also
crash a forked process.
"""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from mpecopt.process_state import shared_by_threads

CHOICE_VARIABLE = "OMP_NUM_THREADS"


def one_thread() -> AbstractContextManager[Any]:
    """Unless the user has chosen a number."""
    return nullcontext() if os.environ.get(CHOICE_VARIABLE) else _limited()


def one_thread_after_fork() -> None:
    """For good, and whatever the user has chosen. OpenMP forgets the parent's limit."""
    if os.environ.get(CHOICE_VARIABLE) != "1":
        _pools().limit(limits=1)


@shared_by_threads
def _limited() -> Iterator[None]:
    with _pools().limit(limits=1):
        yield


@cache
def _pools() -> Any:
    """Those of the libraries that are loaded by now, which include Ipopt's."""
    import threadpoolctl

    class CasadisBlas(threadpoolctl.OpenBLASController):  # type: ignore[misc]
        filename_prefixes = ("libcasadi-tp-openblas",)

    threadpoolctl.register(CasadisBlas)
    return threadpoolctl.ThreadpoolController()
