"""Shifts the Hessian until the step is one of descent (WB, Algorithm IC).

WB shift all variables alike, so that one strongly concave term slows every variable down. Here the
shift is a share of each variable's own nonconvexity, and a share of 1 always suffices.
"""

from collections.abc import Iterator

from mpecopt.nlp.interior.kkt import Kkt
from mpecopt.nlp.interior.subproblem import NewtonStep
from mpecopt.problem import Vector

FIRST, LEAST, MOST = 1e-4, 1e-12, 1e14
FIRST_GROWTH, GROWTH, DECAY = 100.0, 8.0, 3.0
SAFE = 2.0  # mirrors the curvature, where a share of 1 may leave none and so give a huge step
UNIFORM = 1e-4  # added to each variable's nonconvexity, which also cures a singular matrix
RETRY = 6  # while shifts are needed, only each so many-th iteration tries without one
USABLE = 1e-4  # the largest relative residual of a step


class InertiaCorrection:
    def __init__(self) -> None:
        self.share = 0.0  # of the last step
        self._last = 0.0  # the last share that was not zero
        self._streak = 0  # of steps with a shift

    def step(self, kkt: Kkt, violation: Vector) -> NewtonStep | None:
        """The Newton step with the least shift that is tried, or None if no shift helps."""
        weights = None
        for share in self._shares():
            if share and weights is None:
                weights = kkt.nonconvexity() + UNIFORM
            if step := _accurate_step(kkt, 0.0 if weights is None else share * weights, violation):
                self.share, self._last = share, share or self._last
                self._streak = self._streak + 1 if share else 0
                return step
        return None

    def be_cautious(self) -> None:
        """After a step that was far too long, the next step is that of a convex model."""
        self._last, self._streak = DECAY * max(SAFE, GROWTH * self.share), 2

    def _shares(self) -> Iterator[float]:
        if self._streak < 2 or self._streak % RETRY == 0 or self._last < 1e-8:
            yield 0.0
        share = max(self._last / DECAY, LEAST) if self._last else FIRST
        while share <= MOST:
            yield share
            grown = share * (GROWTH if self._last else FIRST_GROWTH)
            share = min(grown, SAFE) if share < 1 else grown


def _accurate_step(kkt: Kkt, shift: Vector | float, violation: Vector) -> NewtonStep | None:
    """Pivots only if refinement cannot repair the factors on the fixed ordering."""
    for pivoting in (False, True):
        if not kkt.factorise(shift, pivoting):
            break
        step, error = kkt.step(violation)
        if error <= USABLE:
            return step
        if kkt.system.pivoted:
            break
    return None
