"""`detect_simple_bounds`: a row of g that is a multiple of one variable becomes its bound."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from mpecopt.casadi.buffered import Buffered
from mpecopt.casadi.expansion import may_be_nonsmooth
from mpecopt.problem import Vector


class SimpleBounds:
    """Each of the `_rows` is slope * variable + offset(p)."""

    def __init__(self, statement: Any) -> None:
        x, p = statement.sx_in() if statement.is_a("SXFunction") else statement.mx_in()
        g, self._rows = statement(x, p)[1], np.zeros(0, np.intp)
        if not g.numel() or may_be_nonsmooth(ca.Function("g", [x, p], [g])):
            return
        jacobian = ca.jacobian(g, x)
        rows, columns = np.array(jacobian.sparsity().get_triplet(), np.intp).reshape(2, -1)
        varies = (
            ca.which_depends(ca.vec(jacobian.nz[:]), ca.vertcat(x, p), 1, True) if len(rows) else []
        )
        slopes = Buffered("slopes", [x, p], jacobian)(0.0, 0.0)
        simple = (np.bincount(rows)[rows] == 1) & ~np.array(varies, bool) & (slopes != 0)
        self._rows, self._variables, self._slopes = rows[simple], columns[simple], slopes[simple]
        self._offsets = Buffered("offsets", [x, p], ca.densify(g[self._rows.tolist(), :]))

    def apply(self, given: Mapping[str, Vector]) -> dict[str, Vector]:
        changed = {name: values.copy() for name, values in given.items()}
        if len(self._rows):
            lower, upper = self._ends(given)
            np.maximum.at(changed["lbx"], self._variables, lower)
            np.minimum.at(changed["ubx"], self._variables, upper)
            changed["lbg"][self._rows], changed["ubg"][self._rows] = -np.inf, np.inf
            changed["lam_g0"][self._rows] = 0.0
        return changed

    def invert(self, given: Mapping[str, Vector], found: dict[str, Vector]) -> None:
        """Gives each bound's multiplier to the first row that has set that bound."""
        if not len(self._rows):
            return
        (lower, upper), changed, variables = self._ends(given), self.apply(given), self._variables
        pushes = found["lam_x"][variables]
        sets = np.where(
            pushes < 0, lower == changed["lbx"][variables], upper == changed["ubx"][variables]
        )
        first = np.flatnonzero(sets)[np.unique(variables[sets], return_index=True)[1]]
        found["lam_g"][self._rows[first]] = pushes[first] / self._slopes[first]
        found["lam_x"][variables[first]] = 0.0

    def _ends(self, given: Mapping[str, Vector]) -> Vector:
        limits = np.stack([given["lbg"], given["ubg"]])[:, self._rows]
        ends = (limits - self._offsets(0.0, given["p"])) / self._slopes
        return np.asarray(np.where(self._slopes > 0, ends, ends[::-1]))
