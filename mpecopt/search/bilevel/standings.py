"""The best answer of a bilevel search so far, and the bound that its relaxations have proved."""

import math
from dataclasses import replace
from enum import IntEnum, auto
from typing import NamedTuple

from mpecopt.engine.verdict import WORTH_OF_A_PROOF
from mpecopt.result import GlobalBound, Result, Status
from mpecopt.search.bilevel.subproblems import Solved

TIE = 5e-7  # relative; a smaller gain may come from the tolerances, so the earlier point stays
CONTRADICTION = 1e-4  # relative; what the followers' tolerance can gain the leader over a bound


class Proof(IntEnum):
    """What is known of a point."""

    NONE = auto()  # it is not feasible, or a follower would deviate
    ROWS = auto()  # the constraints hold
    RESPONSES = auto()  # each follower is at its optimum too


class Answer(NamedTuple):
    result: Result  # in the stated model's terms
    proof: Proof
    source: Solved


class Standings:
    """Values are those of the leader's objective as one to minimise."""

    def __init__(self, maximise: bool, mipgap: float) -> None:
        self._sense, self._mipgap = -1.0 if maximise else 1.0, mipgap
        self.best: Answer | None = None
        self.bound, self._nodes = -math.inf, 0

    def raise_bound(self, bound: GlobalBound | None) -> None:
        if bound:
            self.bound = max(self.bound, self._sense * bound.value)
            self._nodes += bound.nodes

    def offer(self, answer: Answer) -> None:
        if self.best is None or self._beats(answer, self.best):
            self.best = answer

    @property
    def is_settled(self) -> bool:
        if not self.best:
            return False
        result = self.result()
        if result.status is Status.UNBOUNDED:
            return True
        bound = result.global_bound
        return bool(bound and (math.isinf(bound.value) or (bound.closed and result.certificate)))

    def result(self) -> Result:
        assert self.best
        result, proof, source = self.best
        value = self._sense * result.objective if proof is Proof.RESPONSES else math.inf
        size = max(abs(value), source.least_size) if math.isfinite(value) else source.least_size
        is_refuted = self.bound > value + CONTRADICTION * size
        if self.bound == -math.inf or is_refuted or math.isnan(value):
            return replace(result, global_bound=None)
        if self.bound == math.inf:
            result = replace(result, status=Status.INFEASIBLE, feasible=False)
        bound = min(self.bound, value)
        gap = value - bound if math.isfinite(value) else math.inf
        figures = self._sense * bound + 0.0, gap, gap / size, gap <= self._mipgap * size
        if figures[-1] and source.verdict:
            result = replace(
                result, detail=result.detail.replace(source.verdict.caveat, "").strip()
            )
        return replace(result, global_bound=GlobalBound(*figures, self._nodes))

    def _beats(self, new: Answer, old: Answer) -> bool:
        if new.proof != old.proof or new.proof is not Proof.RESPONSES:
            return new.proof >= old.proof
        one, other, margin = new.result, old.result, min(self._mipgap / 2, TIE)
        if bool(one.certificate) != bool(other.certificate):
            margin = -WORTH_OF_A_PROOF if one.certificate else WORTH_OF_A_PROOF
        size = max(abs(other.objective), old.source.least_size)
        return self._sense * (one.objective - other.objective) < -margin * size
