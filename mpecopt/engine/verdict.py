"""What a method claims of a point, and the one rule by which two such claims are compared."""

import math
from dataclasses import dataclass, replace

from mpecopt.formulation.point import Point
from mpecopt.problem import Vector
from mpecopt.result import Certificate, Descent, GlobalBound, Minimum, Status

NOISE = 1e-9  # relative; a smaller gain may come from the subsolvers' tolerances
# Where no constraint qualification holds, residuals within feastol can gain its square root. So a
# point without a certificate must be this much lower, relatively, to beat one that has it.
WORTH_OF_A_PROOF = 1e-2


@dataclass(frozen=True)
class Verdict:
    """The status TIME_LIMIT also marks a point that no method has finished with."""

    status: Status
    point: Point
    detail: str = ""
    certificate: Certificate | None = None
    multipliers: Vector | None = None  # that prove the certificate, if any do
    duals: Vector | None = None  # of all rows of the scaled model, once they are checked
    descent: Descent | None = None
    minima: tuple[Minimum, ...] = ()
    global_bound: GlobalBound | None = None
    caveat: str = ""  # in what way the result is local; it lapses once the gap is closed

    @property
    def best_multipliers(self) -> Vector | None:
        """Those of the proof, or else the point's own estimates."""
        return self.point.multipliers if self.multipliers is None else self.multipliers

    @property
    def value(self) -> float:
        """The objective as one to minimise, in the user's units; infinite if it is not feasible."""
        return merit(self.point)[1] if self.point.feasible else math.inf

    def noting(self, *lines: str) -> "Verdict":
        return replace(self, detail="\n".join(filter(None, (self.detail, *lines))))

    def beats(self, other: "Verdict") -> bool:
        if not (self.point.feasible and other.point.feasible):
            return merit(self.point) < merit(other.point)
        margin = NOISE
        if bool(self.certificate) != bool(other.certificate):
            margin = -WORTH_OF_A_PROOF if self.certificate else WORTH_OF_A_PROOF
        model = other.point.form.model
        size = max(abs(other.value), model.objective_scale * model.scaling.objective)
        return self.value < other.value - margin * size


def merit(point: Point) -> tuple[float, float]:
    """Lower is better. The objective is in the user's units, which all forms of a model share."""
    infeasibility = 0.0 if point.feasible else point.infeasibility + math.ulp(0.0)
    return infeasibility, point.objective * point.form.model.scaling.objective


class Halt(Exception):
    """Ends a method from within a subproblem: a limit is reached, or the problem is unbounded."""

    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict
