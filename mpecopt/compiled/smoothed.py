"""The sensitivity of a model with kinks, switches or SOS sets is that of its reduced form."""

from dataclasses import replace

import numpy as np

from mpecopt.certification.sensitivity.point import Sensitivity
from mpecopt.certification.sensitivity.rates import SensitivityError
from mpecopt.compiled.family import Family
from mpecopt.engine import results
from mpecopt.problem import Problem, Vector
from mpecopt.result import Result, Status
from mpecopt.solver import Compilation

ON_SWITCH = 1e-5  # the distance from a switch's edge, relative to the terms of its argument


def sensitivity_of(family: Family, result: Result, compilation: Compilation) -> Sensitivity:
    """Its variables and rows begin with those of the `result`, which is the compilation's last."""
    chain, verdict, n = compilation.chain, compilation.verdict, len(result.x)
    if not (chain and verdict and result.status is Status.CERTIFIED):
        return Sensitivity(*family, result)
    from mpecopt.reductions.chain import Reduction

    def reduced_at(parameters: Vector) -> Problem:
        # Bounds that decide a kink may cease to as they move, so the reduction sees none.
        given = family.at(parameters)
        free = replace(given, start=result.x, lower=-np.inf, upper=np.inf)
        reduction = Reduction(chain, free, may_move=False)
        region = reduction.region(result.x, {})
        settings = region.settings.values() if parameters is family.parameters else ()
        if any(each.distance <= ON_SWITCH and not each.is_integer for each in settings):
            raise SensitivityError("the solution lies where a condition switches, and may jump")
        smooth = reduction.on(region, {})
        lower, upper = np.array(smooth.lower, float), np.array(smooth.upper, float)
        lower[:n], upper[:n] = (
            np.maximum(lower[:n], given.lower),
            np.minimum(upper[:n], given.upper),
        )
        return replace(smooth, lower=lower, upper=upper)

    x = np.asarray(reduced_at(family.parameters).start, float)
    reduced = replace(result, x=x, duals=results.result(verdict).duals)
    return Sensitivity(reduced_at, family.parameters, reduced, np.arange(len(x)) < n)
