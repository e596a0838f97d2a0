"""What is tried after our own method has failed on an NLP.

Each function gets the first attempt, the last iterate, and whether that is *lost*: a point of a
branch NLP that is not feasible.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpecopt.engine.budget import Budget
from mpecopt.engine.nlp_solvers import may_use_ipopt
from mpecopt.engine.run import Run
from mpecopt.formulation.nlp import Nlp
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.nlp.stall import StallTest
from mpecopt.nlp.tuning import Accuracy, NlpSettings
from mpecopt.problem import EvaluationError, Vector

FEASIBLE, NEARLY_FEASIBLE = 1e-5, 1e-4
PATIENT = 50  # iterations; a caller that allows fewer only wants a quick polish
STIFF_PATIENCE, STIFF_ITERATIONS = StallTest(60, absolute=FEASIBLE), 150
IPOPT = Budget(2e6, least=60)  # on a large model it seldom succeeds later where we have failed
SECOND_OPINION = 100  # iterations, where ours has a feasible point that the method can go on from
SLOW = NlpStatus.STALLED, NlpStatus.ABANDONED


class Attempt(NamedTuple):
    start: Iterate
    settings: NlpSettings
    by_ipopt: bool


def stiffer(run: Run, nlp: Nlp, first: Attempt, end: Iterate, is_lost: bool) -> Attempt | None:
    """On a degenerate branch, elastic rows can let the objective lead the point away for good."""
    start, settings, _ = first
    if not (is_lost and _has_failed(settings, end) and start.multipliers is not None):
        return None
    if min(_violation(nlp, start.z), _violation(nlp, end.z)) > NEARLY_FEASIBLE:
        return None
    settings = replace(settings, stiff=True, stall_test=STIFF_PATIENCE, iterations=STIFF_ITERATIONS)
    return Attempt(start, settings, by_ipopt=False)


def with_ipopt(run: Run, nlp: Nlp, first: Attempt, end: Iterate, is_lost: bool) -> Attempt | None:
    start, settings, _ = first
    is_solved = end.status in (NlpStatus.SOLVED, NlpStatus.FEASIBLE)
    if not may_use_ipopt(run) or (
        is_solved and not (is_lost and settings.accuracy is Accuracy.POLISH)
    ):
        return None
    if is_lost and _has_failed(settings, end) and _violation(nlp, start.z) <= FEASIBLE:
        start = Iterate(start.z)  # its multipliers may be to blame
    # A stall test says that the caller would rather go on to its next NLP than wait.
    elif end.status is NlpStatus.INFEASIBLE or (end.status in SLOW and settings.stall_test):
        return None
    iterations = min(settings.iterations, IPOPT.iterations(nlp))
    if end.status in SLOW and _violation(nlp, end.z) <= FEASIBLE:
        iterations = min(iterations, SECOND_OPINION)
    return Attempt(start, replace(settings, iterations=iterations), by_ipopt=True)


def _has_failed(settings: NlpSettings, end: Iterate) -> bool:
    return settings.iterations >= PATIENT and end.status in (*SLOW, NlpStatus.INFEASIBLE)


def _violation(nlp: Nlp, z: Vector) -> float:
    with suppress(EvaluationError):
        values = np.append(z, nlp.rows(z))
        lower, upper = np.append(nlp.lower, nlp.row_lower), np.append(nlp.upper, nlp.row_upper)
        return float(np.maximum(lower - values, values - upper).max(initial=0.0))
    return math.inf
