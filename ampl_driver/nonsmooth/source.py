"""The part of a stub that has to be restated, as trees of the basic operators."""

from ampl_driver.algebra import trees as t
from ampl_driver.algebra.basic import basic
from ampl_driver.algebra.trees import Tree
from ampl_driver.reading.expressions import Expression
from ampl_driver.reading.stub import Stub, Terms, reach
from ampl_driver.transform.definitions import written_out

OBJECTIVE = -1  # stands beside the rows' numbers


class Source:
    """`functions` has those that are not smooth or use a defined variable, without linear parts."""

    def __init__(self, stub: Stub, objective: int | None) -> None:
        self.stub, self.objective = stub, objective
        given = dict(stub.rows)
        if objective is not None:
            given[OBJECTIVE] = stub.objectives[objective]
        touched = {
            owner: each
            for owner, each in sorted(given.items())
            if each.nonsmooth or not stub.defined.keys().isdisjoint(each.variables)
        }
        # Written out in a branch of an `if`, a definition is evaluated only if that is taken.
        expressions = written_out([*touched.values()], stub.defined)
        self.users: dict[int, int] = {}  # of each definition, one function that depends on it
        unclaimed = dict(stub.defined)
        for owner, expression in zip(touched, expressions, strict=True):
            for number in reach(expression.variables, unclaimed):
                if unclaimed.pop(number, None):
                    self.users[number] = owner
        with t.room_to_recurse():
            self.functions = dict(zip(touched, map(_tree, expressions), strict=True))
            self.definitions = {
                number: _tree(stub.defined[number][1], stub.defined[number][0])
                for number in sorted(self.users)
            }


def _tree(expression: Expression, terms: Terms = Terms()) -> Tree:  # noqa: B008
    linear = [t.scaled(factor, t.variable(index)) for index, factor in zip(*terms, strict=True)]
    return t.total([basic(t.unpack(expression)), *linear])
