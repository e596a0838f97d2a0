"""Workers on a Dask cluster. The only importer of Dask."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
import distributed

from mpecopt_cli.batch.messages import BatchError, note
from mpecopt_cli.batch.workers import Workers
from mpecopt_cli.wording import SOLVER

SETTINGS = {
    # A job carries its model on purpose, since the workers need no shared disk.
    "distributed.admin.large-graph-warning-threshold": "1 TB",
}
CONNECT_SECONDS = 10  # a scheduler that is up answers in far less


@contextmanager
def cluster_workers(address: str, jobs: int | None) -> Iterator[Workers]:
    """Dask runs the job of a lost worker again on another, and gives up after a few losses."""
    # The client logs a lost connection with tracebacks. The batch says it in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    with dask.config.set(SETTINGS), _connect(address) as client:
        _check_installations(client, address)
        idle = False

        def slots() -> int:
            nonlocal idle
            threads = _threads(client, address)
            if not threads and not idle:
                note(f"the cluster at {address} has no worker. Waiting for one.")
            idle = not threads
            return min(threads, jobs or threads)

        executor = client.get_executor(pure=False)
        yield Workers(executor, slots, _abandoned, lost=(distributed.KilledWorker,))


def _connect(address: str) -> Any:
    client: Any = distributed.Client
    try:
        return client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BatchError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def _threads(client: Any, address: str) -> int:
    try:
        if client.status == "running":
            return sum(client.nthreads().values())
    except (OSError, RuntimeError):
        pass
    raise BatchError(f"lost the Dask scheduler at {address}. The same command resumes the batch.")


def _check_installations(client: Any, address: str) -> None:
    # Defined here, so that it travels as code to a worker that could not import it.
    def version() -> str:
        try:
            from mpecopt import __version__
        except ImportError:
            return "no mpecopt"
        return f"mpecopt {__version__}"

    found = client.run(version, on_error="ignore") | {address: client.run_on_scheduler(version)}
    for place, theirs in found.items():
        if theirs != SOLVER:
            raise BatchError(f"{place} has {theirs}. Install {SOLVER} on the whole cluster.")


def _abandoned() -> bool:
    """Dask cannot stop a running task, but marks it once its client has gone."""
    worker = distributed.get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"
