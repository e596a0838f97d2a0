"""A model as SCIP takes it: terms, formulas, integers, and pairs of nonnegative variables."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpecopt.formulation.quadratic import Terms
from mpecopt.formulation.sparse import components, distinct, sums
from mpecopt.problem import Indices, Mask, Operation, Vector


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
    whole: Mask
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

    def blocks(self) -> list[tuple[Indices, "Program"]]:
        """Independent programs whose objectives add up to this one's, each with its variables."""
        n, m, terms = len(self.lower), len(self.row_lower), self.terms
        if self.formulas:
            return [(np.arange(n), self)]
        in_rows, products = (terms.owner < m) & (terms.one >= 0), terms.other >= 0
        label = components(
            n + m,
            np.concatenate([terms.one[in_rows], terms.one[products], self.pairs[0]]),
            np.concatenate([n + terms.owner[in_rows], terms.other[products], self.pairs[1]]),
        )
        # Those with nothing to branch on go together with the first that has something.
        branching = distinct(label[np.r_[self.pairs[0], np.flatnonzero(self.whole)]])
        if len(branching) <= 1:
            return [(np.arange(n), self)]
        label[~np.isin(label, branching)] = branching[0]
        of_terms = np.where(terms.one >= 0, label[terms.one], branching[0])
        of_terms[terms.owner < m] = label[n + terms.owner[terms.owner < m]]
        return [
            self._part(label[:n] == each, label[n:] == each, of_terms == each) for each in branching
        ]

    def _part(self, variables: Mask, rows: Mask, chosen: Mask) -> tuple[Indices, "Program"]:
        column, terms = np.append(np.cumsum(variables) - 1, -1), self.terms.select(chosen)
        row = np.cumsum(np.append(rows, True)) - 1
        return np.flatnonzero(variables), Program(
            lower=self.lower[variables],
            upper=self.upper[variables],
            units=self.units[variables],
            whole=self.whole[variables],
            pairs=column[self.pairs[:, variables[self.pairs[0]]]],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            terms=Terms(row[terms.owner], column[terms.one], column[terms.other], terms.value),
        )

    def values(self, v: Vector) -> Vector:
        """Of the rows and then the objective, without their formulas."""
        return sums(self.terms.owner, self.terms.at(v), len(self.row_lower) + 1)
