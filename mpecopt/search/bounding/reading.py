"""What the search can know of a model's functions."""

from collections.abc import Mapping
from typing import NamedTuple

from mpecopt.expressions.graph import Node
from mpecopt.expressions.walks import at_parameters, degrees
from mpecopt.formulation import quadratic, starts
from mpecopt.formulation.model import Model
from mpecopt.formulation.quadratic import Terms
from mpecopt.problem import EvaluationError, is_trusted
from mpecopt.scip.formulas import Unsupported, nonlinear_functions


class Algebra(NamedTuple):
    """The rows, and the objective as function m."""

    terms: Terms
    nonlinear: Mapping[int, Node]  # empty if all are quadratic; else these replace their terms


def read_algebra(model: Model, any_degree: bool) -> Algebra:
    """Raises `Unsupported`."""
    terms = quadratic.quadratic_terms(model)
    symbolic = model.problem.symbolic if is_trusted(model.problem) else None
    if terms and not symbolic:
        return Algebra(terms, {})
    if not (symbolic and (terms or any_degree)):
        raise Unsupported("callbacks that are neither linear nor quadratic; an .nl file would do")
    expressions = at_parameters(symbolic.expressions(), symbolic.parameters.tolist())
    if terms and max(degrees(expressions.roots)) <= 2:
        return Algebra(terms, {})
    if not any_degree:
        raise Unsupported("a large model that is neither linear nor quadratic")
    nonlinear = nonlinear_functions(expressions, model)
    try:
        return Algebra(quadratic.tangents(model, starts.defined_start(model)), nonlinear)
    except EvaluationError:
        raise Unsupported("a model that is undefined near its start") from None
