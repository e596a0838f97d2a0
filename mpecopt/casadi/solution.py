"""From a `Result`, and from its rates, to the results of nlpsol."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from mpecopt.casadi.instance import G_IS_ZERO, H_IS_ZERO
from mpecopt.casadi.lifting import Lifting
from mpecopt.certification.sensitivity.rates import Rates
from mpecopt.engine import results
from mpecopt.engine.verdict import Verdict
from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.walks import gradient
from mpecopt.problem import Indices, Vector
from mpecopt.result import Result
from mpecopt.solver import Compilation


def parameter_multipliers(
    lifting: Lifting, compilation: Compilation, p: Vector, result: Result, on_g: Vector
) -> Vector:
    """On a kink, only the reduced model has a gradient of the Lagrangian."""
    functions, count, verdict = lifting.functions, len(p), compilation.verdict
    if lifting.symbolic.followers:
        return _of_derived_model(verdict, count)
    if compilation.chain and verdict and (symbolic := verdict.point.form.model.problem.symbolic):
        functions, p = compilation.chain.functions, symbolic.parameters
        result = results.result(verdict)
    weights = np.append(on_g, -result.duals[lifting.m :])
    assert functions.sensitivity
    return 0.0 - functions.sensitivity(result.x, p, 1.0, weights)[:count]


def _of_derived_model(verdict: Verdict | None, count: int) -> Vector:
    """NaN if the solve needed cuts, or the model has a call that only CasADi can differentiate."""
    if count and verdict and (symbolic := verdict.point.form.model.problem.symbolic):
        found, expressions = results.result(verdict), symbolic.expressions()
        graph = expressions.graph
        lagrangian = graph.sum(zip([*found.duals.tolist(), -1.0], expressions.roots, strict=True))
        with suppress(ValueError):
            rates = gradient(lagrangian, [graph.parameter(index) for index in range(count)])
            return np.array(Values(found.x, symbolic.parameters).of(rates))
    return np.full(count, np.nan)


def solution(
    lifting: Lifting, given: Mapping[str, Vector], result: Result, feastol: float
) -> dict[str, Vector]:
    """With nlpsol's signs: the gradient of f + lam_g g + lam_G G + lam_H H + lam_x x is zero."""
    x, m = result.x[: lifting.n], lifting.m
    g, first, second = np.split(lifting.sides(x, given["p"]), [m, m + lifting.pairs])
    return {
        "x": x,
        "f": np.array([result.objective]),
        "g": g,
        "G": first,
        "H": second,
        **_multipliers(lifting, _owners(lifting, given, result, feastol), result),
        "branch": np.where(second <= np.maximum(first, feastol), H_IS_ZERO, G_IS_ZERO),
    }


def tangents(
    lifting: Lifting, given: Mapping[str, Vector], result: Result, rates: Rates, feastol: float
) -> dict[str, Vector]:
    """The rates of a `solution`, as p moves by `given["dp"]`."""
    from mpecopt.certification.sensitivity.change import rate_of  # imports scipy

    n, size, count = lifting.n, len(result.x), lifting.parameters
    point = np.concatenate([result.x, given["p"], -result.duals])
    direction = np.concatenate([rates.x, given["dp"], -np.nan_to_num(rates.duals)])

    def rows(at: Vector) -> Vector:
        return lifting.sides(at[:n], at[size : size + count])[: lifting.m]

    def of_parameters(at: Vector) -> Vector:
        z, p, weights = np.split(at, [size, size + count])
        assert lifting.functions.sensitivity
        return 0.0 - lifting.functions.sensitivity(z, p, 1.0, weights)

    has_rate = not (np.isnan(rates.duals).any() or lifting.symbolic.needs_reductions)
    return {
        "x": rates.x[:n],
        "f": np.array([rates.objective]),
        "g": rate_of(rows, point, direction),
        "lam_p": rate_of(of_parameters, point, direction) if has_rate else np.full(count, np.nan),
        **_multipliers(lifting, _owners(lifting, given, result, feastol), rates),
    }


def _owners(
    lifting: Lifting, given: Mapping[str, Vector], result: Result, feastol: float
) -> Indices:
    """At zero, a variable's multiplier is its (first) pair's, unless it pushes against ubx."""
    n, variable, held = lifting.n, lifting.variable, np.zeros(len(result.x), bool)
    held[:n] = (given["ubx"] - result.x[:n] <= feastol) & (result.bound_duals[:n] < 0)
    _, owners = np.unique(variable, return_index=True)
    return owners[(result.x[variable[owners]] <= feastol) & ~held[variable[owners]]]


def _multipliers(lifting: Lifting, owners: Indices, found: Result | Rates) -> dict[str, Vector]:
    m, variable = lifting.m, lifting.variable
    on_rows, on_bounds = 0.0 - found.duals, 0.0 - found.bound_duals
    on_variable, on_other = np.zeros(lifting.pairs), on_rows[m : m + lifting.pairs]
    on_variable[owners], on_bounds[variable[owners]] = on_bounds[variable[owners]], 0.0
    return {
        "lam_x": on_bounds[: lifting.n],
        "lam_g": on_rows[:m],
        "lam_G": np.where(lifting.swapped, on_variable, on_other),
        "lam_H": np.where(lifting.swapped, on_other, on_variable),
    }
