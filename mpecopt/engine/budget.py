"""Limits on heuristics, in work and not in seconds, so that a solve can be repeated."""

import sys
from dataclasses import dataclass

from mpecopt.formulation.nlp import Nlp

OVERHEAD = 1000  # an iteration on the smallest problem costs as much as this many nonzeros


@dataclass(frozen=True)
class Budget:
    work: float  # iterations times the nonzeros of its KKT matrix
    least: int = 0  # iterations, however large the model

    def iterations(self, nlp: Nlp) -> int:
        return max(int(self.work / (nlp.nonzeros + OVERHEAD)), self.least)


NOTHING = Budget(0)


@dataclass
class Allowance:
    iterations: int = sys.maxsize  # that are left
