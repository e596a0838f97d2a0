"""Phase I's two uses of the square system in a model. Most solves never load its methods."""

from collections.abc import Iterator

import numpy as np

from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.methods.branches import Candidate
from mpecopt.problem import EvaluationError


def without_objective(run: Run) -> Iterator[Candidate]:
    """Any feasible point is then the answer."""
    if not _is_flat(run.start):
        return
    from mpecopt.methods.two_phase.square_systems import anywhere

    point = anywhere(run)
    if point and point.objective == run.start.objective:
        yield Candidate.at(point)


def with_leader_at(run: Run, near: Point, briefly: bool = False) -> Iterator[Candidate]:
    """The followers' answer to the leader's values there, and the minimum on its branch."""
    from mpecopt.methods.two_phase.square_systems import answer_to

    if not run.spent and (candidate := answer_to(run, near, briefly)):
        yield candidate


def _is_flat(point: Point) -> bool:
    """The objective there. A price times an output has no slope where both are zero."""
    model = point.form.model
    try:
        return not (point.gradient.any() or model.hessian(point.x, 1.0, np.zeros(model.m)).any())
    except EvaluationError:
        return False
