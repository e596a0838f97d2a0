"""The sensitivities that the suffix sens_change asks for."""

from dataclasses import replace

import numpy as np

from ampl_driver.errors import InputError
from ampl_driver.reading.stub import Stub
from mpecopt.certification.sensitivity.rates import BoundRates, Rates, SensitivityError
from mpecopt.options import Options
from mpecopt.problem import Problem
from mpecopt.result import Observers, Result

CHANGE_SUFFIX = "sens_change"


def asked_change(stub: Stub) -> BoundRates | None:
    """Both bounds of a variable or a row move at the rate of its suffix."""
    found = []
    for owner, size in ("variable", stub.header.variables), ("constraint", stub.header.rows):
        entries, rates = stub.suffix(owner, CHANGE_SUFFIX), np.zeros((2, size))
        rates[:, list(entries)] = list(entries.values())
        for index in np.flatnonzero(~np.isfinite(rates[0])):
            raise InputError(
                f"{stub.path}: the suffix {CHANGE_SUFFIX} of {owner} {index + 1} is not finite"
            )
        found.append(rates)
    return BoundRates(*found) if any(each.any() for each in found) else None


def solve_with_rates(
    problem: Problem, options: Options, observers: Observers, change: BoundRates
) -> tuple[Result, Rates | None]:
    from mpecopt.compiled.family import Family
    from mpecopt.compiled.series import Series

    series, none = Series(), np.zeros(0)
    result = series.solve(problem, options, observers, warm=False)
    if observers.on_event:
        observers.on_event(result)  # in case the time runs out on the rates
    try:
        return result, series.rates(Family(lambda _: problem, none), none, change)
    except SensitivityError as cause:
        detail = f"{result.detail}\nthere are no sensitivities, since {cause}".strip()
        return replace(result, detail=detail), None
