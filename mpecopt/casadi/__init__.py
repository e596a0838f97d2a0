"""`mpccsol`: CasADi's `nlpsol`, for problems with the pairs 0 <= G ⊥ H >= 0."""

from mpecopt.casadi.solver import Solver, mpccsol

__all__ = ["Solver", "mpccsol"]
