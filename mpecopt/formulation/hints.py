"""Notes that help a modeller to find a slip. They are in the user's own variables and rows."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpecopt.formulation.feasibility import WORST_NAMED
from mpecopt.formulation.model import Model
from mpecopt.formulation.sparse import distinct
from mpecopt.problem import EvaluationError, Indices, Mask, Vector
from mpecopt.result import Result, Status

RUNNING = 1e-3  # a variable that has moved less, relative to the one that moved most, stays put


def with_hints(model: Model, result: Result) -> Result:
    """The model is not scaled."""
    notes = [result.detail]
    if result.status is Status.UNBOUNDED:
        notes += _runaway_variables(model, result)
    with suppress(EvaluationError):
        if not result.feasible and result.status in (Status.INFEASIBLE, Status.ITERATION_LIMIT):
            notes += _pairs_of_fixed_variables(model, result)
        if len(model.pair_row) and not _has_objective(model, result):
            notes += _not_square(model)
    return replace(result, detail="\n".join(filter(None, notes)))


def _runaway_variables(model: Model, result: Result) -> Iterator[str]:
    moved = np.abs(result.x - np.clip(np.nan_to_num(model.start), model.lower, model.upper))
    order = np.argsort(-moved, kind="stable")
    if len(running := order[moved[order] > RUNNING * moved.max()]):
        yield f"the variables that run away: {_listed(running, model.variable_name)}"


def _pairs_of_fixed_variables(model: Model, result: Result) -> Iterator[str]:
    """Those that are violated, or else those that bind, since the blame may fall on other rows."""
    fixed = (model.lower == model.upper)[model.pair_variable]
    fixed &= model.pair_lower != model.pair_upper  # or else it always holds
    if not fixed.any():
        return
    violated = np.isin(model.pair_row, [v.index for v in result.violations if v.kind == "pair"])
    binds = np.abs(model.rows(result.x)[model.pair_row]) <= result.residuals.worst
    if (blamed := fixed & (violated if (fixed & violated).any() else binds)).any():
        names = _listed(distinct(model.pair_variable[blamed]), model.variable_name)
        yield (
            f"a pair stays in force although its variable is fixed, as for {names}. PATH drops "
            "such a pair; to get that meaning, deactivate or drop the pair too"
        )


def _has_objective(model: Model, result: Result) -> bool:
    """A constant one does not count, since people add that to please a solver."""
    start = np.clip(np.nan_to_num(model.start), model.lower, model.upper)
    if not np.isfinite(result.objective) or model.gradient(result.x).any():
        return True
    return bool(model.gradient(start).any() or model.gradient(_beside(model, start)).any())


def _beside(model: Model, x: Vector) -> Vector:
    step = np.linspace(0.01, 0.02, model.n) * np.maximum(np.abs(x), 1.0)
    moved = np.where(x + step <= model.upper, x + step, x - step)
    return np.asarray(np.clip(moved, model.lower, model.upper))


def _not_square(model: Model) -> Iterator[str]:
    """Each equation and each pair determines one variable."""
    rows, columns = model.jacobian_structure
    rows, columns = np.append(rows, model.pair_row), np.append(columns, model.pair_variable)
    determines = model.row_lower == model.row_upper
    determines[model.pair_row] = (model.lower < model.upper)[model.pair_variable]
    used = (model.lower < model.upper)[columns] & determines[rows]
    rows, columns = rows[used], columns[used]
    excess = len(distinct(columns)) - len(distinct(rows))
    if not excess or len(model.discrete):
        return
    more = f"{abs(excess)} more" if excess > 0 else f"{abs(excess)} fewer"
    heading = f"the system is not square: it has {more} variables than equations and pairs"
    heading = heading.replace("variables", "variable") if abs(excess) == 1 else heading
    if excess > 0:
        left = _unmatched(columns, rows, model.n, model.m)
        if (unpaired := left & ~np.isin(np.arange(model.n), model.pair_variable)).any():
            left = unpaired
        names = _listed(_rarest_first(left & ~_carriers(model), left, columns), model.variable_name)
        yield f"{heading}, so the answer may be one of many. Look for a forgotten pair of: {names}"
    else:
        left = _unmatched(rows, columns, model.m, model.n)
        names = _listed(
            _rarest_first(left & (model.row_lower == model.row_upper), left, rows), model.row_name
        )
        yield f"{heading}. No variable is left for some of: {names}"


def _unmatched(own: Indices, other: Indices, size: int, other_size: int) -> Mask:
    """The nodes on one side of a bipartite graph that some maximum matching leaves out."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    # As a flow, since scipy's own matching can take exponential time on a chain of stages.
    source, sink, first = size + other_size, size + other_size + 1, distinct(own)
    tails = np.concatenate([np.full(len(first), source), own, size + np.arange(other_size)])
    heads = np.concatenate([first, size + other, np.full(other_size, sink)])
    places = tails.astype(np.intc), heads.astype(np.intc)
    graph = csr_array((np.ones(len(tails), np.intc), places), shape=(sink + 1, sink + 1))
    graph.data[:] = 1
    residual = csr_array(graph - maximum_flow(graph, source, sink).flow)
    residual.eliminate_zeros()
    reached = breadth_first_order(residual, source, return_predecessors=False)
    return np.isin(np.arange(size), reached)


def _carriers(model: Model) -> Mask:
    """The variables that only carry a value into a pair, as Pyomo's helpers do."""
    rows, columns = model.jacobian_structure
    alone = np.isin(rows, model.pair_row) & (np.bincount(rows, minlength=model.m) == 1)[rows]
    twice = np.bincount(columns, minlength=model.n) == 2
    return np.asarray(np.isin(np.arange(model.n), columns[alone]) & twice)


def _rarest_first(preferred: Mask, otherwise: Mask, occurrences: Indices) -> Indices:
    chosen = np.flatnonzero(preferred if preferred.any() else otherwise)
    return chosen[np.argsort(np.bincount(occurrences)[chosen], kind="stable")]


def _listed(indices: Indices, name: Callable[[int], str]) -> str:
    more = f" and {len(indices) - WORST_NAMED} more" if len(indices) > WORST_NAMED else ""
    return ", ".join(name(int(index)) for index in indices[:WORST_NAMED]) + more
