"""Limits on heuristics, in work and not in seconds, so that a solve can be repeated."""

from collections.abc import Iterator
from typing import TypeVar

from mpecopt.outcome import Spent
from mpecopt.run import Run

T = TypeVar("T")

OVERHEAD = 1000  # an iteration on the smallest problem costs as much as this many nonzeros


def affordable(run: Run, work: float) -> int:
    """How many Ipopt iterations that work buys. Work is iterations times KKT nonzeros."""
    return int(work / (run.form.nlp.nonzeros + OVERHEAD))


def within(run: Run, iterations: int, phase: str, search: Iterator[T]) -> Iterator[T]:
    """Ends a search when it has used its iterations. What is done with its finds is not counted."""
    while iterations > 0:
        run.phase, run.iteration_limit = phase, run.iterations + iterations
        try:
            found = next(search)
        except (StopIteration, Spent):
            return
        finally:
            iterations, run.iteration_limit = run.iteration_limit - run.iterations, None
        yield found
