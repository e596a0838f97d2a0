"""The copy of a model that PyNumero reads: its functions alone, in the binary format.

PyNumero ends the process on pairs, integers, network rows, no variables, or any number of
objectives but one, so the copy has none of those. It has no bounds either, which also keeps the ASL
from moving the constant of a linear pair row into them.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from ampl_driver.reading.expressions import ZERO
from ampl_driver.reading.stub import LinearTerms, Stub, reach
from ampl_driver.transform.definitions import sealed, written_out
from ampl_driver.transform.repairs import constants_worked_out, safely_ordered

_TERM = struct.Struct("=id")


@dataclass(frozen=True)
class Copy:
    data: bytes

    def starting_at(self, x: Sequence[float]) -> bytes:
        return self.data + struct.pack("=ci", b"x", len(x)) + _packed(LinearTerms(range(len(x)), x))


def rewrite(stub: Stub, objective: int | None) -> Copy:
    """`objective` is the one to keep, from 0. It is always minimised, so its sign stays."""
    header = stub.header
    rows = [stub.rows[row] for row in range(header.rows)]
    goal = ZERO if objective is None else stub.objectives[objective]
    functions, defined = constants_worked_out([goal, *rows], stub.defined)
    goal, *rows = safely_ordered(written_out(functions, defined), defined, header.variables)
    gradient = LinearTerms() if objective is None else stub.gradients.get(objective, LinearTerms())

    everything = frozenset().union(goal.variables, *(row.variables for row in rows))
    needed = reach(everything, defined)
    defined = sealed(defined, needed)
    variables = max(header.variables, 1)  # an unused one stands in where there is none

    # The ASL ignores curvature and errors beyond the counts of nonlinear rows and variables, so
    # those come from the content. It records a defined variable's errors under the first row.
    curved = [number for number, row in enumerate(rows, 1) if row.variables]
    nonlinear_rows = max(curved, default=min(len(rows), 1))
    nonlinear = 1 + max((index for index in needed if index < header.variables), default=0)
    counts = (
        (variables, len(rows), 1, 0, 0),
        (nonlinear_rows, 1),
        (0, 0),
        (nonlinear, nonlinear, nonlinear),
        (0, header.functions, 0, 1),
        (0, 0, 0, 0, 0),
        (header.jacobian_entries, len(gradient.indices)),
        (0, 0),
        (len(defined), 0, 0, 0, 0),
    )
    lines = ["b3 1 1 0", *(" ".join(map(str, line)) for line in counts), ""]
    copy = bytearray("\n".join(lines).encode())
    for number, (kind, arguments, name) in stub.functions.items():
        copy += struct.pack("=c4i", b"F", number, kind, arguments, len(name)) + name
    for number, (terms, expression) in defined.items():
        copy += struct.pack("=c3i", b"V", number, len(terms.indices), 0)
        copy += _packed(terms) + expression.packed
    for number, row in enumerate(rows):
        copy += struct.pack("=ci", b"C", number) + row.packed
    copy += struct.pack("=cii", b"O", 0, 0) + goal.packed
    copy += (b"r" + b"3" * len(rows) if rows else b"") + b"b" + b"3" * variables
    if header.jacobian_entries:  # the ASL refuses column counts without entries
        ends = stub.column_ends or ()
        copy += struct.pack(f"=ci{len(ends)}i", b"k", len(ends), *ends)
    for key, table in (b"J", stub.jacobian), (b"G", {0: gradient}):
        for number in sorted(table):
            if count := len(table[number].indices):
                copy += struct.pack("=cii", key, number, count) + _packed(table[number])
    return Copy(bytes(copy))


def _packed(terms: LinearTerms) -> bytes:
    return b"".join(map(_TERM.pack, *terms))
