"""How far a point is from feasible, measured in the user's own model."""

import numpy as np

from mpecopt.formulation.model import Model
from mpecopt.problem import Indices, Mask, Vector
from mpecopt.result import Residuals, Violation

AT_LOWER, AT_UPPER, BETWEEN = 1, 2, 3
WORST_NAMED = 5  # enough to find the culprit, few enough for one message


def _amounts(model: Model, x: Vector, rows: Vector) -> dict[str, Vector]:
    at = x[model.pair_variable]
    natural = np.minimum(
        np.maximum(rows[model.pair_row], at - model.pair_upper), at - model.pair_lower
    )
    return {
        "bound": np.maximum(model.lower - x, x - model.upper),
        "row": np.maximum(model.row_lower - rows, rows - model.row_upper),
        "pair": np.abs(natural),
        "binary": np.abs(x[model.binaries] - x[model.binaries].round()),
    }


def residuals(model: Model, x: Vector, rows: Vector) -> Residuals:
    worst = {kind: float(v.max(initial=0.0)) for kind, v in _amounts(model, x, rows).items()}
    return Residuals(worst["bound"], worst["row"], max(worst["pair"], worst["binary"]))


def violations(model: Model, x: Vector, rows: Vector, feastol: float) -> tuple[Violation, ...]:
    owners = {"pair": model.pair_row, "binary": model.binaries}
    found = []
    for kind, amounts in _amounts(model, x, rows).items():
        name = model.row_name if kind in ("row", "pair") else model.variable_name
        violated = np.flatnonzero(amounts > feastol)
        for place in violated[np.argsort(-amounts[violated], kind="stable")[:WORST_NAMED]]:
            index = int(owners[kind][place] if kind in owners else place)
            found.append(Violation(kind, index, name(index), float(amounts[place])))
    return tuple(sorted(found, key=lambda violation: -violation.amount)[:WORST_NAMED])


def crossed_bounds(model: Model) -> str:
    """Names the first variable or row that no value can satisfy, if there is one."""
    for lower, upper, name in (
        (model.lower, model.upper, model.variable_name),
        (model.row_lower, model.row_upper, model.row_name),
    ):
        for index in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
            low, high, whose = lower[index], upper[index], name(int(index))
            if low == high:
                return f"both bounds of {whose} are {low:g}"
            return f"the bounds of {whose} cross: {low:g} > {high:g}"
    return ""


def pair_states(model: Model, x: Vector, rows: Vector, feastol: float) -> tuple[Indices, Mask]:
    """Where each pair's variable sits, and whether the pair is biactive."""
    at, body = x[model.pair_variable], rows[model.pair_row]
    at_lower, at_upper = at - model.pair_lower <= feastol, model.pair_upper - at <= feastol
    at_lower &= ~(at_upper & (body < 0))  # a fixed variable sits where its row's sign says
    state = np.where(at_lower, AT_LOWER, np.where(at_upper, AT_UPPER, BETWEEN))
    return state, (at_lower | at_upper) & (np.abs(body) <= feastol)
