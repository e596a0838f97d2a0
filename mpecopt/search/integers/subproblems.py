"""The continuous subproblems of one search. The best integer point is the run's incumbent."""

import math
from dataclasses import replace

import numpy as np

from mpecopt.engine.budget import OVERHEAD
from mpecopt.engine.run import SET_UP, Run
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation.starts import Start
from mpecopt.problem import EvaluationError, Vector
from mpecopt.result import Status
from mpecopt.search.continuous import solve_continuous
from mpecopt.search.integers.lattice import Box, Lattice

# A quick solve that has no feasible point after so many iterations, or after twice those of the
# relaxation, most likely has none. Making sure of that would cost many times more.
PATIENCE = 100
QUICK = {"explore": False, "multistart": 0, "phase1": "start"}

LOCAL = "the result is local in the integers"
HELD_FIXED = f"{LOCAL}: they were held fixed"


class Subproblems:
    def __init__(self, run: Run) -> None:
        self.run, self.lattice, model = run, Lattice(run.form), run.form.model
        self._inner = replace(run, phase="integer", keeps_phase=True)
        self._cost = len(model.jacobian_structure[0]) + len(model.hessian_structure[0]) + OVERHEAD
        self._tried: dict[bytes, Verdict | None] = {}
        self._patience, self._count, self._found = PATIENCE, 0, False
        self._steps_before = self._steps

    @property
    def best(self) -> Verdict | None:
        """The incumbent, once a subproblem with fixed integers has given one."""
        return self.run.best if self._found else None

    @property
    def best_value(self) -> float:
        return self.run.best.value if self._found else math.inf

    @property
    def work(self) -> int:
        """As in `Budget`."""
        return (self._steps - self._steps_before) * self._cost

    @property
    def _steps(self) -> int:
        ledger = self.run.ledger
        return ledger.iterations + ledger.nodes + SET_UP * (len(ledger.history) + self._count)

    def root(self) -> Verdict:
        """The relaxation, solved as the user asked."""
        run, self._count = self.run, self._count + 1
        start = run.start.as_start(branch=run.start_branch)
        relaxed = run.on(self.lattice.relaxation, start, self.unrelaxed)
        verdict = solve_continuous(relaxed)
        self._patience = max(PATIENCE, 2 * relaxed.findings.until_feasible)
        run.offer(self.lattice.unrelaxed(verdict.point))
        return verdict

    def unrelaxed(self, relaxed: Verdict) -> Verdict:
        """A verdict on a relaxation proves nothing."""
        status = Status.TIME_LIMIT if relaxed.certificate else relaxed.status
        return Verdict(status, self.lattice.unrelaxed(relaxed.point), relaxed.detail)

    def on(self, box: Box, near: Verdict, thorough: bool = False) -> Verdict | None:
        """The problem on a box, from a verdict nearby. None if the solve gave up."""
        if box.is_point:
            return self.at(box.lower, near, thorough)
        return self._solve(box, near, thorough)

    def at(self, values: Vector, near: Verdict, thorough: bool = False) -> Verdict | None:
        """The same with the integers fixed. A better point becomes the incumbent."""
        if (key := (values + 0.0).tobytes()) in self._tried and not thorough:
            return self._tried[key]
        self._tried[key] = verdict = self._solve(Box(values, values), near, thorough)
        if verdict and verdict.status is Status.UNBOUNDED:
            raise Halt(verdict)
        if verdict and verdict.point.feasible:
            verdict, run = replace(verdict, caveat=LOCAL), self.run
            # The same point again may bring the minima of a multistart.
            if not self._found or (verdict.minima and not run.best.beats(verdict)):
                run.keep(verdict)
            else:
                run.consider(verdict)
            self._found = True
        return verdict

    def _solve(self, box: Box, near: Verdict, thorough: bool) -> Verdict | None:
        self.run.check_time()
        self._count += 1
        try:
            run = self._inner.on(
                self.lattice.within(box),
                self._start(box, near),
                lambda verdict: replace(verdict, caveat=LOCAL) if box.is_point else None,
                **({} if thorough else QUICK),
            )
        except EvaluationError:
            return None
        run.findings.patience = math.inf if thorough else self._patience
        verdict = solve_continuous(run)
        return None if run.findings.patience < 0 and not verdict.point.feasible else verdict

    def _start(self, box: Box, near: Verdict) -> Start:
        indices, paired = self.lattice.indices, self.run.form.model.pair_variable
        start = near.point.as_start(near.best_multipliers)
        x = start.x.copy()
        x[indices] = np.clip(x[indices], *box)
        if not (start.duals.any() or near.point.feasible):
            return Start.at(self.run.form.model, x)
        return Start(x, start.duals, np.where(x[paired] != start.x[paired], 0, start.branch))
