"""Finds the square system in a model: its pairs, and as many further unknowns as equations.

The other variables are the leader's, and keep their values. The other rows are left out, so a
solution of the system is feasible only if they happen to hold.
"""

import numpy as np

from mpecopt.formulation.model import Model
from mpecopt.mcp.matching import augmented
from mpecopt.mcp.subsystem import Combination, Copies, Roles, Subsystem
from mpecopt.problem import Indices, Mask, Vector


class Square:
    """`complete` tells whether nothing is left over: no leader, discrete variable or equation.

    A problem may name its leader's variables and rows. The structure decides on the others.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        rows, columns = model.jacobian_structure
        movable = (model.lower < model.upper) & (np.bincount(columns, minlength=model.n) > 0)
        movable[model.pair_variable] = (model.lower < model.upper)[model.pair_variable]
        discrete = movable[model.binaries].any()
        movable[model.binaries] = False
        pairs = np.flatnonzero(movable[model.pair_variable])
        pairs = pairs[np.sort(_first_of_each(model.pair_variable[pairs]))]
        movable[model.pair_variable] = False
        self._pairs, self._unpaired, self._candidates = pairs, movable, movable.copy()
        self._equations = model.row_lower == model.row_upper
        if (symbolic := model.problem.symbolic) and (leader := symbolic.leader):
            self._candidates[list(leader.variables)] = self._equations[list(leader.rows)] = False
        self._equations &= np.bincount(rows[self._moves()[columns]], minlength=model.m) > 0
        balanced = movable.sum() == self._candidates.sum() == self._equations.sum()
        self.complete = bool(balanced and not discrete)

    def __bool__(self) -> bool:
        return bool(len(self._pairs))

    def at(self, x: Vector) -> Subsystem:
        """The system with the leader at x. Raises EvaluationError where that is undefined."""
        model, x = self._model, x.copy()
        x[model.binaries] = x[model.binaries].round()
        (rows, columns), slopes = model.jacobian_structure, model.jacobian(x)
        in_pair, in_equation = self._copies(slopes)
        copies, definitions = columns[in_pair], rows[in_equation]
        unpaired, equations = self._candidates.copy(), self._equations.copy()
        unpaired[copies] = equations[definitions] = False
        paired, pair_rows = model.pair_variable[self._pairs], model.pair_row[self._pairs]

        factor, target = np.ones(model.m), np.full(model.m, -1)
        target[pair_rows] = np.arange(len(paired))
        target[definitions] = target[rows[in_pair]]
        factor[definitions] = -slopes[in_pair] / slopes[in_equation]
        if not self.complete:
            unpaired, equations = self._matched(target, unpaired, equations)
        target[equations] = len(paired) + np.arange(equations.sum())
        leads = self._unpaired & ~unpaired
        leads[copies] = False
        unknowns = np.concatenate([paired, np.flatnonzero(unpaired)])
        return Subsystem(
            model,
            x,
            Roles(self._pairs, unknowns, np.flatnonzero(leads)),
            Combination(target, factor, np.where(self._equations, model.row_lower, 0.0)),
            Copies(copies, definitions, slopes[in_equation]),
        )

    def _moves(self) -> Mask:
        moves = self._candidates.copy()
        moves[self._model.pair_variable[self._pairs]] = True
        return moves

    def _copies(self, slopes: Vector) -> tuple[Indices, Indices]:
        """The two entries of each variable that only carries an equation's value into a pair.

        Pyomo writes every pair so. With the copy substituted, the pair has its own function again.
        """
        model = self._model
        rows, columns = model.jacobian_structure
        nonlinear = np.bincount(np.concatenate(model.hessian_structure), minlength=model.n) > 0
        twice = self._candidates & ~nonlinear & (np.bincount(columns, minlength=model.n) == 2)
        alone = np.zeros(model.m, bool)
        alone[model.pair_row[self._pairs]] = True
        alone &= np.bincount(rows, minlength=model.m) == 1
        candidate = twice[columns] & (slopes != 0)
        other = np.full(model.n, -1)
        in_equations = np.flatnonzero(candidate & self._equations[rows])
        other[columns[in_equations]] = in_equations
        in_pair = np.flatnonzero(candidate & alone[rows] & (other[columns] >= 0))
        in_pair = in_pair[_first_of_each(rows[other[columns[in_pair]]])]
        return in_pair, other[columns[in_pair]]

    def _matched(self, target: Indices, unpaired: Mask, equations: Mask) -> tuple[Mask, Mask]:
        """The unknowns and equations of a structurally regular system.

        A leader's variables tend to have bounds, so those without become unknowns first.
        """
        model, count = self._model, len(self._pairs)
        if not (unpaired.any() and equations.any()):
            return np.zeros_like(unpaired), np.zeros_like(equations)
        own, target = np.flatnonzero(equations), target.copy()
        target[own] = count + np.arange(len(own))
        rows, columns = model.jacobian_structure
        used = target[rows] >= 0
        partners = np.concatenate([model.pair_variable[self._pairs], np.full(len(own), -1)])
        bounds = np.isfinite([model.lower, model.upper]).sum(axis=0)
        for number in range(3):
            wanted = np.flatnonzero(unpaired & (bounds == number))
            partners = augmented(partners, target[rows[used]], columns[used], wanted)
        chosen, kept = np.zeros(model.n, bool), equations.copy()
        chosen[partners[partners >= 0]] = True
        kept[own] = partners[count:] >= 0
        return unpaired & chosen, kept


def _first_of_each(values: Indices) -> Indices:
    order = np.argsort(values, kind="stable")  # np.unique would import numpy.ma, which is slow
    return order[np.flatnonzero(np.diff(values[order], prepend=-1))]
