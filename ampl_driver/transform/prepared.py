"""From a checked stub to an `mpecopt.Problem`."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ampl_driver.errors import InputError
from ampl_driver.files import find_model, read_names, sibling
from ampl_driver.reading.header import open_model
from ampl_driver.reading.segments import read_stub
from ampl_driver.reading.stub import Stub, is_smooth
from ampl_driver.symbolic.followers import leader_objectives
from ampl_driver.transform import library
from ampl_driver.transform.problem import with_functions, without_functions
from ampl_driver.transform.rewrite import rewrite
from mpecopt.options import OptionError
from mpecopt.problem import EvaluationError, Problem, Vector


@dataclass(frozen=True)
class Outline:
    """What a driver has to know of a model to report on it. It holds no callbacks."""

    variable_names: list[str]
    row_names: list[str]
    pair_rows: list[int]
    binaries: int
    integers: int  # those that are not binary
    relaxed: int  # how many integer variables count as continuous
    has_objective: bool
    maximise: bool
    start: list[float]
    bounds: Vector  # two rows, the lower and the upper
    remarks: tuple[str, ...] = ()  # on files that were not used
    objno: int = 1  # of the objective in use, among all of the file's


@dataclass(frozen=True)
class PreparedStub:
    stub: Stub
    objective: int | None  # from 0
    data: Problem  # without its functions
    outline: Outline


def read_problem(
    path: str | os.PathLike[str], *, objno: int = 1, relax_integrality: bool = False
) -> Problem:
    """The problem in a text or binary .nl file, with names from its .col and .row files.

    `objno` counts the objectives from 1, and 0 selects none. Raises `InputError` for a file that
    cannot be used, and `LibraryError` for imported functions without PyNumero's library.
    """
    stub = read_stub(open_model(find_model(path)))
    return to_problem(prepare(stub, objno, relax_integrality))


def prepare(stub: Stub, objno: int, relax_integrality: bool) -> PreparedStub:
    header, own = stub.header, leader_objectives(stub)
    if not 0 <= objno <= max(len(own), 1):
        whose = "" if len(own) == header.objectives else "the leader's "
        raise OptionError(
            f"objno must be from 0 to {len(own)}, the number of {whose}objectives in "
            f"{stub.path}, not {objno}"
        )
    objective = own[objno - 1] if objno and own else None
    columns, rows = sibling(stub.path, ".col"), sibling(stub.path, ".row")
    names, why = read_names(columns, header.variables, header.defined_variables, "_svar")
    row_names, why_rows = read_names(rows, header.rows, header.objectives, "_scon")
    data = without_functions(stub, objective, relax_integrality, names, row_names)
    outline = Outline(
        variable_names=names,
        row_names=row_names,
        pair_rows=[pair.row for pair in stub.pairs],
        binaries=np.size(data.binaries),
        integers=np.size(data.integers),
        relaxed=len(set().union(*header.integers)) if relax_integrality else 0,
        has_objective=objective is not None,
        maximise=data.maximise,
        start=np.asarray(data.start)[: header.variables].tolist(),
        bounds=np.array([data.lower, data.upper], float)[:, : header.variables],
        remarks=tuple(filter(None, (why, why_rows))),
        objno=objno if objective is None else objective + 1,
    )
    return PreparedStub(stub, objective, data, outline)


def to_problem(prepared: PreparedStub, scratch: Path | None = None) -> Problem:
    """Load the model. `scratch` names a folder that exists only while the ASL reads."""
    problem = with_functions(prepared.data, prepared.stub, prepared.objective, scratch)
    if problem.symbolic and problem.symbolic.followers:
        from mpecopt.reductions.followers.statement import players_of

        try:
            players_of(problem)
        except ValueError as slip:
            raise InputError(f"{prepared.stub.path}: {slip}") from None
    return problem


def why_undefined(
    read: Callable[[], Stub],
    objective: int | None,
    problem: Problem,
    x: Vector,
    scratch: Path | None,
) -> str | None:
    """The function and the operation that fail at x, if the ASL tells them."""
    try:
        problem.gradient(x)
        problem.jacobian(x)
    except EvaluationError:
        pass
    else:
        return None
    if not (all(map(math.isfinite, x)) and library.is_available()):
        return None
    if not is_smooth(stub := read(), objective):
        from ampl_driver.symbolic.model import smooth_at

        (stub, x), objective = smooth_at(stub, objective, x, scratch), 0
    copy = rewrite(stub, objective).starting_at(x.tolist())
    said = library.complaint(copy, scratch, evaluate=True)
    if not said:
        return None
    names = dict(enumerate(problem.row_names, 1))
    said = re.sub(r"(?<=constraint )\d+", lambda row: names.get(int(row[0]), row[0]), said, count=1)
    # The ASL numbers defined variables in a way of its own, which would only mislead.
    return re.sub(r'"var =" definition \d+', "a defined variable", said).rstrip(".")
