"""A Pyomo model as an .nl file, with each pair as one row, the way AMPL writes it.

Pyomo's `mpec.nl` gives every pair an extra variable and equation, because its writer would lose
the constant term of the pair's row. Here the rows are written as plain inequalities instead, and
then turned into pairs in the text, constants included.
"""

import io
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.repn.plugins.nl_writer import NLWriter

from macmpec_models.atomic import write_atomically

_LOWER_BOUND, _BOTH_BOUNDS = 1, 3  # values of k in the line "5 k i"
_PAIR_COUNTS_LINE = 2  # of the header, counted from 0


@dataclass(frozen=True)
class _Pair:
    row: Any
    variable: Any
    sides: int


def write_nl(model: pyo.ConcreteModel, path: str | os.PathLike[str]) -> None:
    """Write `model` to `path`, with the names of its rows and variables in .row and .col files.

    The model is left as it is. Each file appears whole or not at all, the .nl file last.
    """
    consume_into_nl(model.clone(), Path(path))


def consume_into_nl(model: pyo.ConcreteModel, path: Path) -> None:
    """Like `write_nl`, without the cost of a copy: `model` is of no use afterwards."""
    pairs = _pairs_as_inequalities(model)
    text, written = _plain_nl(model, extra_variables=[])
    columns = {id(variable) for variable in written.variables}
    if unused := [pair.variable for pair in pairs if id(pair.variable) not in columns]:
        text, written = _plain_nl(model, extra_variables=unused)

    stub = path.name.removesuffix(".nl")
    rows = [*written.constraints, *written.objectives]
    write_atomically(path.with_name(f"{stub}.row"), _names(rows))
    write_atomically(path.with_name(f"{stub}.col"), _names(written.variables))
    write_atomically(path, _with_pairs(text, written, pairs).encode())


def _pairs_as_inequalities(model: pyo.ConcreteModel) -> list[_Pair]:
    """Leave each pair's row in the model as `expression >= 0`, and say what it complements."""
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    variables = {id(variable): variable for variable in model.component_data_objects(pyo.Var)}
    pairs = []
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if not hasattr(row, "_complementarity"):
            continue
        block, variable = row.parent_block(), variables[row._vid]
        if variable.fixed:
            raise ValueError(f"the pair {block.name} complements {variable.name}, which is fixed")
        pairs.append(_Pair(row, variable, row._complementarity))
        del row._complementarity
        (expression,) = (side for side in block.bc.expr.args if side is not block.bv)
        row.set_value((0, expression, None))
        block.bc.deactivate()
    return pairs


def _plain_nl(model: pyo.ConcreteModel, extra_variables: list[Any]) -> tuple[str, Any]:
    """The text, and the writer's record of the order of rows and variables."""
    stream = io.StringIO()
    written = NLWriter().write(
        model,
        stream,
        linear_presolve=False,
        scale_model=False,
        skip_trivial_constraints=False,
        export_nonlinear_variables=extra_variables,
    )
    return stream.getvalue(), written


def _with_pairs(text: str, written: Any, pairs: list[_Pair]) -> str:
    if not pairs:
        return text
    row_number = {id(row): number for number, row in enumerate(written.constraints)}
    column_number = {id(variable): number for number, variable in enumerate(written.variables)}
    lines = text.split("\n")
    opens_at = {line: at for at, line in enumerate(lines) if re.fullmatch(r"C\d+|r", line)}
    nonlinear_rows, nonlinear_objectives = map(int, lines[_PAIR_COUNTS_LINE].split()[:2])

    for pair in pairs:
        row = row_number[id(pair.row)]
        body, bounds = opens_at[f"C{row}"] + 1, opens_at["r"] + 1 + row
        constant = -float(lines[bounds].split()[1])  # the writer moved it into the lower bound
        lines[bounds] = f"5 {pair.sides} {column_number[id(pair.variable)] + 1}"
        if constant:
            nonlinear = row < nonlinear_rows
            lines[body] = f"o0\nn{constant!r}\n{lines[body]}" if nonlinear else f"n{constant!r}"

    nonlinear_pairs = sum(row_number[id(pair.row)] < nonlinear_rows for pair in pairs)
    two_sided = sum(pair.sides == _BOTH_BOUNDS for pair in pairs)
    shifted = sum(bool(pair.sides & _LOWER_BOUND and pair.variable.lb) for pair in pairs)
    lines[_PAIR_COUNTS_LINE] = (
        f" {nonlinear_rows} {nonlinear_objectives} {len(pairs) - nonlinear_pairs} {nonlinear_pairs}"
        f" {two_sided} {shifted}\t# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb"
    )
    return "\n".join(lines)


def _names(components: Iterable[Any]) -> bytes:
    return "".join(f"{component.name}\n" for component in components).encode()
