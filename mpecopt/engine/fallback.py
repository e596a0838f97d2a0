"""A feasible point to fall back on, should a solve be cut short: the followers' answer."""

import time
from collections.abc import Iterator
from contextlib import suppress

from mpecopt.engine.budget import Budget
from mpecopt.engine.mcps import Attempt, Followers
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Halt
from mpecopt.formulation.point import Point
from mpecopt.mcp.newton import BRISK
from mpecopt.mcp.square import Square
from mpecopt.problem import EvaluationError, Vector

LONG = Budget(5e7, least=300)  # an attempt costs about as much as 50 iterations
NEWTON_STEPS = 20


def renew_fallback(run: Run, z: Vector) -> None:
    """To be called with each iterate of a relaxation. It never raises Halt."""
    ledger, timelim, began = run.ledger, run.options.timelim, time.monotonic()
    renewal, iterations = ledger.renewal, LONG.iterations(run.form.nlp)
    if not (renewal.is_due(began - ledger.began, timelim, iterations) and _is_wanted(run)):
        return
    found = None
    with suppress(Halt):
        square = Square(run.form.model)
        leaders = [run.form.x_of(z[: len(run.start.z)]), *([] if renewal.point else [run.start.x])]
        answers = (_feasible(run, square, x) for x in leaders if square)
        found = next(filter(None, answers), None)
    if found is run.best.point:
        renewal.point = found
    now = time.monotonic()
    renewal.note(now - ledger.began, timelim, now - began, succeeded=found is not None)


def _is_wanted(run: Run) -> bool:
    """Not if this search, or one around it, has found a feasible point by itself."""
    best = run.best.point
    if run.options.method != "mpecopt" or not run.tuned:
        return False
    if best.feasible and best is not run.ledger.renewal.point:
        return False
    return not run.outer or _is_wanted(run.outer[0])


def _feasible(run: Run, square: Square, x: Vector) -> Point | None:
    try:
        followers = Followers(run, square, x)
    except EvaluationError:
        return None
    return next((each.point for each in _attempts(followers, x) if run.feasible(each.point)), None)


def _attempts(followers: Followers, x: Vector) -> Iterator[Attempt]:
    yield (central := followers.path(x))
    if steered := followers.steered(central.x):
        yield steered
    if not central.solved:
        yield followers.newton(x, NEWTON_STEPS, BRISK)
