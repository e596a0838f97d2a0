"""A feasible point to fall back on, should a solve be cut short: the followers' answer."""

import math
import time
from contextlib import suppress
from dataclasses import replace

from mpecopt.engine.budget import Budget
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Halt
from mpecopt.problem import Vector

LONG = Budget(5e7, least=300)  # an attempt costs about as much as 50 iterations
LONGEST = 0.25  # of the time limit, for one attempt
NEARLY_FEASIBLE, LATE = 1e-4, 0.7  # a search that is so near gets this share of the limit first


def renew_fallback(run: Run, z: Vector) -> None:
    """To be called with each iterate of a relaxation. It never raises Halt."""
    ledger, timelim, began = run.ledger, run.options.timelim, time.monotonic()
    renewal, iterations = ledger.renewal, LONG.iterations(run.form.nlp)
    elapsed = began - ledger.began
    if not (renewal.is_due(elapsed, timelim, iterations) and _is_wanted(run)):
        return
    is_near = not renewal.point and run.best.point.infeasibility < NEARLY_FEASIBLE
    if is_near and elapsed < LATE * timelim < math.inf:
        return
    from mpecopt.engine.mcps import feasible_answer

    found, until = None, min(elapsed + LONGEST * timelim, timelim)
    brief = replace(run, options=replace(run.options, timelim=until))
    with suppress(Halt):
        leaders = [run.form.x_of(z[: len(run.start.z)]), *([] if renewal.point else [run.start.x])]
        found = feasible_answer(brief, leaders)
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
