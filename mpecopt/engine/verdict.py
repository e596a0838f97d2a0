"""What a method claims of a point, before that is put into the user's terms."""

from dataclasses import dataclass

from mpecopt.formulation.point import Point
from mpecopt.problem import Vector
from mpecopt.result import Certificate, Descent, Minimum, Status


@dataclass(frozen=True)
class Verdict:
    status: Status
    point: Point
    detail: str = ""
    certificate: Certificate | None = None
    multipliers: Vector | None = None  # that prove the certificate, if any do
    descent: Descent | None = None
    minima: tuple[Minimum, ...] = ()

    @property
    def best_multipliers(self) -> Vector | None:
        """Those of the proof, or else the point's own estimates."""
        return self.point.multipliers if self.multipliers is None else self.multipliers


class Halt(Exception):
    """Ends a solve from within a subproblem: time is up, or the problem is unbounded."""

    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict
