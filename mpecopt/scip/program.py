"""A model as SCIP takes it: terms, formulas, integers, and pairs of nonnegative variables."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpecopt.formulation.quadratic import Terms
from mpecopt.formulation.sparse import components, distinct, sums
from mpecopt.problem import Indices, Mask, Operation, Vector
from mpecopt.scip.operations import evaluated, needed


class Formula(NamedTuple):
    """A function has the term factor * (the value of the operation at that place)."""

    owner: int
    place: int
    factor: float


@dataclass(frozen=True, kw_only=True)
class Program:
    """Minimise the last function of v, with bounds on the others, which are the rows.

    In each column of `pairs`, one variable is zero. The operations are in terms of units * v.
    """

    lower: Vector
    upper: Vector
    units: Vector  # what 1 is in the user's terms
    integer: Mask
    pairs: Indices
    row_lower: Vector
    row_upper: Vector
    terms: Terms
    formulas: tuple[Formula, ...] = ()
    operations: tuple[Operation, ...] = ()

    @property
    def size(self) -> int:
        return len(self.lower) + len(self.row_lower) + len(self.terms.owner) + len(self.operations)

    @property
    def is_linear(self) -> bool:
        return not self.formulas and bool((self.terms.other < 0).all())

    def values(self, v: Vector) -> Vector:
        """Of the rows, and then of the objective."""
        values = sums(self.terms.owner, self.terms.at(v), len(self.row_lower) + 1)
        results = evaluated(self.operations, self.units * v)
        for owner, place, factor in self.formulas:
            values[owner] += factor * results[place]
        return values

    def blocks(self) -> list[tuple[Indices, "Program"]]:
        """Independent programs whose objectives add up to this one's, each with its variables."""
        n, m, terms = len(self.lower), len(self.row_lower), self.terms
        label = components(n + m + len(self.operations), *self._links())
        # Those with nothing to branch on go together with the first that has something.
        branching = distinct(label[np.r_[self.pairs[0], np.flatnonzero(self.integer)]])
        if len(branching) <= 1:
            return [(np.arange(n), self)]
        label[~np.isin(label, branching)] = branching[0]
        of_terms = np.where(terms.one >= 0, label[terms.one], branching[0])
        of_terms[terms.owner < m] = label[n + terms.owner[terms.owner < m]]
        formulas: dict[int, list[Formula]] = {each: [] for each in branching.tolist()}
        for formula in self.formulas:
            node = n + formula.owner if formula.owner < m else n + m + formula.place
            formulas[int(label[node])].append(formula)
        return [
            self._part(label[:n] == each, label[n : n + m] == each, of_terms == each, own)
            for each, own in formulas.items()
        ]

    def _links(self) -> tuple[Indices, Indices]:
        """The edges of a graph on the variables, the rows and the operations."""
        n, m, terms, operations = len(self.lower), len(self.row_lower), self.terms, self.operations
        varies = [operation.name != "number" for operation in operations]
        links = [(n + k, n + m + at) for k, at, _ in self.formulas if k < m and varies[at]]
        for place in needed(operations, (formula.place for formula in self.formulas)):
            name, operands, number = operations[place]
            links += [(n + m + place, n + m + each) for each in operands if varies[each]]
            links += [(n + m + place, int(number))] if name == "variable" else []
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
        kept = needed(self.operations, (formula.place for formula in formulas))
        place = {old: new for new, old in enumerate(kept)}

        def renumbered(name: str, operands: tuple[int, ...], number: float) -> Operation:
            number = int(column[int(number)]) if name == "variable" else number
            return Operation(name, tuple(place[each] for each in operands), number)

        return np.flatnonzero(variables), Program(
            lower=self.lower[variables],
            upper=self.upper[variables],
            units=self.units[variables],
            integer=self.integer[variables],
            pairs=column[self.pairs[:, variables[self.pairs[0]]]],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            terms=Terms(row[terms.owner], column[terms.one], column[terms.other], terms.value),
            formulas=tuple(Formula(int(row[k]), place[at], factor) for k, at, factor in formulas),
            operations=tuple(renumbered(*self.operations[each]) for each in kept),
        )
