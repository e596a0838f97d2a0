"""An MPEC as its author states it: bounds, pairs, and five evaluation callbacks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from mpecopt.expressions.symbolic import Symbolic

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


class EvaluationError(ArithmeticError):
    """Raised by a callback at a point where its function is undefined."""


# At a point that only a probe of ours visits, math.log(-1) or an overflow means the same.
UNDEFINED_AT_PROBE = (ArithmeticError, ValueError)


@dataclass(frozen=True)
class Pairs:
    """Row `rows[k]` complements variable `variables[k]`, in AMPL's sense.

    The row is nonnegative where the variable is at its lower bound, nonpositive where it is at its
    upper bound, and zero between them. A bound takes part if it is finite and its flag, `lower` or
    `upper`, is set (one flag for all pairs, or one for each). Any other bound is a plain bound.
    """

    rows: ArrayLike = ()
    variables: ArrayLike = ()
    lower: ArrayLike = True
    upper: ArrayLike = True


def _no_rows(_: Vector) -> Vector:
    return np.zeros(0)


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Minimise or maximise objective(x) subject to bounds on x, bounds on rows(x), and the pairs.

    `jacobian(x)` and `hessian(x, weight, row_weights)` return the values at the (row, column)
    positions of their structures, counted from 0. The Hessian is one triangle of the second
    derivative of weight * objective + row_weights @ rows; without one, Ipopt approximates it. The
    bounds of a pair's row are ignored.
    """

    start: ArrayLike
    objective: Callable[[Vector], float]
    gradient: Callable[[Vector], ArrayLike]
    hessian: Callable[[Vector, float, Vector], ArrayLike] | None = None
    hessian_structure: tuple[ArrayLike, ArrayLike] = ((), ())
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf

    rows: Callable[[Vector], ArrayLike] = _no_rows
    jacobian: Callable[[Vector], ArrayLike] = _no_rows
    jacobian_structure: tuple[ArrayLike, ArrayLike] = ((), ())
    row_lower: ArrayLike = ()
    row_upper: ArrayLike = ()
    linear_rows: ArrayLike = ()  # indices of rows known to be linear, which saves work

    pairs: Pairs = field(default_factory=Pairs)
    binaries: ArrayLike = ()  # indices of variables that must be 0 or 1
    integers: ArrayLike = ()  # indices of variables that must be integers
    maximise: bool = False

    # As Ipopt's suffix scaling_factor: each times its quantity is near 1. Zero leaves it to us.
    variable_scaling: ArrayLike = 0.0
    row_scaling: ArrayLike = 0.0
    objective_scaling: float = 0.0

    start_duals: ArrayLike | None = None  # one for each row, as in `Result.duals`
    start_branch: ArrayLike | None = None  # one for each pair, as in `Result.branch`; 0 if unknown
    variable_names: Sequence[str] = ()
    row_names: Sequence[str] = ()

    # Internal. The callbacks that we derived ourselves, which need no check: see `trusted`.
    derived: tuple[object, ...] = field(default=(), repr=False)
    # Internal. The same functions as a graph, and the SOS sets. It lapses with `derived`.
    symbolic: Symbolic | None = field(default=None, repr=False)


def _callbacks(problem: Problem) -> tuple[object, ...]:
    return problem.objective, problem.gradient, problem.rows, problem.jacobian, problem.hessian


def trusted(problem: Problem) -> Problem:
    """Marks the derivatives as exact. The mark lapses if a user replaces one of the callbacks."""
    return replace(problem, derived=_callbacks(problem))


def is_trusted(problem: Problem) -> bool:
    return problem.derived == _callbacks(problem)
