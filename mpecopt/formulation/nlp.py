"""A smooth program."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from mpecopt.problem import Indices, Vector


@dataclass(frozen=True, kw_only=True)
class Nlp:
    """Minimise objective(z) with bounds on z and rows(z). The Hessian is its lower triangle."""

    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    objective: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    rows: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Vector]
    hessian: Callable[[Vector, float, Vector], Vector]
    jacobian_structure: tuple[Indices, Indices]
    hessian_structure: tuple[Indices, Indices]
    # What solvers have derived from the structures. Copies made by `replace` share it.
    workspace: dict[Hashable, object] = field(default_factory=dict, repr=False, compare=False)

    @property
    def nonzeros(self) -> int:
        """Of its KKT matrix: a measure of what one iteration costs."""
        diagonal = len(self.lower) + len(self.row_lower)
        return diagonal + len(self.jacobian_structure[0]) + len(self.hessian_structure[0])
