"""A model as SCIP takes it: terms, formulas, integers, and pairs of nonnegative variables."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Graph, Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import ordered, rewritten
from mpecopt.formulation.quadratic import Terms
from mpecopt.formulation.sparse import components, distinct, sums
from mpecopt.problem import Indices, Mask, Vector
from mpecopt.scip.formulas import Formula


@dataclass(frozen=True, kw_only=True)
class Program:
    """Minimise the last function of v, with bounds on the others, which are the rows.

    In each column of `pairs`, one variable is zero.
    """

    lower: Vector
    upper: Vector
    units: Vector  # what 1 is in the user's terms
    integer: Mask
    pairs: Indices
    row_lower: Vector
    row_upper: Vector
    terms: Terms
    names: tuple[str, ...]  # of the functions
    formulas: tuple[Formula, ...] = ()

    @cached_property
    def nodes(self) -> list[Node]:
        """All that the formulas need, in order."""
        return ordered(formula.node for formula in self.formulas)

    @cached_property
    def size(self) -> int:
        nonzeros = len(self.terms.owner) + len(self.formulas)
        nonzeros += sum(max(len(node.operands), 1) for node in self.nodes)
        return len(self.lower) + len(self.row_lower) + nonzeros

    def node_values(self, v: Vector) -> Values:
        values = Values(v)
        values.work_out(self.nodes)
        return values

    @property
    def is_linear(self) -> bool:
        return not self.formulas and bool((self.terms.other < 0).all())

    def values(self, v: Vector) -> Vector:
        """Of the rows, and then of the objective."""
        values = sums(self.terms.owner, self.terms.at(v), len(self.row_lower) + 1)
        results = self.node_values(v)
        for owner, node, factor in self.formulas:
            values[owner] += factor * results[node]
        return values

    def blocks(self) -> list[tuple[Indices, "Program"]]:
        """Independent programs whose objectives add up to this one's, each with its variables."""
        n, m, terms = len(self.lower), len(self.row_lower), self.terms
        place = {node: at for at, node in enumerate(self.nodes, n + m)}
        label = components(n + m + len(place), *self._links(place))
        # Those with nothing to branch on go together with the first that has something.
        branching = distinct(label[np.r_[self.pairs[0], np.flatnonzero(self.integer)]])
        if len(branching) <= 1:
            return [(np.arange(n), self)]
        label[~np.isin(label, branching)] = branching[0]
        of_terms = np.where(terms.one >= 0, label[terms.one], branching[0])
        of_terms[terms.owner < m] = label[n + terms.owner[terms.owner < m]]
        formulas: dict[int, list[Formula]] = {each: [] for each in branching.tolist()}
        for formula in self.formulas:
            vertex = n + formula.owner if formula.owner < m else place[formula.node]
            formulas[int(label[vertex])].append(formula)
        return [
            self._part(label[:n] == each, label[n : n + m] == each, of_terms == each, own)
            for each, own in formulas.items()
        ]

    def _links(self, place: dict[Node, int]) -> tuple[Indices, Indices]:
        """The edges between the variables, the rows and the nodes, which have these numbers."""
        n, m, terms = len(self.lower), len(self.row_lower), self.terms
        links = [(n + k, place[node]) for k, node, _ in self.formulas if k < m and node.varies]
        for node in self.nodes:
            links += [(place[node], place[each]) for each in node.operands if each.varies]
            links += [(place[node], node.datum)] if node.op is Op.VARIABLE else []
        one, other = np.array(links, np.intp).reshape(-1, 2).T
        in_rows, products = (terms.owner < m) & (terms.one >= 0), terms.other >= 0
        return (
            np.concatenate([one, terms.one[in_rows], terms.one[products], self.pairs[0]]),
            np.concatenate([other, n + terms.owner[in_rows], terms.other[products], self.pairs[1]]),
        )

    def _part(
        self, variables: Mask, rows: Mask, chosen: Mask, formulas: list[Formula]
    ) -> tuple[Indices, "Program"]:
        column, terms = np.append(np.cumsum(variables) - 1, -1), self.terms.select(chosen)
        row = np.cumsum(np.append(rows, True)) - 1
        graph = Graph()

        def renumbered(node: Node, operands: list[Node]) -> Node:
            if node.op is Op.VARIABLE:
                return graph.variable(int(column[node.datum]))
            return graph.like(node, operands)

        nodes = rewritten([formula.node for formula in formulas], renumbered)
        return np.flatnonzero(variables), Program(
            lower=self.lower[variables],
            upper=self.upper[variables],
            units=self.units[variables],
            integer=self.integer[variables],
            pairs=column[self.pairs[:, variables[self.pairs[0]]]],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            terms=Terms(row[terms.owner], column[terms.one], column[terms.other], terms.value),
            names=tuple(compress(self.names, [*rows, True])),
            formulas=tuple(
                Formula(int(row[owner]), node, factor)
                for (owner, _, factor), node in zip(formulas, nodes, strict=True)
            ),
        )
