"""Run a batch: find what the table lacks, keep the workers busy, and save rows as they come."""

import signal
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from time import sleep

from tqdm import tqdm

from mpecopt_cli.batch.best_known import FILE_NAME, corrected
from mpecopt_cli.batch.config import Config, check_unchanged
from mpecopt_cli.batch.job import failed_row, load_job, run_job
from mpecopt_cli.batch.messages import BatchError, note
from mpecopt_cli.batch.model_files import ModelFile, find_models, name_models
from mpecopt_cli.batch.row import OUTCOMES, Row
from mpecopt_cli.batch.store import Store, open_store
from mpecopt_cli.batch.workers import Workers
from mpecopt_cli.wording import SOLVER, counted, listed

POLL_SECONDS = 0.2  # how soon a signal, or a change in the cluster, is noticed
LOG_REDRAW_SECONDS = 10.0  # a log file keeps every drawing of the progress bar


class Stopped(BatchError):
    """A signal ended the batch. The exit status is the shell's for that signal."""

    def __init__(self, number: int, saved: int, total: int, table: Path) -> None:
        super().__init__(
            f"stopped with {saved} of {counted(total, 'run')} saved in {table}. "
            "The same command resumes the batch."
        )
        self.exit_code = 128 + number  # type: ignore[misc]


def run_batch(
    paths: Sequence[Path],
    configs: Sequence[Config],
    table: Path,
    start_workers: Callable[[], AbstractContextManager[Workers]],
) -> list[Row]:
    """Complete the table, and return the rows of these models and configurations."""
    found = find_models(paths, table)
    with open_store(table) as store:
        check_unchanged(configs, store.table.rows, table)
        models = name_models(found, store.table.rows, table)
        _correct_best_known(store, models)
        runs = {(each.name, config.label): (each, config) for each in models for config in configs}
        rows = [row for row in store.table.rows if runs.pop((row.model, row.config), None)]
        total = len(rows) + len(runs)
        if rows:
            note(f"{table} already has {len(rows)} of the {counted(total, 'run')}.")
        if not runs:
            return rows
        _mention_other_releases(rows)
        with start_workers() as workers:
            store.prepare()
            with _caught_signals() as signals, _progress(rows, total) as show:
                for finished in _execute(deque(runs.values()), workers, lambda: bool(signals)):
                    for row in finished:
                        store.add(row)
                        rows.append(row)
                    show()
    if len(rows) < total:
        raise Stopped(signals[0], len(rows), total, table)
    return rows


def _correct_best_known(store: Store, models: Sequence[ModelFile]) -> None:
    known = {model.name: model.known for model in models}
    rows = {row: corrected(row, known[row.model]) for row in store.table.rows if row.model in known}
    if changed := sorted({old.model for old, new in rows.items() if new != old}):
        store.revise(rows)
        note(
            f"{store.path} now has the values of {FILE_NAME} for "
            f"{counted(len(changed), 'model')}: {listed(changed)}."
        )


def _execute(
    queue: deque[tuple[ModelFile, Config]], workers: Workers, stopping: Callable[[], bool]
) -> Iterator[list[Row]]:
    """Yield the rows that have finished since the last time, a few times each second.

    A job is loaded only when a slot is free, so that only the running models are in memory.
    """
    running: dict[Future[Row], Row] = {}
    while (queue or running) and not stopping():
        for _ in range(min(workers.slots() - len(running), len(queue))):
            job = load_job(*queue.popleft())
            # As a partial, the job is opaque to Dask, which would search arguments for tasks.
            running[workers.executor.submit(partial(run_job, job, workers.abandoned))] = job.row
        if not running:
            sleep(POLL_SECONDS)
        done = wait(running, POLL_SECONDS, FIRST_COMPLETED).done
        # A job manager signals the solvers along with the batch. Such runs are to be made again.
        if stopping():
            return
        for future in done:
            yield [_row_of(future, running.pop(future), workers)]
        yield []


def _row_of(future: Future[Row], unrun: Row, workers: Workers) -> Row:
    if future.cancelled():
        raise BatchError(
            f"the cluster dropped the run of {unrun.model}, or its scheduler was lost. "
            "The same command resumes the batch."
        )
    try:
        return future.result()
    except workers.lost:
        return failed_row(unrun, "crashed", "Every worker that took this run was lost.")


@contextmanager
def _progress(rows: Sequence[Row], total: int) -> Iterator[Callable[[], None]]:
    """A bar, and the function that brings it up to date with the growing `rows`."""

    def counts() -> str:
        outcomes = Counter(row.outcome for row in rows)
        return ", ".join(f"{outcomes[each]} {each}" for each in OUTCOMES if outcomes[each])

    def show() -> None:
        if len(rows) > bar.n:
            bar.set_postfix_str(counts(), refresh=False)
        bar.update(len(rows) - bar.n)

    with tqdm(
        total=total,
        initial=len(rows),
        postfix=counts(),
        bar_format="{percentage:3.0f}%|{bar}| {n}/{total} [{elapsed}<{remaining}{postfix}]",
        mininterval=POLL_SECONDS if sys.stderr.isatty() else LOG_REDRAW_SECONDS,
        miniters=0,
        smoothing=0,
        dynamic_ncols=True,
    ) as bar:
        yield show


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    """Collect the signals that ask to stop, so that none cuts into the saving of a row."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (numbers if threading.current_thread() is threading.main_thread() else ())
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _mention_other_releases(rows: Sequence[Row]) -> None:
    if others := sorted({row.solver for row in rows} - {"", SOLVER}):
        note(f"they were made by {', '.join(others)}, and the rest will be by {SOLVER}.")
