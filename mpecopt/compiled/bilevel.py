"""The sensitivity of a model with followers is that of its KKT form."""

from dataclasses import replace

import numpy as np

from mpecopt.certification.sensitivity.point import Sensitivity
from mpecopt.certification.sensitivity.rates import BoundRates, Rates, SensitivityError
from mpecopt.compiled.family import Family
from mpecopt.options import Options
from mpecopt.problem import Problem, Vector
from mpecopt.reductions.followers.derived import kkt_problem
from mpecopt.result import Observers, Result
from mpecopt.solver import Compilation

FOLLOWING = Options(phase1="start", explore=False, tau=1e-2)
STEP = 1e-3  # of the parameters, relative to their size; it shows which multipliers suit them
SAME_POINT = 1e-3  # relative


def rates_with_followers(
    family: Family, result: Result, direction: Vector, bounds: BoundRates | None
) -> Rates:
    """Of the KKT form, which begins with the stated variables and rows."""
    stated, n, m = family.at(family.parameters), len(result.x), len(result.duals)
    bounds = bounds or BoundRates(np.zeros((2, n)), np.zeros((2, m)))
    here, direction = np.append(family.parameters, 0.0), np.append(direction, 1.0)

    def derived_at(parameters: Vector) -> Problem:
        """A follower's bounds are part of its conditions, so they move by the last parameter."""
        given = family.at(parameters[:-1])
        of_variables, of_rows = (parameters[-1] * each for each in bounds)
        moved = replace(
            given,
            start=result.x,
            start_duals=result.duals,
            lower=of_variables[0] + given.lower,
            upper=of_variables[1] + given.upper,
            row_lower=of_rows[0] + given.row_lower,
            row_upper=of_rows[1] + given.row_upper,
        )
        return kkt_problem(moved)

    compilation, wanted = Compilation(), np.arange(np.size((derived := derived_at(here)).start)) < n
    solved = compilation.solve(derived, FOLLOWING, Observers())
    if compilation.chain:
        raise SensitivityError("the model has both followers and kinks")
    of_pairs = bounds.rows * np.isin(np.arange(m), stated.pairs.rows)
    remaining = BoundRates(np.zeros((2, n)), of_pairs)
    point = Sensitivity(derived_at, here, solved, wanted)
    try:
        rates = point.along(direction, remaining)
    except SensitivityError:
        # Of a follower's many multipliers, only some can go on in this direction.
        step = STEP / np.abs(direction / np.maximum(np.abs(here), 1.0)).max()
        ahead = compilation.solve(derived_at(here + step * direction), FOLLOWING, Observers())
        if not ahead.certificate or len(ahead.x) != len(solved.x):
            raise
        other = replace(solved, x=np.where(wanted, solved.x, ahead.x))
        point = Sensitivity(derived_at, here, other, wanted)
        rates = point.along(direction, remaining)
    if not np.allclose(point.x[:n], result.x, SAME_POINT, SAME_POINT):
        raise SensitivityError("the solution is not isolated among the followers' KKT points")
    return _without_prices(rates, stated)


def _without_prices(rates: Rates, stated: Problem) -> Rates:
    """A result has the followers' own duals, and the KKT form's duals there are the leader's."""
    for follower in stated.symbolic.followers if stated.symbolic else ():
        rates.duals[list(follower.rows)] = rates.bound_duals[list(follower.variables)] = np.nan
    return rates
