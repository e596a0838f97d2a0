"""Holding the segments of a stub against its header, and against each other."""

from collections import Counter
from itertools import accumulate, chain

from ampl_driver.errors import Malformed
from ampl_driver.reading.stub import LinearTerms, Stub


def check_counts(stub: Stub) -> None:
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


def _entries(table: dict[int, LinearTerms]) -> int:
    return sum(len(terms.indices) for terms in table.values())


def check_sparsity(stub: Stub) -> None:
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
            unlisted.difference_update(gradients.get(number, LinearTerms()).indices)
            if unlisted and min(unlisted) < variables:
                raise Malformed(
                    f"{what} {number} uses variable {min(unlisted)}, which its gradient leaves out"
                )
