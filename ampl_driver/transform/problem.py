"""From a stub to an `mpecopt.Problem`: first the model's data, and then its functions."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ampl_driver.errors import InputError
from ampl_driver.reading.segments import for_later
from ampl_driver.reading.stub import Stub, is_smooth
from ampl_driver.symbolic.followers import leader_objectives, read_followers
from ampl_driver.symbolic.sets import read_sets
from ampl_driver.transform.evaluator import evaluator_of
from ampl_driver.transform.library import MissingLibrary
from mpecopt.expressions.symbolic import Symbolic
from mpecopt.problem import Pairs, Problem, Vector, trusted

if TYPE_CHECKING:
    from mpecopt.expressions.functions import Functions
    from mpecopt.expressions.graph import Expressions, Node


def without_functions(
    stub: Stub,
    objective: int | None,
    relax_integrality: bool,
    names: list[str],
    row_names: list[str],
) -> Problem:
    """The bounds, pairs, starts and names. `objective` counts from 0."""
    header = stub.header
    # The copy of a model without variables has one, which is fixed here.
    lower, upper = np.array(stub.bounds or [(0.0, 0.0)]).T.copy()
    for index in header.binaries:
        lower[index], upper[index] = max(lower[index], 0.0), min(upper[index], 1.0)
    discrete = np.array([] if relax_integrality else sorted({*chain(*header.integers)}), np.intp)
    is_binary = (lower[discrete] > -1) & (upper[discrete] < 2)
    binaries, general = discrete[is_binary], discrete[~is_binary]
    lower[binaries], upper[binaries] = np.ceil(lower[binaries]) + 0.0, np.floor(upper[binaries])
    settled = (lower[general] == upper[general]) & (lower[general] == lower[general].round())

    row_lower, row_upper = np.array(stub.row_bounds).reshape(-1, 2).T.copy()
    rows, variables, at_lower, at_upper = np.array(stub.pairs, np.intp).reshape(-1, 4).T.copy()
    branch = _dense(stub.branch, header.rows)[rows]
    for place in np.flatnonzero(~np.isin(branch, range(4))):
        raise InputError(
            f"{stub.path}: the suffix branch of {row_names[rows[place]]} is {branch[place]:g}, "
            "not 0 to 3"
        )
    goals = [f"objective {number + 1}" for number in range(header.objectives)]
    goal_scaling = _scaling(stub, "objective", goals)
    return Problem(
        start=_dense(stub.start, len(lower)),
        objective=lambda _: 0.0,
        gradient=np.zeros_like,
        lower=lower,
        upper=upper,
        row_lower=row_lower,
        row_upper=row_upper,
        pairs=Pairs(rows, variables, at_lower.astype(bool), at_upper.astype(bool)),
        binaries=binaries,
        integers=general[~settled],
        maximise=objective is not None and stub.maximise[objective],
        variable_scaling=_scaling(stub, "variable", names) if names else 0.0,
        row_scaling=_scaling(stub, "constraint", row_names),
        objective_scaling=0.0 if objective is None else float(goal_scaling[objective]),
        start_duals=_dense(stub.start_duals, header.rows)
        if any(stub.start_duals.values())
        else None,
        start_branch=branch.astype(np.intp) if branch.any() else None,
        variable_names=names,
        row_names=row_names,
    )


def with_functions(
    data: Problem, stub: Stub, objective: int | None, scratch: Path | None
) -> Problem:
    """`scratch` names a folder that exists only while the ASL reads."""
    symbolic, evaluator = _symbolic(data, stub, objective, scratch), None
    if is_smooth(stub, objective):
        with suppress(MissingLibrary):
            evaluator = evaluator_of(stub, objective, scratch)
    if evaluator is None:
        from mpecopt.reductions.callbacks import GraphCallbacks

        return GraphCallbacks(symbolic).bound_to(data, symbolic)
    linear = [row for row in range(stub.header.rows) if not stub.rows[row].variables]
    problem = replace(
        data,
        objective=evaluator.objective,
        gradient=evaluator.gradient,
        hessian=evaluator.hessian,
        hessian_structure=evaluator.hessian_structure(),
        rows=evaluator.rows,
        jacobian=evaluator.jacobian,
        jacobian_structure=evaluator.jacobian_structure(),
        linear_rows=np.array(linear, np.intp),
        symbolic=symbolic,
    )
    return trusted(problem)


def _symbolic(data: Problem, stub: Stub, objective: int | None, scratch: Path | None) -> Symbolic:
    """The modules for the graph are imported only once something reads it."""
    again, sos = for_later(stub), read_sets(stub)
    frame = Stub(stub.path, stub.header, stub.functions)

    others = sorted(set(range(stub.header.objectives)).difference(leader_objectives(stub)))

    @cache
    def read() -> tuple["Expressions", dict[int, "Node"]]:
        from ampl_driver.symbolic.functions import ImportedFunctions
        from ampl_driver.symbolic.reader import read_with_objectives

        return read_with_objectives(again(), objective, others, ImportedFunctions(frame, scratch))

    def evaluator(smooth: "Expressions") -> "Functions":
        from ampl_driver.symbolic import functions

        return functions.evaluator(frame, scratch, smooth)

    names = data.variable_names, data.row_names
    return Symbolic(
        expressions=lambda: read()[0],
        followers=read_followers(stub, *names, lambda number: read()[1][number]),
        evaluator=evaluator,
        sos=sos,
        needs_reductions=bool(sos.sets or sos.stand_ins) or not is_smooth(stub, objective),
    )


def _dense(entries: dict[int, float], size: int) -> Vector:
    values = np.zeros(size)
    values[list(entries)] = list(entries.values())
    return values


def _scaling(stub: Stub, owner: str, names: list[str]) -> Vector:
    factors = _dense(stub.suffix(owner, "scaling_factor"), len(names))
    for index in np.flatnonzero(~np.isfinite(factors) | (factors < 0)):
        raise InputError(
            f"{stub.path}: the suffix scaling_factor of {names[index]} is {factors[index]:g}, "
            "not a positive number"
        )
    return factors
