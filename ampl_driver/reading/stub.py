"""Reading the segments of an .nl file, and holding them against its header.

The ASL trusts its input: it solves a file that was cut short, and crashes or gives wrong
derivatives where an index is wrong. So everything is checked here, and the ASL only ever reads a
copy written from what was checked.
"""

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

from ampl_driver.errors import InputError, Malformed
from ampl_driver.files import decode, quoted
from ampl_driver.reading.expressions import Expression, read_expression
from ampl_driver.reading.header import Header, NlFile
from ampl_driver.reading.records import CUT_SHORT, Records, records_of

T = TypeVar("T")
MAX_FUNCTION_NAME = 126  # bytes; the ASL's own limit
SUFFIXES = frozenset({"scaling_factor", "sosno", "ref", "sos", "sosref"})  # kept, beside `branch`


class Terms(NamedTuple):
    """A sparse vector."""

    indices: Sequence[int] = ()
    values: Sequence[float] = ()


Definitions: TypeAlias = Mapping[int, tuple[Terms, Expression]]


class Pair(NamedTuple):
    row: int
    variable: int
    lower: bool  # whether the variable's lower bound takes part
    upper: bool


class Function(NamedTuple):
    kind: int
    arguments: int
    name: bytes


@dataclass
class Stub:
    """The content of an .nl file. Dictionaries are keyed by the file's own numbers, from 0."""

    path: Path
    header: Header
    functions: dict[int, Function] = field(default_factory=dict)
    defined: dict[int, tuple[Terms, Expression]] = field(default_factory=dict)
    rows: dict[int, Expression] = field(default_factory=dict)
    objectives: dict[int, Expression] = field(default_factory=dict)
    maximise: dict[int, bool] = field(default_factory=dict)
    jacobian: dict[int, Terms] = field(default_factory=dict)
    gradients: dict[int, Terms] = field(default_factory=dict)
    bounds: list[tuple[float, float]] = field(default_factory=list)
    row_bounds: list[tuple[float, float]] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)
    column_ends: list[int] | None = None
    start: dict[int, float] = field(default_factory=dict)
    start_duals: dict[int, float] = field(default_factory=dict)
    branch: dict[int, float] = field(default_factory=dict)  # the input suffix, by row
    suffixes: dict[tuple[str, str], dict[int, float]] = field(default_factory=dict)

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


def read_stub(file: NlFile) -> Stub:
    stub, records = Stub(file.path, file.header), records_of(file)
    try:
        while key := records.key():
            _read_segment(key, records, stub)
    except Malformed as cause:
        raise InputError(f"{file.path}, {records.place()}: {cause}") from None
    try:
        _check_counts(stub)
        _check_sparsity(stub)
    except Malformed as cause:
        raise InputError(f"{file.path}: {cause}; the file is truncated or corrupt") from None
    return stub


def _read_segment(key: bytes, records: Records, stub: Stub) -> None:
    header = stub.header
    known = header.variables + header.defined_variables
    match key:
        case b"C":
            (row,) = records.fields("i")
            _claim(stub.rows, row, range(header.rows), "constraint")
            stub.rows[row] = _expression(records, stub, known)
        case b"J" | b"G":
            owner, count = records.fields("ii")
            if key == b"J":
                table = _claim(stub.jacobian, owner, range(header.rows), "constraint")
            else:
                table = _claim(stub.gradients, owner, range(header.objectives), "objective")
            table[owner] = terms = _terms(records, count, header.variables, "variable")
            if len(set(terms.indices)) < count:
                raise Malformed("a variable is listed twice in one gradient")
        case b"V":
            number, count, _ = records.fields("iii")
            _claim(stub.defined, number, range(header.variables, known), "defined variable")
            terms = _terms(records, count, number, "variable")
            stub.defined[number] = terms, _expression(records, stub, number)
        case b"O":
            number, sense = records.fields("ii")
            _claim(stub.objectives, number, range(header.objectives), "objective")
            if sense not in (0, 1):
                raise Malformed(f"an objective's sense is 0 or 1, not {sense}")
            stub.maximise[number] = bool(sense)
            stub.objectives[number] = _expression(records, stub, known)
        case b"F":
            number, *declaration = records.fields("iiis")
            _claim(stub.functions, number, range(header.functions), "function")
            stub.functions[number] = function = Function(*declaration)
            if not 0 < len(function.name) <= MAX_FUNCTION_NAME:
                raise Malformed(f"{quoted(function.name)} cannot be a function's name")
        case b"r" if not stub.row_bounds:
            stub.row_bounds = _bounds(records, header.rows, stub)
        case b"b" if not stub.bounds:
            stub.bounds = _bounds(records, header.variables, None)
        case b"k" | b"K" if stub.column_ends is None:
            (count,) = records.fields("i")
            if count != max(header.variables - 1, 0):
                raise Malformed(f"{count} column counts do not fit {header.variables} variables")
            counts = records.table(count, "i")
            stub.column_ends = list(accumulate(counts) if key == b"K" else counts)
        case b"x":
            (count,) = records.fields("i")
            stub.start.update(
                zip(*_terms(records, count, header.variables, "variable"), strict=True)
            )
        case b"d":
            (count,) = records.fields("i")
            duals = _terms(records, count, header.rows, "constraint")
            stub.start_duals.update(zip(*duals, strict=True))
        case b"S":
            _read_suffix(records, stub)
        case b"L":
            raise Malformed("logical constraints are not supported")
        case _:
            raise Malformed(f"no segment can begin with {repr(key)[1:]} here; the file is corrupt")


def _claim(table: dict[int, T], number: int, allowed: range, what: str) -> dict[int, T]:
    if number not in allowed:
        raise Malformed(f"the header leaves no room for {what} {number}; the file is corrupt")
    if number in table:
        raise Malformed(f"{what} {number} is given twice; the file is corrupt")
    return table


