"""The solve message: the verdict and the objective, a line of counts, then whatever explains them.

It holds no times, so that the same input gives the same .sol file.
"""

import math
from collections.abc import Iterator

from ampl_driver.transform.prepared import Outline
from mpecopt.result import Result, Status, Violation
from mpecopt_cli.solve.reply import Reply
from mpecopt_cli.wording import LISTED, SOLVER, counted, listed, number

_WITHOUT_VIOLATIONS = (Status.UNDEFINED, Status.UNBOUNDED)
_VIOLATED = {
    "bound": "bounds of",
    "binary": "binary",
    "integer": "integer",
    "sos": "SOS set of",
    "optimality": "follower's optimality in",
    "row": "constraint",
    "pair": "pair",
}


def solve_message(reply: Reply) -> str:
    result, effort = reply.result, reply.result.effort
    verdict = f"{SOLVER}: {reply.verdict.words}{_stationarity(result)}"
    if _is_global(result) and not result.descent:
        verdict += ", globally optimal"
    if math.isfinite(result.objective):
        verdict += f"; objective {number(result.objective)}"
    counts = (
        f"{counted(effort.nlps, 'NLP')} ({counted(effort.nlp_iterations, 'iteration')}), "
        f"{counted(effort.lpecs, 'LPEC')} ({counted(effort.milp_nodes, 'MILP node')}), "
        f"{counted(int(result.biactive.sum()), 'biactive pair')}"
    )
    notes = *_findings(result, reply.outline), *_caveats(result, reply.outline)
    return "\n".join((verdict, counts, *notes))


def violated_name(violation: Violation, outline: Outline) -> str:
    on_row = violation.kind in ("row", "pair")
    return (outline.row_names if on_row else outline.variable_names)[violation.index]


def switching_names(result: Result, outline: Outline) -> list[str]:
    pairs = result.descent.switches if result.descent else ()
    return [outline.row_names[outline.pair_rows[pair]] for pair in pairs]


def _is_global(result: Result) -> bool:
    return result.feasible and result.global_bound is not None and result.global_bound.closed


def _stationarity(result: Result) -> str:
    if not result.feasible or result.stationarity.kind == "unknown":
        return ""
    if result.stationarity.kind == "none":
        return " (stationarity class none)"
    return f" ({result.stationarity}-stationary)"


def _findings(result: Result, outline: Outline) -> Iterator[str]:
    for line in filter(None, result.detail.splitlines()):
        yield f"{line[0].upper()}{line[1:].rstrip('.')}."
    if (bound := result.global_bound) and math.isfinite(bound.value):
        gap = f"; the gap is {bound.absolute_gap:.3g} ({bound.relative_gap:.3g} relative)"
        yield (
            f"No feasible point has an objective {'above' if outline.maximise else 'below'} "
            f"{number(bound.value)}{gap if math.isfinite(bound.absolute_gap) else ''}."
        )
    if result.descent:
        switches = switching_names(result, outline)
        yield (
            f"Descent with slope {result.descent.slope:.6g} per unit step at radius "
            f"{result.descent.radius:.3g}; "
            + (f"pairs that switch: {listed(switches)}." if switches else "no pair switches.")
        )
        if _is_global(result):
            yield (
                "Yet no feasible point is better by more than mipgap. The linearised constraints "
                "may allow a step that the true ones forbid."
            )
    if result.violations and not (result.feasible or result.status in _WITHOUT_VIOLATIONS):
        yield "Worst violations:"
        for violation in result.violations:
            name = violated_name(violation, outline)
            yield f"  {_VIOLATED[violation.kind]} {name} by {violation.amount:.3g}"
    if result.minima:
        yield f"{counted(len(result.minima), 'distinct minimum', 'distinct minima')} found:"
        for minimum in result.minima[:LISTED]:
            yield f"  {number(minimum.objective)} from {counted(minimum.starts, 'start')}"
        if len(result.minima) > LISTED:
            yield f"  and {len(result.minima) - LISTED} more, which report=FILE.json lists"


def _caveats(result: Result, outline: Outline) -> Iterator[str]:
    # With general integers, the result's own detail says so.
    if outline.binaries and not outline.integers and result.feasible and not _is_global(result):
        yield (
            "The result is local in the binaries: other values of the "
            f"{counted(outline.binaries, 'binary variable')} may do better."
        )
    if outline.relaxed:
        yield f"The integrality of {counted(outline.relaxed, 'variable')} was relaxed."
