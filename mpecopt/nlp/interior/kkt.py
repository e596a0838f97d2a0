"""The Newton step of a subproblem (WB, equation 13), with the slacks eliminated.

    [ H + Σ + shift   Jᵀ       ] [ dz ]       [ gradient of the barrier's Lagrangian ]
    [ J               −δ − Σₛ⁻¹ ] [ dy ]  = −  [ violation                            ]

Σ is duals / gaps. Where the upper block is positive definite the matrix is quasi-definite, so that
any ordering gives a factorisation.
"""

import numpy as np

from mpecopt.formulation.nlp import Nlp
from mpecopt.formulation.sparse import distinct, sums
from mpecopt.linear.symmetric import Pattern, SymmetricSystem
from mpecopt.nlp.interior.program import Derivatives, SlackProgram, State
from mpecopt.nlp.interior.subproblem import NewtonStep, Subproblem
from mpecopt.problem import Vector

PROXIMAL = 1e-8  # on the diagonal, since a free variable without curvature would be a zero pivot
LEAST_CURVATURE = 1e-2  # that a variable is taken to have when a cross term is shared out


class KktPattern:
    """All that depends on the sparsity alone, and so serves every solve of a compiled problem."""

    def __init__(self, nlp: Nlp) -> None:
        n, m = len(nlp.lower), len(nlp.row_lower)
        self.structure = one, other, rows, columns = *nlp.hessian_structure, *nlp.jacobian_structure
        self.matrix = Pattern(np.append(one, n + rows), np.append(other, columns), n + m)
        self.cross_terms = distinct(self.matrix.place[: len(one)][one != other])
        self.one, self.other = (
            each[self.cross_terms] for each in (self.matrix.rows, self.matrix.columns)
        )

    @classmethod
    def of(cls, nlp: Nlp) -> "KktPattern":
        structure = *nlp.hessian_structure, *nlp.jacobian_structure
        key = cls, len(nlp.lower), len(nlp.row_lower), *map(len, structure)
        known = nlp.workspace.get(key)
        if not (isinstance(known, cls) and all(map(np.array_equal, known.structure, structure))):
            known = nlp.workspace[key] = cls(nlp)
        return known


class Kkt:
    """`load` takes the values at a state, `factorise` a shift, and `step` a right-hand side."""

    def __init__(self, program: SlackProgram) -> None:
        self._program, self._pattern = program, KktPattern.of(program.nlp)
        self.system = SymmetricSystem(self._pattern.matrix)
        movable, (one, other) = program.movable[: program.n], program.nlp.hessian_structure
        self._curved = movable[one] & movable[other]

    def load(
        self, subproblem: Subproblem, state: State, derivatives: Derivatives, proximal: float = 0.0
    ) -> None:
        """Raises EvaluationError where the Hessian is undefined."""
        program, matrix = self._program, self._pattern.matrix
        entries = np.concatenate([program.hessian(state) * self._curved, derivatives.jacobian])
        self._values = sums(matrix.place, entries, len(matrix.rows))
        self._sigma = program.gathered(state.duals / state.gaps)
        self._proximal = np.where(program.movable[: program.n], PROXIMAL + proximal, 1.0)
        self._subproblem, self._state = subproblem, state
        self._central = subproblem.mu / state.gaps  # the duals on the central path
        self._gradient = (
            derivatives.lagrangian
            - program.gathered(program.sign * self._central)
            + subproblem.mu * program.damping
        )

    def nonconvexity(self) -> Vector:
        """A shift for each entry of v that is sure to make H + Σ positive semidefinite.

        It comes from Gershgorin's discs, with each variable scaled by its curvature. So a cross
        term loads the variable that a bound already holds, and a linear variable gets nothing.
        """
        pattern, n = self._pattern, self._program.n
        own, cross = self._values[pattern.matrix.diagonal[:n]], self._values[pattern.cross_terms]
        stiffness = np.sqrt(self._sigma[:n] + np.abs(own) + LEAST_CURVATURE)
        ratio, cross = stiffness[pattern.one] / stiffness[pattern.other], np.abs(cross)
        radii = sums(pattern.one, cross * ratio, n) + sums(pattern.other, cross / ratio, n)
        return np.concatenate([np.maximum(radii - own, 0.0), np.zeros(len(self._sigma) - n)])

    def factorise(self, shift: Vector | float, pivoting: bool = False) -> bool:
        """Whether the matrix has the inertia of a minimum: a negative eigenvalue for each row."""
        program, shifted = self._program, self._sigma + shift
        n, self._slack_curvature = program.n, shifted[program.n :]
        diagonal = np.full(n + program.m, -self._subproblem.delta)
        diagonal[:n] = shifted[:n] + self._proximal
        diagonal[n + program.inequalities] -= 1 / self._slack_curvature
        values = self._values.copy()
        values[self._pattern.matrix.diagonal] += diagonal
        return self.system.factorise(values, pivoting) == program.m

    def step(self, violation: Vector) -> tuple[NewtonStep, float]:
        """The step that removes this violation, and the relative residual of its linear system."""
        program, state, n = self._program, self._state, self._program.n
        places, of_slacks = n + program.inequalities, self._gradient[n:]
        right = -np.concatenate([self._gradient[:n], violation])
        right[places] -= of_slacks / self._slack_curvature
        solution, error = self.system.solve(right)
        dv = np.concatenate([solution[:n], (solution[places] - of_slacks) / self._slack_curvature])
        gaps = program.sign * dv[program.bounded]
        duals = self._central - state.duals * (1 + gaps / state.gaps)  # WB, equation 12
        return NewtonStep(dv, gaps, solution[n:], duals), error
