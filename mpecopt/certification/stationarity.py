"""Which of S, M, C, A and W a point is (Definition 2.3), from the multipliers of the tight NLP.

The multipliers nu and xi of a biactive pair's sides need not be unique. A class is a choice, for
each such pair, among a few sign patterns. Multipliers with given signs exist exactly if an LP has
no descent step, so a short search over the patterns finds them or rules the class out.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mpecopt.certification.gate import RADII
from mpecopt.engine.lpecs import descent_goal
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.point import Point
from mpecopt.lpec.big_m import big_m, lpec_multipliers
from mpecopt.lpec.duality import dual_bound
from mpecopt.lpec.linearise import full_lpec, without_switches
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


def classify(run: Run, verdict: Verdict) -> tuple[Stationarity, Vector | None]:
    """The class, and the row multipliers that show it if they had to be computed."""
    point, certificate = verdict.point, verdict.certificate
    if not run.feasible(point):
        return Stationarity("none"), None
    if certificate and certificate.proof != "milp":  # the proof's multipliers are strong ones
        if verdict.best_multipliers is not None:
            return Stationarity("S"), None
        return Stationarity("S"), _Search(run, point).strong().multipliers

    search = _Search(run, point)
    if (strong := search.strong()).multipliers is not None:
        return Stationarity("S"), strong.multipliers
    if certificate:  # a B-stationary point is M-stationary
        found = search.within("M").multipliers if point.multipliers is None else None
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
        self._run, self._unit = run, point.slope_unit
        lpec = without_switches(full_lpec(point, RADII[-1], run.options.feastol))
        self._biactive = lpec.pairs.select((lpec.pairs.bound == 0).all(axis=0))
        # The sides of biactive pairs lose their bounds at zero; the patterns give them new ones.
        lower, upper = lpec.lower.copy(), lpec.upper.copy()
        index, sign = self._biactive.index, self._biactive.sign
        self._reach = np.maximum(upper - lower, 1.0)
        lower[index[sign > 0]] = -self._reach[index[sign > 0]]
        upper[index[sign < 0]] = self._reach[index[sign < 0]]
        none = np.zeros(0, np.intp)
        self._lp = replace(
            lpec, lower=lower, upper=upper, pairs=lpec.pairs.select(none), branch=lpec.branch[none]
        )
        self._budget = int(np.clip(SEARCH_WORK // run.form.nlp.nonzeros, 1, MOST_LPS))

    def weak(self) -> _Finding:
        return self._solve(self._everywhere(ANY))

    def strong(self) -> _Finding:
        return self._solve(self._everywhere(NONNEGATIVE))

    def within(self, kind: str) -> _Finding:
        """Depth first: a pair whose multipliers fit no pattern is tried with each in turn."""
        patterns = np.array(PATTERNS[kind])[..., None]  # pattern, side, least or most, pair
        slack, sides = self._run.options.opttol, self._biactive
        waiting, complete = [self._everywhere(ANY)], True
        for _ in range(self._budget):
            finding = self._solve(ranges := waiting.pop())
            if finding.multipliers is None:
                complete &= finding.ruled_out
            else:
                reduced = self._lp.reduced_cost(finding.multipliers / self._unit)
                values = sides.sign * reduced[sides.index]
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
        from mpecopt.lpec.highs import Highs

        # A multiplier that may be positive keeps its side from falling, and the reverse.
        sides, options = self._biactive, self._run.options
        lower, upper = sides.close(ranges[:, 0] < 0, self._lp.lower, self._lp.upper)
        lower, upper = replace(sides, sign=-sides.sign).close(ranges[:, 1] > 0, lower, upper)
        lp = replace(self._lp, lower=lower, upper=upper)
        program, goal = big_m(lp), descent_goal(self._run, for_certificate=True)
        found = Highs(program, options.highs, goal).relaxation(program.lower, program.upper)
        if found.multipliers is None or found.columns is None:
            return _Finding()
        solution = dual_bound(lp, lpec_multipliers(lp, program, found.multipliers), "lp")
        if solution.multipliers is not None and solution.bound >= -options.opttol:
            return _Finding(solution.multipliers * self._unit)
        return _Finding(ruled_out=bool(lp.cost @ found.columns < -options.opttol))
