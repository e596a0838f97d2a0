"""A client's evaluator: callbacks of the variables and the parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from mpecopt.problem import Indices, Problem, Vector, trusted


@dataclass(frozen=True, kw_only=True)
class Functions:
    """As the fields of `Problem`, with the parameters after x. Derivatives are by x alone."""

    objective: Callable[[Vector, Vector], float]
    gradient: Callable[[Vector, Vector], ArrayLike]
    rows: Callable[[Vector, Vector], ArrayLike]
    jacobian: Callable[[Vector, Vector], ArrayLike]
    jacobian_structure: tuple[Indices, Indices]
    hessian: Callable[[Vector, Vector, float, Vector], ArrayLike] | None
    hessian_structure: tuple[Indices, Indices]
    linear_rows: Indices  # in x, for fixed parameters
    # The gradient of the Lagrangian by the parameters. It takes the arguments of `hessian`.
    sensitivity: Callable[[Vector, Vector, float, Vector], Vector] | None = None

    def bound_to(self, data: Problem, parameters: Vector | Callable[[Vector], Vector]) -> Problem:
        """`data` with these functions. The parameters have fixed values, or they follow x."""
        at = parameters if callable(parameters) else lambda _: parameters
        objective, gradient, rows = self.objective, self.gradient, self.rows
        jacobian, hessian = self.jacobian, self.hessian
        problem = replace(
            data,
            objective=lambda x: objective(x, at(x)),
            gradient=lambda x: gradient(x, at(x)),
            rows=lambda x: rows(x, at(x)),
            jacobian=lambda x: jacobian(x, at(x)),
            jacobian_structure=self.jacobian_structure,
            hessian=hessian and (lambda x, weight, weights: hessian(x, at(x), weight, weights)),
            hessian_structure=self.hessian_structure,
            linear_rows=self.linear_rows,
        )
        return trusted(problem)
