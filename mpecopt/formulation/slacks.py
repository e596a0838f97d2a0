"""From AMPL's pairs, a row against a variable's bounds, to the paper's 0 <= a ⊥ b >= 0."""

import numpy as np

from mpecopt.formulation.model import Model


class Slacks:
    """Each bound that takes part in a pair gives one of the paper's pairs.

    Its a is sign * (x[variable] - bound), and its b is a slack. The pair's row becomes the
    equation row = sum(sign * slack), so a two-sided pair has two slacks in one row.
    """

    def __init__(self, model: Model) -> None:
        pinned = model.pair_lower == model.pair_upper  # such a pair always holds
        at_lower = np.flatnonzero(np.isfinite(model.pair_lower) & ~pinned)
        at_upper = np.flatnonzero(np.isfinite(model.pair_upper) & ~pinned)
        self.pair = np.concatenate([at_lower, at_upper])  # which of the model's pairs it serves
        self.sign = np.repeat([1.0, -1.0], [len(at_lower), len(at_upper)])
        self.row, self.variable = model.pair_row[self.pair], model.pair_variable[self.pair]
        self.bound = np.concatenate([model.pair_lower[at_lower], model.pair_upper[at_upper]])
        self.row_lower, self.row_upper = model.row_lower.copy(), model.row_upper.copy()
        self.row_lower[model.pair_row[~pinned]] = self.row_upper[model.pair_row[~pinned]] = 0.0

    def __len__(self) -> int:
        return len(self.pair)
