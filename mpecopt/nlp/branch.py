"""The branch NLP (BNLP): the same problem, with one side of each pair held at zero."""

from dataclasses import replace

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.formulation.nlp import Nlp
from mpecopt.problem import Mask


def branch_nlp(nlp: Nlp, pairs: Complementarity, branch: Mask) -> Nlp:
    return restricted(nlp, pairs, np.stack([~branch, branch]))


def restricted(nlp: Nlp, pairs: Complementarity, zero_sides: Mask) -> Nlp:
    """Holds the chosen sides at zero. The bounds cross if they cannot all be."""
    lower, upper = pairs.close(zero_sides, nlp.lower, nlp.upper)
    # A row without a free variable is a constant. It would only make Ipopt's systems singular,
    # and the solution is checked against all rows anyway.
    rows, columns = nlp.jacobian_structure
    constant = np.bincount(rows, (lower < upper)[columns], len(nlp.row_lower)) == 0
    return replace(
        nlp,
        lower=lower,
        upper=upper,
        row_lower=np.where(constant, -np.inf, nlp.row_lower),
        row_upper=np.where(constant, np.inf, nlp.row_upper),
    )
