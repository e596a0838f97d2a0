"""The one gate to "solved": a feasible point, and a claim on its LPEC that we have checked."""

import time
from typing import NamedTuple

import numpy as np

from mpecopt.engine import lpecs
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.point import Point
from mpecopt.lpec import proof
from mpecopt.lpec.duality import check
from mpecopt.lpec.linearise import CURVATURE, Linearisation, linearise
from mpecopt.lpec.proof import Decision, Prover
from mpecopt.problem import Mask
from mpecopt.result import Certificate, Status

# In scaled variables. A wider radius would blur a point with its neighbours. A narrower
# one would come too close to the slacks that count as zero.
RADII = (1e-3, 1e-4, 1e-5)


class LpecTrial(NamedTuple):
    at: Linearisation
    decision: Decision


class Gate:
    """For one point. It solves no LP twice, though two radii may give the same one."""

    def __init__(
        self, run: Run, point: Point, branch: Mask | None = None, curvature: float = CURVATURE
    ) -> None:
        self._run, self._point, self._branch, self._curvature = run, point, branch, curvature
        self._lpecs: dict[float, Linearisation] = {}
        self._provers: dict[bytes, Prover] = {}
        self.last: LpecTrial | None = None  # that did not certify

    def by_multipliers(self) -> Verdict | None:
        """The NLP's multipliers often prove the claim, with no LP at all."""
        if self._point.multipliers is None or not self._point.feasible:
            return None
        began = time.monotonic()
        for radius in RADII:
            at = self._at(radius)
            if (decision := proof.by_multipliers(at.claim, at.estimates)).proof:
                self._run.record_step("lpec", radius, self._point, "no descent", began)
                return _certified(at, decision)
            if at.lpec.is_cone():
                break
        return None

    def holds_on_branch(self) -> bool:
        """Whether the point is as accurate, on its own branch, as the narrowest LPEC asks."""
        at = self._at(RADII[-1])
        branch = at.lpec.branch
        return bool(check(at.claim, at.estimates, np.stack([~branch, branch])).holds.all())

    def at_radius(self, radius: float, nodes: int) -> Verdict | None:
        if not self._point.feasible or radius not in RADII:
            return None
        at = self._at(radius)
        lpec = at.lpec
        key = np.concatenate([lpec.lower, lpec.upper, lpec.row_lower, lpec.row_upper]).tobytes()
        if key not in self._provers:
            self._provers[key] = lpecs.prover_at(self._run, at)
        decision = self._provers[key].settled(nodes) or lpecs.decide(
            self._run, at, self._provers[key], nodes
        )
        if decision.proof:
            return _certified(at, decision)
        self.last = LpecTrial(at, decision)
        return None

    def attempt(self, nodes: int) -> Verdict | None:
        """All LPs go before any MILP, and of those the one with the fewest open pairs is first."""
        certified = self.by_multipliers()
        for radius in RADII:
            certified = certified or self.at_radius(radius, 0)
        if certified or not nodes or (certified := self.at_radius(RADII[-1], nodes)):
            return certified
        narrowest = self.last
        for radius in reversed(RADII[:-1]):
            certified = certified or self.at_radius(radius, nodes)
        self.last = narrowest
        return certified

    def _at(self, radius: float) -> Linearisation:
        if radius not in self._lpecs:
            opttol = self._run.options.opttol
            self._lpecs[radius] = linearise(
                self._point, radius, opttol, self._branch, curvature=self._curvature
            )
        return self._lpecs[radius]


def _certified(at: Linearisation, decision: Decision) -> Verdict:
    point, claim, units = at.point, at.claim, at.point.form.model.scaling
    multipliers = decision.multipliers
    dual_tolerance = (
        claim.dual_tolerance if multipliers is None else claim.dual_tolerance_with(multipliers)
    )
    residuals = dual_tolerance if decision.residuals is None else decision.residuals
    per_step = at.cost_units / (at.scales * point.form.sizes(units.variables, units.rows))
    tolerance, taken = (
        float((each * per_step).max()) * units.objective for each in (dual_tolerance, residuals)
    )
    certificate = Certificate(
        radius=at.radius,
        bound=-min(taken, tolerance) + 0.0,
        tolerance=tolerance,
        scale=tolerance / claim.opttol,
        biactive=int(point.feasibility.biactive.sum()),
        proof=decision.proof,
    )
    if multipliers is not None:
        multipliers = multipliers * at.multiplier_units
    return Verdict(Status.CERTIFIED, point, certificate=certificate, multipliers=multipliers)
