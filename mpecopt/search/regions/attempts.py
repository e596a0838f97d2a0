"""The smooth problems of single regions, as views of the one run."""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.expressions.operators import Op
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.starts import Start
from mpecopt.problem import EvaluationError, Vector
from mpecopt.reductions.chain import Reduction
from mpecopt.reductions.switches import Region, Setting
from mpecopt.result import Status
from mpecopt.search.audit import Audited, ResultAudit

# In units of feastol: how far inside its cell an argument is kept, and how far one of integers.
MARGIN, INTEGER_MARGIN = 0.1, 100.0
ROUGH_ITERATIONS = 60  # for each NLP, since none converges to a point on a jump
ROUGH_PATIENCE = 400  # for all of them, until one has found a feasible point


class Walls(Enum):
    """Where a region ends."""

    OPEN = "just inside the edges that do not belong to it"
    STRICT = "just inside every edge, so that rounding cannot cross one"
    HERE = "at the edges, or at the point if that is beyond them"


class Attempt(NamedTuple):
    region: Region
    verdict: Verdict  # which speaks of that region alone
    checked: Audited

    @property
    def x(self) -> Vector:
        return self.checked.result.x

    @property
    def status(self) -> Status:
        return self.checked.result.status

    def beats(self, other: "Attempt") -> bool:
        """By the rule for verdicts, as far as the user's model bears them out."""
        (faults, miss), (other_faults, other_miss) = self._shortfall, other._shortfall
        if faults or other_faults:
            return (faults, 2 * miss) < (other_faults, other_miss)
        return self.verdict.beats(other.verdict)

    @property
    def _shortfall(self) -> tuple[int, float]:
        result, worst = self.checked.result, self.checked.result.residuals.worst
        if result.feasible:
            return int(not (self.checked.agrees and math.isfinite(result.objective))), 0.0
        return 2, math.inf if math.isnan(worst) else worst


def unproved(verdict: Verdict, detail: str = "", status: Status = Status.UNCERTIFIED) -> Verdict:
    return replace(
        verdict, status=status, detail=detail, certificate=None, global_bound=None, minima=()
    )


class Attempts:
    """A method gives None where the region's functions are undefined near its point."""

    def __init__(
        self, run: Run, reduction: Reduction, audit: ResultAudit, search: Callable[[Run], Verdict]
    ) -> None:
        self.run, self.reduction, self.count = run, reduction, 0
        self._audit, self._search = audit, search
        self.first = reduction.region(run.start.user_x[: np.size(reduction.given.start)], {})

    def solve(
        self, region: Region, walls: Walls = Walls.OPEN, patience: float = math.inf, **options: Any
    ) -> Attempt | None:
        """`patience` is how many iterations it may take to find a feasible point."""
        feastol, form = self.run.options.feastol, self.run.form
        cells = {at: _cell(setting, walls, feastol) for at, setting in region.settings.items()}
        model = form.model.for_problem(self.reduction.on(region, cells))
        model.is_restricted = True
        start = Start(model.user_x(model.start), model.start_duals, model.start_branch)
        try:
            return self._attempt(region, form.restricted(model), start, options, patience)
        except EvaluationError:
            return None

    def judge(self, region: Region) -> Attempt | None:
        return self.solve(region, Walls.HERE, method="certify")

    def ignoring_jumps(self) -> Attempt:
        """A short solve of the model as it is, which can cross many switches at once."""
        run, model = self.run, self.run.form.model
        form = run.form.restricted(model.within(*map(model.user_x, (model.lower, model.upper))))
        start = run.start.as_start(branch=run.start_branch)
        return self._attempt(self.first, form, start, self._rough_options(), ROUGH_PATIENCE)

    def promises(self, region: Region, best: Attempt) -> bool:
        """Whether a short solve finds a better point there."""
        glance = self.solve(region, patience=ROUGH_ITERATIONS, **self._rough_options())
        return glance is not None and glance.verdict.value < best.verdict.value

    def _rough_options(self) -> dict[str, Any]:
        options = self.run.options
        return {
            "method": "mpecopt" if options.method == "global" else options.method,
            "maxit": 1,
            "explore": False,
            "multistart": 0,
            "ipopt": {"max_iter": ROUGH_ITERATIONS, **options.ipopt},
        }

    def at_start(self, status: Status) -> Attempt:
        return self.assessed(self.first, Verdict(status, self.run.start))

    def assessed(self, region: Region, verdict: Verdict) -> Attempt:
        return Attempt(region, verdict, self._audit.of_verdict(verdict))

    def _attempt(
        self,
        region: Region,
        form: NormalForm,
        start: Start,
        options: dict[str, Any],
        patience: float = math.inf,
    ) -> Attempt:
        self.count += 1
        run = self.run.on(form, start, self._outward, **options)
        run.findings.patience = patience
        try:
            verdict = self._search(run)
        except Halt as halt:
            verdict = halt.verdict
        return self.assessed(region, verdict)

    def _outward(self, verdict: Verdict) -> Verdict | None:
        """One region's proof or bound says too little."""
        agrees = self._audit.of_verdict(verdict).agrees
        return unproved(verdict, status=Status.TIME_LIMIT) if agrees else None


def _cell(setting: Setting, walls: Walls, feastol: float) -> tuple[float, float]:
    switch, position, value = setting.switch, setting.position, setting.value
    if setting.is_integer:
        return switch.cell(position, INTEGER_MARGIN * feastol, 0.0)
    if walls is Walls.HERE:
        low, high = switch.cell(position, 0.0, 0.0)
        return (value, value) if low == high else (min(low, value), max(high, value))
    rounding = 100 * math.ulp(max(abs(switch.argument.constant), abs(value)))
    margin = MARGIN * feastol + rounding
    # The solver keeps a bound on one variable exactly, and a row only within feastol.
    is_bound = [atom.op for atom in switch.argument.terms if atom.varies] == [Op.VARIABLE]
    inside = (rounding if is_bound else margin) if walls is Walls.STRICT else 0.0
    return switch.cell(position, margin, inside)
