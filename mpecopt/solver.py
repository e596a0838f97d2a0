"""The way in: a problem passes the layers that it needs, each of which wraps the next."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mpecopt.continuous import solve_continuous
from mpecopt.engine import results
from mpecopt.engine.threads import one_thread
from mpecopt.formulation.model import Model
from mpecopt.options import Options, options_from
from mpecopt.problem import Problem, is_trusted
from mpecopt.result import Observer, Observers, Progress, Result, Status


def solve(
    problem: Problem,
    options: Options | Mapping[str, Any] | None = None,
    on_event: Observer | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solves an MPEC. Only `Status.CERTIFIED` means that the point is proved B-stationary.

    `on_event` gets a `Step` after each subproblem, and a provisional `Result` for each better
    point. Raises `OptionError` for a bad option of a subsolver, and `ValueError` for a problem
    whose arrays do not fit together or whose derivatives are wrong.
    """
    with one_thread():
        return _guarded(problem, options_from(options), Observers(on_event, on_progress))


def _guarded(problem: Problem, options: Options, observers: Observers) -> Result:
    if problem.via:
        return problem.via(problem, options, observers)
    if is_trusted(problem):
        _show_feasible_start(Model(problem, options.feastol), observers)
        return _searching(problem, options, observers)
    from mpecopt.callbacks.guard import solve_checked

    return solve_checked(Model(problem), options, observers, _searching)


def _show_feasible_start(model: Model, observers: Observers) -> None:
    """Before any probe goes elsewhere, since a model's native code may hang or die there."""
    if observers.on_event and not (model.start[model.integers] % 1).any():
        start = results.unsolved(model, Status.TIME_LIMIT, "")
        if start.feasible and math.isfinite(start.objective):
            observers.on_event(start)


def _searching(problem: Problem, options: Options, observers: Observers) -> Result:
    explores = options.method == "mpecopt" and options.explore and options.preset == "default"
    if not (explores or options.method == "global"):
        return _local(problem, options, observers)
    from mpecopt.search.bounding.search import solve_globally

    return solve_globally(Model(problem), options, observers, _local)


def _local(problem: Problem, options: Options, observers: Observers) -> Result:
    if not np.size(problem.integers):
        return solve_continuous(problem, options, observers)
    from mpecopt.search.integers.search import solve_whole

    return solve_whole(Model(problem), options, observers, solve_continuous)
