"""A centre for each variable, and a scale factor for each variable, each row and the objective.

As in Curtis and Reid's scaling, logarithms are fitted: each derivative, times its variable's
factor, should be its row's factor. All evidence moves with the user's units, so the scaled model
does not. The factors are powers of two, which round nothing.
"""

import numpy as np

from mpecopt.formulation.evidence import Evidence, powers_of_two
from mpecopt.formulation.log_fit import fit_logarithms
from mpecopt.formulation.model import Model, Scaling
from mpecopt.problem import Mask, Vector

ROUNDS = 4  # probes go as far as the last fit says, so the fit is repeated until it settles
OFFSET = 16  # a variable that is so many times its scale factor from zero is measured from a centre


def fit_scaling(model: Model, defined: Vector, at: Vector | None = None) -> Scaling:
    """From the evidence around the start, or around `at`. The model must be `defined` there.

    The model is not scaled, and all is in the user's units.
    """
    base = model.start if at is None else at
    evidence = Evidence(model, defined, base)
    # Without knowing the units, a large value cannot be told from a small one with an offset. So a
    # value must be large in the user's units too, or else beside the range of its bounds.
    least = np.minimum(model.upper - model.lower, 1.0)
    far = (np.abs(evidence.base) > OFFSET * least) & (least > 0)
    far &= model.stated_scaling.variables == 0
    if not far.any():
        return _fitted(evidence, ROUNDS)
    local = _fitted(evidence.measured_from(evidence.base * far, doubtful=far), 1).variables
    local = np.maximum(local, powers_of_two(np.log2(np.where(far, least, 1.0))))
    return _fitted(evidence.measured_from(_centres(model, evidence.base, local, far)), ROUNDS)


def _fitted(evidence: Evidence, rounds: int) -> Scaling:
    equations, probe = evidence.equations(None), None
    logs = fit_logarithms(equations, np.zeros(evidence.unknowns))
    for _ in range(rounds if evidence.curved.any() else 0):
        probe, before = evidence.probe(logs) or probe, logs
        logs = fit_logarithms(evidence.equations(probe), logs)
        if np.abs(logs - before)[: len(evidence.base)].max(initial=0.0) < 1.5:
            break
    return evidence.scaling(logs, probe)


def _centres(model: Model, base: Vector, scales: Vector, far: Mask) -> Vector:
    """A bound if one is near, since that is often the variable's true origin. Else the base."""
    bound = np.where(base - model.lower <= model.upper - base, model.lower, model.upper)
    is_near = np.abs(base - bound) <= np.minimum(OFFSET * scales, np.abs(base) / 4)
    centre = np.where(is_near, bound, np.round(base / scales) * scales)
    centre[model.discrete] = centre[model.discrete].round()
    # A bound must come back exactly, or a logarithm could be taken beyond it.
    exact = [(end - centre) + centre == end for end in (model.lower, model.upper)]
    return np.where(far & (np.abs(base) > OFFSET * scales) & exact[0] & exact[1], centre, 0.0)
