"""The first state and subproblem. Distances are absolute, so the origin of z does not matter."""

from dataclasses import dataclass

import numpy as np

from mpecopt.formulation.nlp import Nlp
from mpecopt.nlp.interior.program import SlackProgram, State
from mpecopt.nlp.interior.subproblem import Subproblem, largest
from mpecopt.nlp.interior.updates import FOLLOWING_DELTA
from mpecopt.problem import Vector

MOST_GIVE, STIFFEST = 1e-6, 1e-12
MIDDLE = 0.3  # of the distance between two bounds; no start is pushed further


@dataclass(frozen=True, kw_only=True)
class ColdStart:
    """Different values lead along different paths, and often to different minima."""

    weight: float = 10.0  # of the objective, against the barrier and the penalty
    mu: float = 0.1
    delta: float = 1e-5
    push: float = 1e-2  # of the start, off its bounds
    tau: float = 1.0  # the first limit of the pairs' products, if they are relaxed


@dataclass(frozen=True)
class WarmStart:
    mu: float = 1e-4  # at most
    delta: float = FOLLOWING_DELTA


def cold(nlp: Nlp, z: Vector, start: ColdStart, products: int = 0) -> tuple[Subproblem, State]:
    """The last `products` rows get limits that fall with μ. Each first limit admits the start."""
    z = _pushed(z, nlp.lower, nlp.upper, start.push)
    program = SlackProgram(nlp, z, start.weight)
    rows, limits, n = program.rows(z), np.zeros(program.m), program.n
    relaxed = slice(program.m - products, program.m)
    limits[relaxed] = np.maximum(start.tau * program.row_scales[relaxed], rows[relaxed])
    slacks = (rows - limits)[program.inequalities]
    v = np.append(z, _pushed(slacks, program.lower[n:], program.upper[n:], start.push))
    state = program.state(v, np.zeros(program.m), np.ones(len(program.bound)))
    return Subproblem(program, start.mu, start.delta, state.y, limits / start.mu), state


def warm(
    nlp: Nlp, z: Vector, multipliers: Vector, weight: float, least_mu: float, start: WarmStart
) -> tuple[Subproblem, State]:
    """μ is the square of the start's error, and each bound is centred for it."""
    program = SlackProgram(nlp, z := np.clip(z, nlp.lower, nlp.upper), weight)
    scales, lower, upper = program.row_scales, program.lower, program.upper
    y = program.weight * multipliers / np.where(scales > 0, scales, np.inf)
    v = np.clip(np.append(z, program.rows(z)[program.inequalities]), lower, upper)
    reduced = program.derivatives(z, y).lagrangian
    stationarity = largest(v - np.clip(v - reduced, lower, upper))
    error = max(stationarity, largest(program.state(v, y, np.zeros(0)).residuals))
    mu = min(max(min(error, 1.0) ** 2, least_mu), max(start.mu, least_mu))

    duals = np.maximum(program.sign * reduced[program.bounded], 0.0)
    margins = np.zeros((2, len(v)))
    margins[(program.sign < 0).astype(int), program.bounded] = mu / np.maximum(duals, mu**0.5)
    v = _pushed(v, lower, upper, *margins)
    state = program.state(v, y, np.maximum(duals, mu / program.gaps(v)))
    # Large multipliers change by much, and the rows would give way by delta times that.
    delta = min(start.delta, max(MOST_GIVE / (largest(y) or 1.0), STIFFEST))
    return Subproblem(program, mu, delta, y), state


def _pushed(
    v: Vector, lower: Vector, upper: Vector, up: Vector | float, down: Vector | None = None
) -> Vector:
    most = MIDDLE * (upper - lower)
    return np.clip(
        v, lower + np.minimum(up, most), upper - np.minimum(up if down is None else down, most)
    )
