"""From a checked stub to an `mpecopt.Problem`."""

import math
import os
import re
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from ampl_driver.errors import InputError, IntegerError
from ampl_driver.files import decode, find_model, read_names, sibling
from ampl_driver.reading.header import open_model
from ampl_driver.reading.stub import Stub, read_stub
from ampl_driver.transform import library
from ampl_driver.transform.rewrite import Copy, rewrite
from mpecopt.options import OptionError
from mpecopt.problem import EvaluationError, Pairs, Problem, Vector


@dataclass(frozen=True)
class Outline:
    """What a driver has to know of a model to report on it. It holds no callbacks."""

    variable_names: list[str]
    row_names: list[str]
    pair_rows: list[int]
    binaries: list[int]
    general_integers: list[int]
    relaxed: int  # how many integer variables count as continuous
    has_objective: bool
    maximise: bool
    nonsmooth: tuple[str, ...]
    start: list[float]


@dataclass(frozen=True)
class PreparedStub:
    stub: Stub
    copy: Copy
    outline: Outline


def read_problem(
    path: str | os.PathLike[str], *, objno: int = 1, relax_integrality: bool = False
) -> Problem:
    """The problem in a text or binary .nl file, with names from its .col and .row files.

    `objno` counts the objectives from 1, and 0 selects none. Raises `InputError` for a file that
    cannot be used, and `LibraryError` without PyNumero's compiled library.
    """
    stub = read_stub(open_model(find_model(path)))
    return to_problem(prepare(stub, objno, relax_integrality))


def prepare(stub: Stub, objno: int, relax_integrality: bool) -> PreparedStub:
    header = stub.header
    if not 0 <= objno <= max(header.objectives, 1):
        raise OptionError(
            f"objno must be from 0 to {header.objectives}, the number of objectives in "
            f"{stub.path}, not {objno}"
        )
    objective = objno - 1 if objno and header.objectives else None
    copy = rewrite(stub, objective)

    integers = sorted(set(chain(*header.integers)))
    binaries, general = [], []
    for index in () if relax_integrality else integers:
        lower, upper = stub.bounds[index]
        if index in header.binaries or (lower > -1 and upper < 2):
            binaries.append(index)
        elif lower != upper or not lower.is_integer():
            general.append(index)
    outline = Outline(
        variable_names=read_names(sibling(stub.path, ".col"), header.variables, 0, "_svar"),
        row_names=read_names(sibling(stub.path, ".row"), header.rows, header.objectives, "_scon"),
        pair_rows=[pair.row for pair in stub.pairs],
        binaries=binaries,
        general_integers=general,
        relaxed=len(integers) if relax_integrality else 0,
        has_objective=objective is not None,
        maximise=objective is not None and stub.maximise[objective],
        nonsmooth=copy.nonsmooth,
        start=[stub.start.get(index, 0.0) for index in range(header.variables)],
    )
    return PreparedStub(stub, copy, outline)


def to_problem(prepared: PreparedStub, scratch: Path | None = None) -> Problem:
    """Load the model. `scratch` names a folder that exists only while the ASL reads."""
    from ampl_driver.transform.evaluator import Evaluator  # imports Pyomo

    stub, outline = prepared.stub, prepared.outline
    if outline.general_integers:
        first, *others = outline.general_integers
        raise IntegerError(
            "general integer variables are not supported, and the model has "
            f"{outline.variable_names[first]}{f' and {len(others)} more' if others else ''}; "
            "relax_integrality=1 makes them continuous"
        )
    branch = [stub.branch.get(row, 0) for row in outline.pair_rows]
    for row, value in zip(outline.pair_rows, branch, strict=True):
        if value not in (0, 1, 2, 3):
            name = outline.row_names[row]
            raise InputError(f"{stub.path}: the suffix branch of {name} is {value}, not 0 to 3")
    if stub.functions:
        _check_functions(prepared, scratch)
    evaluator = Evaluator(library.load(prepared.copy.data, scratch), bool(stub.defined))

    # The copy of a model without variables has one, which is fixed here.
    lower, upper = np.array(stub.bounds or [(0.0, 0.0)]).T.copy()
    for index in stub.header.binaries:
        lower[index], upper[index] = max(lower[index], 0.0), min(upper[index], 1.0)
    binaries = np.array(outline.binaries, np.intp)
    lower[binaries], upper[binaries] = np.ceil(lower[binaries]) + 0.0, np.floor(upper[binaries])
    row_lower, row_upper = np.array(stub.row_bounds).reshape(-1, 2).T.copy()
    rows, variables, at_lower, at_upper = np.array(stub.pairs, np.intp).reshape(-1, 4).T.copy()
    duals = [stub.start_duals.get(row, 0.0) for row in range(stub.header.rows)]
    linear = [row for row in range(stub.header.rows) if not stub.rows[row].variables]
    return Problem(
        start=np.array(outline.start or [0.0]),
        objective=evaluator.objective,
        gradient=evaluator.gradient,
        hessian=evaluator.hessian,
        hessian_structure=evaluator.hessian_structure(),
        lower=lower,
        upper=upper,
        rows=evaluator.rows,
        jacobian=evaluator.jacobian,
        jacobian_structure=evaluator.jacobian_structure(),
        row_lower=row_lower,
        row_upper=row_upper,
        linear_rows=np.array(linear, np.intp),
        pairs=Pairs(rows, variables, at_lower.astype(bool), at_upper.astype(bool)),
        binaries=binaries,
        maximise=outline.maximise,
        start_duals=np.array(duals) if any(duals) else None,
        start_branch=np.array(branch, np.intp) if any(branch) else None,
        variable_names=outline.variable_names,
        row_names=outline.row_names,
    )


def _check_functions(prepared: PreparedStub, scratch: Path | None) -> None:
    said = library.complaint(prepared.copy.data, scratch, evaluate=False)
    if said is not None:
        names = ", ".join(decode(function.name) for function in prepared.stub.functions.values())
        raise InputError(
            f"{prepared.stub.path}: the imported functions ({names}) cannot be loaded: "
            f"{said or 'their library crashed'}; $AMPLFUNC must name the library that has them"
        )


def why_undefined(
    prepared: PreparedStub, problem: Problem, x: Vector, scratch: Path | None
) -> str | None:
    """The function and the operation that fail at x, if the ASL tells them."""
    try:
        problem.gradient(x)
        problem.jacobian(x)
    except EvaluationError:
        pass
    else:
        return None
    if not all(map(math.isfinite, x)):
        return None
    said = library.complaint(prepared.copy.starting_at(x.tolist()), scratch, evaluate=True)
    if not said:
        return None
    names = dict(enumerate(prepared.outline.row_names, 1))
    said = re.sub(r"(?<=constraint )\d+", lambda row: names.get(int(row[0]), row[0]), said, count=1)
    # The ASL numbers defined variables in a way of its own, which would only mislead.
    return re.sub(r'"var =" definition \d+', "a defined variable", said).rstrip(".")