def _check_indices(indices: Any, limit: int, what: str) -> None:
    if indices and (min(indices) < 0 or max(indices) >= limit):
        wrong = max(indices) if max(indices) >= limit else min(indices)
        raise Malformed(f"{what} {wrong} is used, where they are numbered from 0 to {limit - 1}")


def _expression(records: Records, stub: Stub, limit: int) -> Expression:
    expression = read_expression(records, stub.functions)
    _check_indices(expression.variables, limit, "variable")
    return expression


def _table(records: Records, count: int, limit: int, what: str, layout: str) -> Terms:
    if not 0 <= count <= limit:
        raise Malformed(f"a list cannot have {count} entries where there are {limit} {what}s")
    flat = records.table(count, layout)
    _check_indices(indices := flat[0::2], limit, what)
    return Terms(array("i", indices), array("d", flat[1::2]))  # a third of the memory of lists


def _terms(records: Records, count: int, limit: int, what: str) -> Terms:
    terms = _table(records, count, limit, what, "id")
    if not all(map(math.isfinite, terms.values)):
        raise Malformed("a coefficient or starting value is infinite or NaN")
    return terms


def _bounds(records: Records, count: int, pairs_of: Stub | None) -> list[tuple[float, float]]:
    records.fields("")
    bounds: list[tuple[float, float]] = []
    for index in range(count):
        lower, upper = -math.inf, math.inf
        match records.key():
            case b"0":
                lower, upper = records.fields("dd")
            case b"1":
                (upper,) = records.fields("d")
            case b"2":
                (lower,) = records.fields("d")
            case b"3":
                records.fields("")
            case b"4":
                lower = upper = records.fields("d")[0]
            case b"5" if pairs_of:
                pairs_of.pairs.append(_pair(records, index, pairs_of.header.variables))
            case b"":
                raise Malformed(CUT_SHORT)
            case _:
                raise Malformed(f"bounds {index + 1} of {count} are missing or corrupt")
        if math.isnan(lower) or math.isnan(upper):
            raise Malformed("a bound is NaN")
        bounds.append(bounds[-1] if bounds and bounds[-1] == (lower, upper) else (lower, upper))
    return bounds


def _pair(records: Records, row: int, variables: int) -> Pair:
    sides, number = records.fields("ii")
    if not 1 <= number <= variables:
        raise Malformed(
            f"the complementarity pair of constraint {row + 1} points to variable {number}, "
            f"outside the variables 1 to {variables}"
        )
    if not 0 <= sides <= 3:
        raise Malformed(f"a complementarity pair cannot be of kind {sides}")
    return Pair(row, number - 1, bool(sides & 1), bool(sides & 2))


def _read_suffix(records: Records, stub: Stub) -> None:
    kind, count, name = records.fields("iis")
    if not 0 <= kind <= 7:
        raise Malformed(f"a suffix cannot be of kind {kind}")
    header = stub.header
    what, limit = (
        ("variable", header.variables),
        ("constraint", header.rows),
        ("objective", header.objectives),
        ("problem", 1),
    )[kind & 3]
    # In text, Pyomo writes an integer suffix as it finds it, which may be 3.0.
    suffix = _table(records, count, limit, what, "id" if kind & 4 or header.form == "g" else "ii")
    if name == b"branch" and what == "constraint":
        stub.branch.update(zip(*suffix, strict=True))
    elif decode(name) in SUFFIXES:
        stub.suffixes.setdefault((what, decode(name)), {}).update(zip(*suffix, strict=True))


def _check_counts(stub: Stub) -> None:
    header = stub.header
    # Writers differ on whether the first count of pairs includes the nonlinear ones.
    linear, nonlinear = header.pair_counts
    pairs = linear if len(stub.pairs) == linear >= nonlinear else linear + nonlinear
    for what, claimed, found in (
        ("imported functions", header.functions, len(stub.functions)),
        ("defined variables", header.defined_variables, len(stub.defined)),
        ("constraints", header.rows, len(stub.rows)),
        ("objectives", header.objectives, len(stub.objectives)),
        ("bounds of constraints", header.rows, len(stub.row_bounds)),
        ("bounds of variables", header.variables, len(stub.bounds)),
        ("pairs", pairs, len(stub.pairs)),
        ("Jacobian entries", header.jacobian_entries, _entries(stub.jacobian)),
        ("gradient entries", header.gradient_entries, _entries(stub.gradients)),
    ):
        if claimed != found:
            raise Malformed(f"the header claims {claimed} {what}, but the file holds {found}")


def _entries(table: dict[int, Terms]) -> int:
    return sum(len(terms.indices) for terms in table.values())


def _check_sparsity(stub: Stub) -> None:
    """A variable that a gradient does not list would silently lose its derivative."""
    variables = stub.header.variables
    columns = Counter(chain.from_iterable(terms.indices for terms in stub.jacobian.values()))
    ends = list(accumulate(columns[column] for column in range(variables - 1)))
    if stub.column_ends is None and not columns:
        stub.column_ends = ends
    if stub.column_ends != ends:
        raise Malformed("the Jacobian's entries do not match its column counts")
    for what, expressions, gradients in (
        ("constraint", stub.rows, stub.jacobian),
        ("objective", stub.objectives, stub.gradients),
    ):
        for number, expression in expressions.items():
            if not expression.variables:
                continue
            unlisted = stub.reach(expression)
            unlisted.difference_update(gradients.get(number, Terms()).indices)
            if unlisted and min(unlisted) < variables:
                raise Malformed(
                    f"{what} {number} uses variable {min(unlisted)}, which its gradient leaves out"
                )
