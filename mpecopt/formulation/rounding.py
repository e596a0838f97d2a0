"""How much of a row's value may be rounding error.

That grows with the row's terms. But a size that only the iterate chose must buy no tolerance, so
the terms count only as far as the model's own data account for them.
"""

import numpy as np

from mpecopt.formulation import starts
from mpecopt.formulation.model import Model
from mpecopt.formulation.scaling import fit_scaling
from mpecopt.formulation.sparse import EPSILON, sums
from mpecopt.problem import UNDEFINED_AT_PROBE, Vector

ROUNDING = 4 * EPSILON  # of a sum, relative to its terms
NEGLIGIBLE = 0.1  # of the tolerance; a smaller allowance needs no justification
HEADROOM = 1e3  # for the error of the fit


def row_rounding(model: Model, x: Vector, jacobian: Vector, tolerance: Vector) -> Vector:
    (rows, columns), size = model.jacobian_structure, model.magnitudes(x)
    terms = np.abs(jacobian) * size[columns]
    allowance = ROUNDING * sums(rows, terms, model.m)
    if (allowance <= NEGLIGIBLE * tolerance).all():
        return allowance
    # A variable is as large as the data say if it is about as large as one of its bounds.
    is_held = np.minimum(np.abs(x - model.lower), np.abs(model.upper - x)) <= size / 2
    limits = np.nan_to_num(np.abs([model.row_lower, model.row_upper]), posinf=0.0).max(axis=0)
    stated = sums(rows, terms * is_held[columns], model.m) + limits
    justified = HEADROOM * np.maximum(stated, _row_sizes(model) / model.scaling.rows)
    ceiling = np.maximum(ROUNDING * justified, NEGLIGIBLE * tolerance)
    return np.asarray(np.minimum(allowance, ceiling))


def _row_sizes(model: Model) -> Vector:
    """The scale factors that the bounds, coefficients and constants give without any start."""
    if "row sizes" not in model.derived:
        plain, origin = Model(model.problem), np.zeros(model.n)
        try:
            sizes = fit_scaling(plain, starts.defined_start(plain, origin), origin).rows
        except UNDEFINED_AT_PROBE:
            sizes = np.zeros(model.m)
        model.derived["row sizes"] = sizes
    return model.derived["row sizes"]
