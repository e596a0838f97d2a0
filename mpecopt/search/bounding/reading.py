"""What the search can know of a model's functions."""

from copy import copy
from typing import NamedTuple

import numpy as np

from mpecopt.formulation import quadratic, starts
from mpecopt.formulation.model import Model
from mpecopt.formulation.quadratic import Terms
from mpecopt.formulation.scaling import fit_scaling
from mpecopt.problem import EvaluationError, Formulas, is_trusted
from mpecopt.scip.statement import Statement


class Functions(NamedTuple):
    terms: Terms
    formulas: Formulas | None = None  # unless all are linear or quadratic


class Unreadable(Exception):
    """Says what keeps SCIP from a model."""


def read_functions(model: Model, any_degree: bool) -> Functions:
    problem, terms = model.problem, quadratic.quadratic_terms(model)
    formulas = None
    if problem.formulas and is_trusted(problem) and (terms or any_degree):
        formulas = problem.formulas()
    if terms and (formulas is None or quadratic.degree(formulas) <= 2):
        return Functions(terms)
    if formulas is None or not any_degree:
        raise Unreadable("callbacks that are neither linear nor quadratic; an .nl file would do")
    if formulas.unsupported:
        raise Unreadable(formulas.unsupported)
    try:
        return Functions(quadratic.tangents(model, starts.defined_start(model)), formulas)
    except EvaluationError:
        raise Unreadable("a model that is undefined near its start") from None


def state(model: Model, functions: Functions) -> Statement:
    relaxed = copy(model)  # an integer keeps the unit 1, as a binary does
    relaxed.binaries = np.concatenate([model.binaries, model.integers])
    return Statement(model, fit_scaling(relaxed, starts.defined_start(model)), *functions)
