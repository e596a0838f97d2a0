"""A view of the one solve: its problem, start and options, and the incumbent that it has found.

A search takes a view for each of its subproblems. All views share the ledger, and what one finds
is shown to the user through the views around it.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from mpecopt.engine.budget import Allowance, Budget
from mpecopt.engine.ledger import Ledger, pulse
from mpecopt.engine.verdict import Halt, Verdict, merit
from mpecopt.formulation import starts
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.formulation.starts import Start
from mpecopt.nlp.iterate import NlpStatus
from mpecopt.nlp.relaxed import Relaxation
from mpecopt.options import Options
from mpecopt.problem import Vector
from mpecopt.result import Observers, Progress, Status, Step

LOCAL_LPEC_SOLVERS = ("scholtes", "linf")  # they propose steps, and prove nothing
HURRIED_NODES = Budget(5e6, least=50)  # a node costs about as much as an iteration
SET_UP = 10  # iterations; about what a subproblem costs before its first

Outward = Callable[[Verdict], Verdict | None]  # what a subproblem's verdict says one view up


class PastNlp(NamedTuple):
    relaxation: Relaxation | None
    status: NlpStatus
    objective: float
    by_ipopt: bool  # or else by our own interior-point method


@dataclass
class Findings:
    """What has been found on one problem."""

    best: Verdict  # the answer, should the solve be cut short
    nlps: list[PastNlp] = field(default_factory=list)
    iterations: int = 0
    until_feasible: int = 0  # how many of them it took to find a feasible point
    patience: float = math.inf  # how many more that may take, with each subproblem's set-up


@dataclass(frozen=True)
class Run:
    form: NormalForm
    options: Options
    start: Point
    start_branch: Vector  # as `Result.branch`, with 0 where it is unknown
    ledger: Ledger
    findings: Findings
    tuned: bool  # whether subproblems get our settings, warm starts and roundings, or the paper's
    phase: str = "I"  # for the log
    keeps_phase: bool = False  # whether the phases of a subproblem are logged under that one name
    allowance: Allowance = field(default_factory=Allowance)
    share: float = 1.0  # of the default budget for SCIP
    proves: bool = True  # whether that budget has a part for a bound, where it could do without
    outer: "tuple[Run, Outward] | None" = None

    @classmethod
    def begin(
        cls, form: NormalForm, start: Start, options: Options, ledger: Ledger, tuned: bool
    ) -> "Run":
        """Raises EvaluationError if the model is undefined at the start and near it."""
        model = form.model
        x = model.scaled_x(start.x)
        x = x if options.method == "certify" else starts.defined_start(model, x)
        point = Point(form, x, form.multipliers_of(start.duals))
        findings = Findings(Verdict(Status.TIME_LIMIT, point))
        return cls(form, options, point, start.branch, ledger, findings, tuned)

    def on(
        self, form: NormalForm, start: Start, outward: Outward = lambda same: same, **options: Any
    ) -> "Run":
        """The view of a subproblem, with these options changed. Raises as `begin` does."""
        changed = replace(self.options, **options) if options else self.options
        inner = Run.begin(form, start, changed, self.ledger, self.tuned)
        return replace(inner, phase=self.phase, keeps_phase=self.keeps_phase, outer=(self, outward))

    def aside(self, best: Verdict) -> "Run":
        """A view whose steps and points nobody is told of."""
        ledger = Ledger(began=self.ledger.began)
        return replace(self, ledger=ledger, findings=Findings(best), outer=None)

    def during(self, phase: str) -> "Run":
        return replace(self, phase=self.phase if self.keeps_phase else phase, allowance=Allowance())

    def checking(self) -> "Run":
        """A view that only judges a point, and so needs an exact LPEC solver."""
        options = self.options
        if options.lpec_solver in LOCAL_LPEC_SOLVERS:
            options = replace(options, lpec_solver="highs")
        return replace(self, options=options, phase="check", allowance=Allowance())

    def limited_to(self, iterations: int) -> "Run":
        return replace(self, allowance=Allowance(iterations))

    def hurried(self) -> "Run":
        """A view for a point that the solve can do without, whose LPECs get fewer nodes."""
        nodes = min(self.options.nodelim, HURRIED_NODES.iterations(self.form.nlp))
        return replace(self, options=replace(self.options, nodelim=nodes))

    @property
    def spent(self) -> bool:
        return self.allowance.iterations <= 0

    @property
    def best(self) -> Verdict:
        return self.findings.best

    @property
    def observers(self) -> Observers:
        return self.ledger.observers

    @property
    def deadline(self) -> float:
        return self.ledger.began + self.options.timelim

    @property
    def seconds_left(self) -> float:
        return self.ledger.seconds_left(self.options.timelim)

    def feasible(self, point: Point | None) -> bool:
        return point is not None and point.feasible

    def check_time(self) -> None:
        if not self.seconds_left:
            best = self.best
            raise Halt(best if best.certificate else replace(best, status=Status.TIME_LIMIT))

    def record(self, step: Step) -> None:
        self.findings.iterations += step.iterations
        self.allowance.iterations -= step.iterations
        self.ledger.record(step)

    def record_step(
        self,
        kind: str,
        parameter: float | None,
        point: Point | None,
        outcome: str,
        began: float,
        **counts: int,
    ) -> None:
        objective, infeasibility = point.in_user_terms() if point else (math.nan, math.nan)
        biactive = int(point.feasibility.biactive.sum()) if point else 0
        figures = objective, infeasibility, biactive, time.monotonic() - began
        self.record(step := Step(self.phase, kind, parameter, *figures, outcome, **counts))
        if not (findings := self.findings).best.point.feasible:
            findings.until_feasible = findings.iterations
            findings.patience -= step.iterations + SET_UP
            if findings.patience < 0 and not self.feasible(point):
                raise Halt(Verdict(Status.ITERATION_LIMIT, self.best.point))

    def offer(self, point: Point) -> None:
        """Keeps a point on the way if it is better, but never in place of a certificate."""
        if self.best.certificate is None and merit(point) < merit(self.best.point):
            self.findings.best = Verdict(Status.TIME_LIMIT, point)
            self.show(self.best)

    def consider(self, verdict: Verdict) -> bool:
        """Keeps the verdict of a subproblem if it is better, and returns whether it was."""
        if is_better := verdict.beats(self.best):
            self.keep(verdict)
        return is_better

    def keep(self, verdict: Verdict) -> None:
        self.findings.best = verdict
        self.show(verdict, always=verdict.point.feasible or bool(verdict.global_bound))

    def show(self, verdict: Verdict, always: bool = False) -> None:
        """Tells the observers of the answer so far. No decision depends on this."""
        if not self.outer:
            self.ledger.show(verdict, always)
        elif self.observers.on_event and (translated := self.outer[1](verdict)):
            self.outer[0].show(translated)

    def milp_reporter(self) -> Callable[[int], None] | None:
        if not (on_progress := self.observers.on_progress):
            return None
        due = pulse()

        def report(nodes: int) -> None:
            if seconds := due():
                on_progress(Progress("lpec", seconds, nodes))

        return report


def unseen(_: Verdict) -> None:
    """The `Outward` of a subproblem whose caller decides what the observers get to see."""
