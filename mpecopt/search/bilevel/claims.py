"""What a result on the followers' conditions may still claim, once the followers are checked."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpecopt.options import Options
from mpecopt.problem import Vector
from mpecopt.result import Result, Stationarity, Status, Violation
from mpecopt.search.bilevel.cuts import SLACK_WEIGHT, ResponseCut
from mpecopt.search.bilevel.responses import Response, Standing
from mpecopt.search.bilevel.standings import Proof

BINDING = 10.0  # times feastol; a cut with less slack may be what holds the point


def checked(
    result: Result,
    x: Vector,
    responses: Sequence[Response],
    cuts: Sequence[ResponseCut],
    options: Options,
) -> tuple[Result, Proof]:
    """For a feasible result at the model's x. A multistart's other minima are not checked."""
    result = replace(result, minima=())
    if deviations := [each for each in responses if each.standing is Standing.DEVIATES]:
        return _refuted(result, x, deviations, options), Proof.NONE
    if unknown := [each for each in responses if each.standing is Standing.UNKNOWN]:
        lines = [
            f"it is not proved that {r.player.name} is at its optimum: {r.why}" for r in unknown
        ]
        return noting(_uncertified(result), *lines), Proof.ROWS
    for cut in cuts:
        if not cut.is_valid and _is_held_by_margin(cut, x, BINDING * options.feastol):
            why = (
                f"a better response of {cut.player.name} is only just infeasible here, so the "
                "leader's optimum may not be attained"
            )
            return noting(_uncertified(result), why), Proof.RESPONSES
    # The step may lead to points that meet the conditions, and are not the followers' optima.
    return _uncertified(result) if result.descent else result, Proof.RESPONSES


def _is_held_by_margin(cut: ResponseCut, x: Vector, near: float) -> bool:
    values = cut.player.model.values(x)
    return values[cut.gain] > near and values[cut.row.body] >= -SLACK_WEIGHT * near


def unfinished(result: Result) -> Result:
    """A feasible point that no search has ended at."""
    none = np.zeros_like(result.duals), np.zeros_like(result.bound_duals)
    detail = "each follower is at its optimum, but the cuts led to no certified point"
    return replace(_uncertified(result), duals=none[0], bound_duals=none[1], detail=detail)


def noting(result: Result, *lines: str) -> Result:
    distinct = dict.fromkeys(filter(None, (*result.detail.splitlines(), *lines)))
    return replace(result, detail="\n".join(distinct))


def _uncertified(result: Result) -> Result:
    is_cut_short = result.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT)
    status = result.status if is_cut_short else Status.UNCERTIFIED
    return replace(
        result, status=status, certificate=None, descent=None, stationarity=Stationarity()
    )


def _refuted(result: Result, x: Vector, deviations: Sequence[Response], options: Options) -> Result:
    violations, lines = [], []
    for player, _, better, size, regret, *_ in deviations:
        stated = [index for index in player.stated.variables if index < len(result.x)]
        index = max(stated, key=np.abs(better - x).item)
        name = player.model.variables[index].name
        violations.append(Violation("optimality", index, name, regret * size))
        lines.append(
            f"{player.name} would gain {regret * size:.3g} with {name} at {better[index]:g}"
        )
    status = Status.TIME_LIMIT if result.status is Status.TIME_LIMIT else Status.ITERATION_LIMIT
    return replace(
        _uncertified(result),
        status=Status.POINT_INFEASIBLE if options.method == "certify" else status,
        feasible=False,
        violations=tuple(sorted(violations, key=lambda violation: -violation.amount)),
        detail="\n".join(lines),
    )
