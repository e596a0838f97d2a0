"""The content of an .nl file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ampl_driver.reading.expressions import Expression
from ampl_driver.reading.header import Header, NlFile


class LinearTerms(NamedTuple):
    """A sparse vector."""

    indices: Sequence[int] = ()
    values: Sequence[float] = ()


Definitions: TypeAlias = Mapping[int, tuple[LinearTerms, Expression]]


class StubPair(NamedTuple):
    row: int
    variable: int
    lower: bool  # whether the variable's lower bound takes part
    upper: bool


class ImportedFunction(NamedTuple):
    kind: int
    arguments: int
    name: bytes


@dataclass
class Stub:
    """The content of an .nl file. Dictionaries are keyed by the file's own numbers, from 0."""

    path: Path
    header: Header
    functions: dict[int, ImportedFunction] = field(default_factory=dict)
    defined: dict[int, tuple[LinearTerms, Expression]] = field(default_factory=dict)
    rows: dict[int, Expression] = field(default_factory=dict)
    objectives: dict[int, Expression] = field(default_factory=dict)
    maximise: dict[int, bool] = field(default_factory=dict)
    jacobian: dict[int, LinearTerms] = field(default_factory=dict)
    gradients: dict[int, LinearTerms] = field(default_factory=dict)
    bounds: list[tuple[float, float]] = field(default_factory=list)
    row_bounds: list[tuple[float, float]] = field(default_factory=list)
    pairs: list[StubPair] = field(default_factory=list)
    column_ends: list[int] | None = None
    start: dict[int, float] = field(default_factory=dict)
    start_duals: dict[int, float] = field(default_factory=dict)
    branch: dict[int, float] = field(default_factory=dict)  # the input suffix, by row
    suffixes: dict[tuple[str, str], dict[int, float]] = field(default_factory=dict)
    file: NlFile | None = None  # that has just these functions

    def suffix(self, owner: str, name: str) -> dict[int, float]:
        """`owner` is "variable", "constraint" or "objective". A value that is left out is 0."""
        return self.suffixes.get((owner, name), {})

    def reach(self, expression: Expression) -> set[int]:
        return reach(expression.variables, self.defined)


def reach(variables: Iterable[int], defined: Definitions) -> set[int]:
    """These variables, and every variable and defined variable on which they depend."""
    found = set(variables)
    waiting = [number for number in found if number in defined] if defined else []
    while waiting:
        terms, inner = defined[waiting.pop()]
        new = inner.variables.union(terms.indices) - found
        found |= new
        waiting += (number for number in new if number in defined)
    return found


def is_smooth(stub: Stub, objective: int | None) -> bool:
    """Whether the rows, the definitions and that objective are."""
    functions = [*stub.rows.values(), *([] if objective is None else [stub.objectives[objective]])]
    bodies = (body for _, body in stub.defined.values())
    return not any(each.nonsmooth for each in chain(functions, bodies))
