"""The barrier subproblem (WB, equation 3), with elastic rows.

    minimise    f(v) − μ Σ log(gaps) + δ/2 |y|²
    subject to  r(v) − μ · relaxation = δ (y − centre)

Eliminating y gives the augmented Lagrangian with the multipliers `centre` and the penalty 1/δ. So
the subproblem is always feasible, and its rows are independent, whatever those of the NLP are. A
row with a relaxation is a pair's product, whose limit τ thus falls with μ.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpecopt.nlp.interior.program import Derivatives, SlackProgram, State
from mpecopt.problem import Vector

LARGE_MULTIPLIERS = 100.0  # if their mean is larger, errors count relative to it (WB, equation 5)


class Errors(NamedTuple):
    dual: float
    primal: float
    complementarity: float


class NewtonStep(NamedTuple):
    v: Vector
    gaps: Vector
    y: Vector
    duals: Vector


def largest(values: Vector) -> float:
    return float(np.abs(values).max(initial=0.0))


@dataclass(frozen=True)
class Subproblem:
    program: SlackProgram
    mu: float
    delta: float
    centre: Vector
    relaxation: Vector | float = 0.0
    offset: Vector | float = 0.0  # what is left of rows that no penalty brings nearer

    def infeasibility(self, state: State) -> Vector:
        """Of the rows without their elasticity."""
        return state.residuals - self.mu * self.relaxation - self.offset

    def violation(self, state: State) -> Vector:
        return self.infeasibility(state) - self.delta * (state.y - self.centre)

    def restored(self, state: State) -> State:
        """The state with the y that leaves no violation. It replaces WB's restoration phase."""
        return state._replace(y=self.centre + self.infeasibility(state) / self.delta)

    def merit(self, state: State) -> float:
        """The objective, up to a constant."""
        barrier = self.program.damping @ state.v - np.log(state.gaps).sum()
        penalty = (state.y - self.centre) @ (state.y + self.centre) / 2
        return float(state.objective + self.mu * barrier + self.delta * penalty)

    def slope(self, state: State, derivatives: Derivatives, step: NewtonStep) -> float:
        """Of the merit along the step."""
        barrier = self.program.damping @ step.v - (step.gaps / state.gaps).sum()
        penalty = state.y @ step.y
        return float(derivatives.gradient @ step.v + self.mu * barrier + self.delta * penalty)

    def errors(self, state: State, derivatives: Derivatives) -> Errors:
        """In the conditions of optimality (WB, equation 5)."""
        program, duals = self.program, state.duals
        mean = (np.abs(state.y).sum() + duals.sum()) / max(len(state.y) + len(duals), 1)
        scale = max(1.0, float(mean) / LARGE_MULTIPLIERS)
        dual = derivatives.lagrangian - program.gathered(program.sign * duals)
        products = np.abs(state.gaps * duals - self.mu) - program.resolution * duals
        complementarity = float(products.max(initial=0.0))
        return Errors(
            largest(dual) / scale, largest(self.violation(state)), complementarity / scale
        )
