"""What a sensitivity returns, in the user's own terms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from mpecopt.problem import Vector


class SensitivityError(ValueError):
    """There are no rates: the point is not certified or not isolated, or the solution jumps."""


class BoundRates(NamedTuple):
    """Each has two rows, for the lower and the upper bounds. A pair's row counts as an equation."""

    variables: Vector
    rows: Vector


@dataclass(frozen=True, kw_only=True)
class Rates:
    """One-sided derivatives of the fields of a `Result`. A dual that is not unique has NaN."""

    x: Vector
    objective: float
    duals: Vector
    bound_duals: Vector
