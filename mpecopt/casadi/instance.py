"""One call's numbers: from nlpsol's arguments to a `Problem`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from mpecopt.casadi.lifting import Lifting
from mpecopt.problem import Indices, Pairs, Problem, Vector

ARGUMENTS = ("x0", "p", "lbx", "ubx", "lbg", "ubg", "lam_x0", "lam_g0")  # in nlpsol's order
OWN_ARGUMENTS = ("lam_G0", "lam_H0", "branch0")
H_IS_ZERO, G_IS_ZERO = 1, 3  # as the suffix branch of a pair whose variable is H


def vectors(lifting: Lifting, arguments: Mapping[str, Any]) -> dict[str, Vector]:
    """Every argument at its full length, as given or by default."""
    n, m, pairs = lifting.n, lifting.m, lifting.pairs
    sizes = (n, lifting.parameters, n, n, m, m, n, m, pairs, pairs, pairs)
    size_of = dict(zip((*ARGUMENTS, *OWN_ARGUMENTS), sizes, strict=True))
    if unknown := [name for name in arguments if name not in size_of]:
        raise TypeError(f"there is no argument {unknown[0]}, only {', '.join(size_of)}")
    return {name: vector(name, arguments.get(name), size) for name, size in size_of.items()}


def vector(name: str, value: Any, size: int) -> Vector:
    value = getattr(value, "cat", value)
    if isinstance(value, ca.SX | ca.MX):
        raise TypeError(f"{name} is symbolic, but the solver takes numbers only")
    try:
        array = value.full() if isinstance(value, ca.DM) else np.array(value, float)
    except (TypeError, ValueError):
        try:
            array = ca.vertcat(*map(ca.DM, value)).full()  # a list of numbers and DMs
        except (TypeError, NotImplementedError):
            raise TypeError(f"{name} must consist of numbers, but is {value!r}") from None
    if value is None or not array.size:
        return np.full(size, {"lb": -np.inf, "ub": np.inf}.get(name[:2], 0.0))
    if array.size not in (1, size):
        raise ValueError(f"{name} has {array.size} entries instead of {size}")
    if np.isnan(array).any():
        raise ValueError(f"{name} has an entry that is NaN")
    return np.broadcast_to(array.ravel("F"), size).copy()


def problem(
    lifting: Lifting, given: Mapping[str, Vector], integers: Indices, feastol: float
) -> Problem:
    p, variable, lifted, swapped = given["p"], lifting.variable, lifting.lifted, lifting.swapped
    added = int(lifted.sum())
    lower = np.concatenate([given["lbx"], np.zeros(added)])
    upper = np.concatenate([given["ubx"], np.full(added, np.inf)])
    # A variable that was fixed at an earlier solution may lie just below zero.
    rounded = (-feastol <= upper[variable]) & (upper[variable] < 0)
    lower[variable] = np.maximum(lower[variable], np.where(rounded, upper[variable], 0.0))
    # If lbx keeps a pair's variable off zero, the pair is an equation for the other side.
    undecided = np.flatnonzero(lower[variable] <= feastol)
    zeros = np.zeros(lifting.pairs + added)

    on_row = np.where(swapped, given["lam_H0"], given["lam_G0"])
    duals = -np.concatenate([given["lam_g0"], on_row, given["lam_H0"][lifted]])
    branch = given["branch0"]
    if not np.isin(branch, (0, H_IS_ZERO, G_IS_ZERO)).all():
        raise ValueError("branch0 must be 1 where H is zero, 3 where G is zero, or 0 if unknown")
    branch = np.where(swapped & (branch > 0), H_IS_ZERO + G_IS_ZERO - branch, branch)
    second = lifting.sides(given["x0"], p)[-lifting.pairs :][lifted] if added else np.zeros(0)
    data = Problem(
        start=np.concatenate([given["x0"], np.nan_to_num(second, posinf=0.0, neginf=0.0)]),
        lower=lower,
        upper=upper,
        objective=lambda _: 0.0,
        gradient=np.zeros_like,
        row_lower=np.concatenate([given["lbg"], zeros]),
        row_upper=np.concatenate([given["ubg"], zeros]),
        pairs=Pairs(lifting.m + undecided, variable[undecided], upper=False),
        integers=integers,
        start_duals=duals,
        start_branch=branch[undecided].astype(np.intp),
        variable_names=lifting.variable_names,
        row_names=lifting.row_names,
        symbolic=replace(lifting.symbolic, parameters=p),
    )
    return lifting.functions.bound_to(data, p)
