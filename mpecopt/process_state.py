"""Changes to the whole process that solves in several threads can share, and undo as one."""

import gc
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager


def shared_by_threads(
    change: Callable[[], Iterator[None]],
) -> Callable[[], AbstractContextManager[None]]:
    """As `contextmanager`. The first to enter makes the change, and the last to leave undoes it."""
    lock, undo, users = threading.Lock(), ExitStack(), 0
    if hasattr(os, "register_at_fork"):  # so that no child inherits a lock that is held
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )

    @contextmanager
    def shared() -> Iterator[None]:
        nonlocal users
        with lock:
            if not users:
                undo.enter_context(contextmanager(change)())
            users += 1
        try:
            yield
        finally:
            with lock:
                users -= 1
                if not users:
                    undo.close()

    return shared


@shared_by_threads
def without_collection() -> Iterator[None]:
    """While a large graph is built. It has no garbage, yet the collector would go over it often."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
