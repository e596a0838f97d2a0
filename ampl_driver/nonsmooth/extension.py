"""A stub with further variables, rows and pairs after its own, and some functions replaced."""

import math
from collections import Counter
from dataclasses import replace
from itertools import accumulate, chain

from ampl_driver.algebra import trees as t
from ampl_driver.algebra.affine import Affine, affine
from ampl_driver.algebra.trees import Tree
from ampl_driver.nonsmooth.source import OBJECTIVE, Source
from ampl_driver.reading.expressions import ZERO, Expression
from ampl_driver.reading.stub import Pair, Stub, Terms, reach


class Extension:
    """In trees, new variables are numbered after the defined ones. In the stub they come before."""

    def __init__(self, source: Source) -> None:
        self.source, header = source, source.stub.header
        self._own, self._defined = header.variables, header.defined_variables
        self.definitions: dict[int, Tree] = {}
        self.functions: dict[int, Tree] = {}
        self.bounds: list[tuple[float, float]] = []
        self.row_bounds: list[tuple[float, float]] = []
        self.pairs: list[Pair] = []

    def variable(self, lower: float = -math.inf, upper: float = math.inf) -> Tree:
        self.bounds.append((lower, upper))
        return t.variable(self._own + self._defined + len(self.bounds) - 1)

    def row(self, body: Tree, lower: float, upper: float) -> int:
        self.functions[row := self.source.stub.header.rows + len(self.row_bounds)] = body
        self.row_bounds.append((lower, upper))
        return row

    def pair(self, body: Tree, variable: Tree) -> None:
        """0 <= body ⊥ variable >= 0, for a new variable."""
        row = self.row(body, -math.inf, math.inf)
        self.pairs.append(Pair(row, self._final(variable.datum), lower=True, upper=False))

    def is_variable(self, tree: Tree) -> bool:
        return tree.code == t.VARIABLE and not 0 <= tree.datum - self._own < self._defined

    def stub(self) -> Stub:
        stub, objective = self.source.stub, self.source.objective
        defined = {self._final(number): (Terms(), ZERO) for number in stub.defined}
        for number, tree in self.definitions.items():
            terms, body = self._split(tree)
            defined[self._final(number)] = Terms([*terms], [*terms.values()]), body

        variables = self._own + len(self.bounds)
        rows, jacobian = dict(stub.rows), dict(stub.jacobian)
        objectives, gradients = dict(stub.objectives), dict(stub.gradients)
        for owner, tree in self.functions.items():
            bodies, linear = (objectives, gradients) if owner == OBJECTIVE else (rows, jacobian)
            number = objective or 0 if owner == OBJECTIVE else owner
            terms, bodies[number] = self._split(tree)
            for index, factor in zip(*linear.get(number, Terms()), strict=True):
                if factor:
                    terms[index] = terms.get(index, 0.0) + factor
            used = reach(bodies[number].variables, defined).union(terms)
            indices = sorted(index for index in used if index < variables)
            linear[number] = Terms(indices, [terms.get(index, 0.0) for index in indices])

        columns = Counter(chain.from_iterable(terms.indices for terms in jacobian.values()))
        return replace(
            stub,
            header=replace(
                stub.header, variables=variables, rows=len(rows), jacobian_entries=columns.total()
            ),
            defined=defined,
            rows=rows,
            jacobian=jacobian,
            objectives=objectives,
            gradients=gradients,
            bounds=stub.bounds + self.bounds,
            row_bounds=stub.row_bounds + self.row_bounds,
            pairs=stub.pairs + self.pairs,
            column_ends=list(accumulate(columns[column] for column in range(variables - 1))),
            suffixes={},
            file=None,
        )

    def _final(self, index: int) -> int:
        if index < self._own:
            return index
        is_new = index >= self._own + self._defined
        return index - self._defined if is_new else index + len(self.bounds)

    def _split(self, tree: Tree) -> tuple[dict[int, float], Expression]:
        """The linear part stands apart, so that a row without another is known to be linear."""
        constant, terms = affine(tree)
        linear = {self._final(a.datum): c for a, c in terms.items() if self.is_variable(a)}
        rest = {atom: factor for atom, factor in terms.items() if not self.is_variable(atom)}
        return linear, t.pack(Affine(constant, rest).tree(), self._final)
