"""Neighbouring branches, in the order of what their pairs' multipliers promise."""

from collections.abc import Iterator

import numpy as np

from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.methods.branches import Branches, Candidate
from mpecopt.nlp.stall import StallTest
from mpecopt.nlp.tuning import NlpSettings
from mpecopt.problem import Indices

MOST_FLIPS = 3  # in a row without a gain
# Most flips are infeasible.
PATIENT = NlpSettings(stall_test=StallTest(20, absolute=1e-4), iterations=60)


def restraining(run: Run, verdict: Verdict) -> Indices:
    """The pairs with a side at zero that would rather rise, those with the steepest first."""
    point, pairs, multipliers = verdict.point, run.form.pairs, verdict.best_multipliers
    if multipliers is None:
        return np.arange(len(pairs))
    slopes = pairs.sign * point.reduced_gradient(multipliers)[pairs.index]
    slopes = np.where(pairs.sides(point.z) <= point.near[pairs.index], slopes, 0.0).min(axis=0)
    count = (slopes < -run.options.opttol * run.form.model.typical.objective).sum()
    return np.argsort(slopes, kind="stable")[:count]


def flipped(run: Run) -> Iterator[Candidate]:
    """A gain starts the list anew, without the pairs that were tried."""
    branches, tried = Branches(run), set[int]()
    waiting = restraining(run, run.best)[:MOST_FLIPS].tolist()
    while waiting and not run.spent:
        (point, branch), pair = Candidate.at(run.best.point), waiting.pop(0)
        tried.add(pair)
        branch[pair] ^= True
        if candidate := branches.attempt(branch, point, PATIENT):
            yield candidate
        if run.best.point is not point:
            waiting = [k for k in restraining(run, run.best).tolist() if k not in tried][
                :MOST_FLIPS
            ]
