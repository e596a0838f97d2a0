"""The solves of derived models. They share the clock and the history of the one solve."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from mpecopt.engine.ledger import Ledger
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.expressions.graph import Node
from mpecopt.expressions.symbolic import Leader, Symbolic
from mpecopt.options import Options
from mpecopt.problem import Problem, Vector
from mpecopt.process_state import without_collection
from mpecopt.reductions.callbacks import GraphCallbacks
from mpecopt.reductions.draft import Draft
from mpecopt.result import Observers, Result, Step
from mpecopt.search.smooth import search_smooth


class Compiled(Protocol):
    """What solves problems of one structure that have no followers."""

    verdict: Verdict | None

    def solve(
        self,
        problem: Problem,
        options: Options,
        observers: Observers,
        *,
        refit: bool,
        search: Callable[[Run], Verdict],
    ) -> Result: ...


class Solved(NamedTuple):
    problem: Problem
    result: Result
    verdict: Verdict | None
    draft: Draft | None = None  # of a leader's problem

    @property
    def least_size(self) -> float:
        """What a change of an objective near zero is relative to."""
        return min(self.verdict.point.form.model.fitted.objective, 1.0) if self.verdict else 1.0


@dataclass
class Compilations:
    """Keeps the leader's first problem, which the next solve of the model is likely to repeat."""

    new: Callable[[], Compiled]
    kept: dict[tuple[Node, ...], tuple[Symbolic, GraphCallbacks, Compiled]] = field(
        default_factory=dict
    )


class DerivedSolves:
    def __init__(
        self,
        symbolic: Symbolic,
        options: Options,
        ledger: Ledger,
        compilations: Compilations,
        refit: bool,
        search: Callable[[Run], Verdict],
    ) -> None:
        """`refit` and `search` are the caller's wishes for the leader's first problem."""
        self.options, self.ledger, self.deadline = options, ledger, ledger.began + options.timelim
        self._symbolic, self._compilations, self._refit = symbolic, compilations, refit
        self._search, self._is_first = search, True

    @property
    def seconds_left(self) -> float:
        return self.ledger.seconds_left(self.options.timelim)

    def of_leader(
        self,
        draft: Draft,
        options: Options,
        leader: Leader | None = None,
        on_result: Callable[[Result], None] | None = None,
    ) -> Solved:
        """`draft` has the stated model's variables first."""
        kept, key = self._compilations.kept, (*draft.expressions.roots,)
        parts = kept.get(key) or self._compiled(draft, has_sets=True)
        search = self._search if self._is_first else search_smooth
        if self._is_first:
            self._compilations.kept, self._is_first = {key: parts}, False
        symbolic = replace(parts[0], parameters=draft.parameters, leader=leader)
        problem = parts[1].bound_to(draft.data(), symbolic)
        solved = self._solve(problem, parts[2], options, on_result, search=search)
        return solved._replace(draft=draft)

    def problem_of(self, draft: Draft) -> Problem:
        symbolic, callbacks, _ = self._compiled(draft, has_sets=True)
        return callbacks.bound_to(draft.data(), symbolic)

    def of_follower(self, draft: Draft, budget: float = 1.0) -> Solved:
        """`budget` is a multiple of the default for the global search, and may be infinite.

        The user's choice of a method is for the leader's problem, and does not apply.
        """

        def search(run: Run) -> Verdict:
            return search_smooth(replace(run, share=budget) if budget < math.inf else run)

        given, (symbolic, callbacks, compiled) = self.options, self._compiled(draft, has_sets=False)
        options = Options(
            method="global" if budget == math.inf else "mpecopt",
            explore=budget > 0,
            feastol=given.feastol,
            mipgap=given.feastol / 2,
            ipopt=given.ipopt,
        )
        problem = callbacks.bound_to(draft.data(), symbolic)
        return self._solve(problem, compiled, options, phase="follower", search=search)

    def of_stated(self, problem: Problem, x: Vector) -> Solved:
        """Judges a point by the stated rows alone."""
        symbolic, options = replace(self._symbolic, followers=()), Options(method="certify")
        problem = replace(problem, start=x, start_duals=None, symbolic=symbolic)
        options = replace(options, feastol=self.options.feastol)
        return self._solve(problem, self._compilations.new(), options, phase="follower")

    def _compiled(self, draft: Draft, has_sets: bool) -> tuple[Symbolic, GraphCallbacks, Compiled]:
        symbolic = draft.symbolic(self._symbolic, has_sets)
        with without_collection():
            return symbolic, GraphCallbacks(symbolic), self._compilations.new()

    def _solve(
        self,
        problem: Problem,
        compiled: Compiled,
        options: Options,
        on_result: Callable[[Result], None] | None = None,
        phase: str = "",
        search: Callable[[Run], Verdict] = search_smooth,
    ) -> Solved:
        def on_event(event: Step | Result) -> None:
            if isinstance(event, Step):
                self.ledger.record(replace(event, phase=phase) if phase else event)
            elif on_result:
                on_result(event)

        observers = Observers(on_event, self.ledger.observers.on_progress)
        options = replace(options, timelim=min(options.timelim, self.seconds_left))
        result = compiled.solve(problem, options, observers, refit=self._refit, search=search)
        return Solved(problem, result, compiled.verdict)
