"""The `Problem` of a stub with kinks, switches or SOS sets, and the way in which it is solved."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ampl_driver.nonsmooth.callbacks import with_selected_functions
from ampl_driver.nonsmooth.imported import Imported
from ampl_driver.nonsmooth.restatement import Nonsmooth, spread
from ampl_driver.nonsmooth.selectors import Selectors
from ampl_driver.nonsmooth.sets import read_sets
from ampl_driver.nonsmooth.source import Source
from ampl_driver.nonsmooth.switches import find_uses
from ampl_driver.reading.stub import Stub
from mpecopt.options import Options
from mpecopt.problem import Problem, Vector, is_trusted
from mpecopt.result import Observers, Result, Status

# What a kink's own row misses may count many times over in the row that holds the kink.
TIGHTER = 1e-3


def nonsmooth_problem(
    data: Problem, stub: Stub, objective: int | None, scratch: Path | None
) -> Problem:
    """Its callbacks are the user's own functions, but `mpecopt.solve` takes the way of `via`."""
    source, call = Source(stub, objective), Imported(stub, scratch)
    model = Nonsmooth(source, find_uses(source), read_sets(stub), call, scratch)
    problem = with_selected_functions(data, Selectors(source, call), scratch)
    return replace(problem, via=partial(_solve, model))


def smooth_at(
    stub: Stub, objective: int | None, x: Vector, scratch: Path | None
) -> tuple[Stub, Vector]:
    """A smooth stub and a point at which it does just what this one does at x."""
    selectors = Selectors(Source(stub, objective), Imported(stub, scratch))
    return selectors.stub, np.nan_to_num(selectors.extend(x))


def _solve(model: Nonsmooth, problem: Problem, options: Options, observers: Observers) -> Result:
    from ampl_driver.nonsmooth.attempts import CUT_SHORT, Attempts
    from ampl_driver.nonsmooth.sides import across_switches
    from mpecopt.solver import solve

    if not is_trusted(problem):  # other functions have taken the place of the file's
        if model.sets.sets:
            raise ValueError("the callbacks of a model with SOS sets cannot be replaced")
        return solve(replace(problem, via=None), options, *observers)
    attempts = Attempts(model, problem, options, observers)
    x = np.array(problem.start, float)
    if attempts.may_move:
        x = np.clip(x, spread(problem.lower, len(x)), spread(problem.upper, len(x)))
    region = attempts.region(x, {})
    if region.met:
        return attempts.final(across_switches(attempts, region))
    first = attempts.run(region)
    if attempts.may_move and not first.agrees and first.result.status not in CUT_SHORT:
        feastol = options.feastol * (TIGHTER if first.lifted.feasible else 1.0)
        second = attempts.run(attempts.region(first.result.x, {}), feastol=feastol)
        if second.result.status is Status.CERTIFIED or not first.result.feasible:
            return attempts.final(second.result)
    return attempts.final(first.result)
