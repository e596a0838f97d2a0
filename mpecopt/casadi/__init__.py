"""`mpccsol`: CasADi's `nlpsol`, for problems with the pairs 0 <= G ⊥ H >= 0."""

from mpecopt.casadi.opti import OptiSolver
from mpecopt.casadi.solver import Solver, mpccsol

__all__ = ["OptiSolver", "Solver", "mpccsol"]
