"""Which of S, M, C, A and W a point is (Definition 2.3), from the multipliers of the tight NLP.

The multipliers nu and xi of a biactive pair's sides need not be unique. A class is a choice, for
each such pair, among a few sign patterns. Multipliers with given signs exist exactly if an LP has
no descent step, so a short search over the patterns finds them or rules the class out.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mpecopt.certification.duals import checked_duals
from mpecopt.certification.gate import RADII
from mpecopt.engine.lpecs import descent_goal, solver_for
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.lpec.linearise import linearise
from mpecopt.lpec.proof import Prover
from mpecopt.problem import Vector
from mpecopt.result import Stationarity

# The range of a multiplier. In the LP, its side may then move only where that does not descend.
ANY, ZERO = (-math.inf, math.inf), (0.0, 0.0)
NONNEGATIVE, NONPOSITIVE = (0.0, math.inf), (-math.inf, 0.0)
PATTERNS = {
    "S": [(NONNEGATIVE, NONNEGATIVE)],
    "M": [(NONNEGATIVE, NONNEGATIVE), (ZERO, ANY), (ANY, ZERO)],
    "C": [(NONNEGATIVE, NONNEGATIVE), (NONPOSITIVE, NONPOSITIVE)],
    "A": [(NONNEGATIVE, ANY), (ANY, NONNEGATIVE)],
}
# LPs for each class: as many as add little, and at least one.
SEARCH_WORK, MOST_LPS = 20_000, 40
LEAST_SECONDS = 0.2  # for the duals, even at the time limit


def classify(run: Run, verdict: Verdict) -> tuple[Stationarity, Verdict]:
    """The class, and the verdict with duals that show it."""
    kind, verdict = _classified(run, verdict)
    seconds = max(run.seconds_left, LEAST_SECONDS)
    return kind, replace(verdict, duals=checked_duals(verdict, kind.kind == "S", seconds))


def _classified(run: Run, verdict: Verdict) -> tuple[Stationarity, Verdict]:
    """The class, and the verdict with the multipliers that show it if they had to be computed."""
    point = verdict.point
    if not point.feasible:
        return Stationarity("none"), verdict
    if verdict.certificate and verdict.multipliers is not None:  # one set for all branches
        return Stationarity("S"), verdict
    # The weaker classes depend on how the model is written, so they are sought without presolve.
    form = NormalForm(point.form.model, point.x, presolve=False)
    known = None if point.multipliers is None else form.multipliers(point.duals(point.multipliers))
    kind, multipliers = _strongest(_Search(run, point := Point(form, point.x, known)), verdict)
    return kind, verdict if multipliers is None else replace(
        verdict, point=point, multipliers=multipliers
    )


def _strongest(search: "_Search", verdict: Verdict) -> tuple[Stationarity, Vector | None]:
    if (strong := search.strong()).multipliers is not None:
        return Stationarity("S"), strong.multipliers
    if verdict.certificate:  # a B-stationary point is M-stationary
        found = search.within("M").multipliers if verdict.point.multipliers is None else None
        return Stationarity("M", strong.ruled_out), found
    if (weak := search.weak()).multipliers is None:
        return Stationarity("none" if weak.ruled_out else "unknown"), None
    exact = strong.ruled_out
    for kind in ("M", "C", "A"):
        if (finding := search.within(kind)).multipliers is not None:
            return Stationarity(kind, exact), finding.multipliers
        exact &= finding.ruled_out
    return Stationarity("W", exact), weak.multipliers


@dataclass(frozen=True)
class _Finding:
    multipliers: Vector | None = None
    ruled_out: bool = False


class _Search:
    def __init__(self, run: Run, point: Point) -> None:
        self._run = run
        self._at = at = linearise(point, RADII[-1], run.options.opttol, weak=True)
        lpec, none = at.lpec, np.zeros(0, np.intp)
        self._biactive = lpec.pairs.select((lpec.pairs.bound == 0).all(axis=0))
        self._lp = replace(lpec, pairs=lpec.pairs.select(none), branch=lpec.branch[none])
        self._budget = int(np.clip(SEARCH_WORK // run.form.nlp.nonzeros, 1, MOST_LPS))

    def weak(self) -> _Finding:
        return self._solve(self._everywhere(ANY))

    def strong(self) -> _Finding:
        return self._solve(self._everywhere(NONNEGATIVE))

    def within(self, kind: str) -> _Finding:
        """Depth first: a pair whose multipliers fit no pattern is tried with each in turn."""
        patterns = np.array(PATTERNS[kind])[..., None]  # pattern, side, least or most, pair
        sides = self._biactive
        waiting, complete = [self._everywhere(ANY)], True
        for _ in range(self._budget):
            finding = self._solve(ranges := waiting.pop())
            if finding.multipliers is None:
                complete &= finding.ruled_out
            else:
                multipliers = finding.multipliers / self._at.multiplier_units
                values = sides.sign * self._lp.reduced_cost(multipliers)[sides.index]
                slack = self._at.claim.dual_tolerance_with(multipliers)[sides.index]
                fits = (patterns[:, :, 0] - slack <= values) & (values <= patterns[:, :, 1] + slack)
                misfits = ~fits.all(axis=1).any(axis=0) & np.isinf(ranges).all(axis=(0, 1))
                if not misfits.any():
                    return finding
                for pattern in patterns:
                    waiting.append(ranges.copy())
                    waiting[-1][..., misfits.argmax()] = pattern[..., 0]
            if not waiting:
                return _Finding(ruled_out=complete)
        return _Finding()

    def _everywhere(self, allowed: tuple[float, float]) -> Vector:
        return np.tile(np.array(allowed)[:, None], (2, 1, len(self._biactive)))

    def _solve(self, ranges: Vector) -> _Finding:
        # A multiplier that may be positive keeps its side from falling, and the reverse.
        sides, at, goal = self._biactive, self._at, descent_goal(self._run, 0)
        lower, upper = sides.close(ranges[:, 0] < 0, self._lp.lower, self._lp.upper)
        lower, upper = replace(sides, sign=-sides.sign).close(ranges[:, 1] > 0, lower, upper)
        claim = replace(at.claim, lpec=replace(self._lp, lower=lower, upper=upper))
        found = Prover(claim, at.estimates, solver_for(self._run, goal, proving=True)).decide(goal)
        if found.multipliers is not None:
            return _Finding(found.multipliers * at.multiplier_units)
        return _Finding(ruled_out=found.step is not None and claim.refuted_by(found.step))
