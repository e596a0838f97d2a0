"""Finds the square system in a model: its pairs, and as many further unknowns as equations.

The other variables are the leader's, and keep their values. The other rows are left out, so a
solution of the system is feasible only if they happen to hold.
"""

from collections.abc import Callable

import numpy as np

from mpecopt.formulation.model import Model
from mpecopt.mcp.matrix import Matrix
from mpecopt.mcp.system import Mcp
from mpecopt.problem import Indices, Mask, Vector


class Square:
    """`whole` tells whether nothing is left over: no leader, no discrete variable, no equation."""

    def __init__(self, model: Model) -> None:
        self._model = model
        rows, columns = model.jacobian_structure
        movable = (model.lower < model.upper) & (np.bincount(columns, minlength=model.n) > 0)
        movable[model.pair_variable] = (model.lower < model.upper)[model.pair_variable]
        discrete = movable[model.binaries].any()
        movable[model.binaries] = False
        pairs = np.flatnonzero(movable[model.pair_variable])
        pairs = pairs[np.sort(_first_of_each(model.pair_variable[pairs]))]
        self._pairs, self._unpaired = pairs, movable
        self._unpaired[model.pair_variable] = False
        self._equations = model.row_lower == model.row_upper
        self._equations &= np.bincount(rows[self._moves()[columns]], minlength=model.m) > 0
        self.whole = bool(self._unpaired.sum() == self._equations.sum() and not discrete)

    def __bool__(self) -> bool:
        return bool(len(self._pairs))

    def at(self, x: Vector) -> tuple[Mcp, Vector, Callable[[Vector], Vector]]:
        """The MCP with the leader at x, the start that x gives it, and the way back to an x."""
        model, x = self._model, x.copy()
        x[model.binaries] = x[model.binaries].round()
        (rows, columns), slopes = model.jacobian_structure, model.jacobian(x)
        in_pair, in_equation = self._copies(slopes)
        copies, definitions = columns[in_pair], rows[in_equation]
        unpaired, equations = self._unpaired.copy(), self._equations.copy()
        unpaired[copies] = equations[definitions] = False
        paired, pair_rows = model.pair_variable[self._pairs], model.pair_row[self._pairs]

        # Row i of the model, times factor[i], is a term of the function's entry target[i].
        factor, target = np.ones(model.m), np.full(model.m, -1)
        target[pair_rows] = np.arange(len(paired))
        target[definitions] = target[rows[in_pair]]
        factor[definitions] = -slopes[in_pair] / slopes[in_equation]
        if not self.whole:
            unpaired, equations = self._matched(target, unpaired, equations)
        target[equations] = len(paired) + np.arange(equations.sum())
        unknowns = np.concatenate([paired, np.flatnonzero(unpaired)])
        size, place = len(unknowns), np.full(model.n, -1)
        place[unknowns] = np.arange(size)
        used, entries = target >= 0, (target[rows] >= 0) & (place[columns] >= 0)
        structure, factors = (target[rows[entries]], place[columns[entries]]), factor[rows[entries]]
        right = np.where(self._equations, model.row_lower, 0.0)

        def placed(values: Vector) -> Vector:
            whole = x.copy()
            whole[unknowns] = values
            return whole

        def function(values: Vector) -> Vector:
            terms = factor * (model.rows(placed(values)) - right)
            return np.bincount(target[used], terms[used], size).astype(float)

        def jacobian(values: Vector) -> Matrix:
            return Matrix(size, *structure, factors * model.jacobian(placed(values))[entries])

        def restored(values: Vector) -> Vector:
            whole = placed(values)
            whole[copies] -= (model.rows(whole) - right)[definitions] / slopes[in_equation]
            return np.clip(whole, model.lower, model.upper)

        none = np.full(size - len(paired), np.inf)
        lower = np.concatenate([model.pair_lower[self._pairs], -none])
        upper = np.concatenate([model.pair_upper[self._pairs], none])
        domain = model.lower[unknowns], model.upper[unknowns]
        return Mcp(lower, upper, *domain, function, jacobian), x[unknowns], restored

    def _moves(self) -> Mask:
        moves = self._unpaired.copy()
        moves[self._model.pair_variable[self._pairs]] = True
        return moves

    def _copies(self, slopes: Vector) -> tuple[Indices, Indices]:
        """The two entries of each variable that only carries an equation's value into a pair.

        Pyomo writes every pair so. With the copy substituted, the pair has its own function again.
        """
        model = self._model
        rows, columns = model.jacobian_structure
        nonlinear = np.bincount(np.concatenate(model.hessian_structure), minlength=model.n) > 0
        twice = self._unpaired & ~nonlinear & (np.bincount(columns, minlength=model.n) == 2)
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
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import min_weight_full_bipartite_matching

        own, target = np.flatnonzero(equations), target.copy()
        target[own] = count + np.arange(len(own))
        size, paired = count + len(own), model.pair_variable[self._pairs]
        cost = np.zeros(model.n + len(own))
        cost[: model.n] = unpaired * (2.0 + np.isfinite(model.lower) + np.isfinite(model.upper))
        cost[paired], cost[model.n :] = 1.0, 5.0  # the last are stand-ins that drop an equation
        rows, columns = model.jacobian_structure
        rows = np.concatenate([target[rows], np.arange(size)])
        columns = np.concatenate([columns, paired, model.n + np.arange(len(own))])
        edges = np.flatnonzero((rows >= 0) & (cost[columns] > 0))
        edges = edges[_first_of_each(rows[edges] * len(cost) + columns[edges])]
        places = rows[edges].astype(np.intc), columns[edges].astype(np.intc)
        graph = csr_array((cost[columns[edges]], places), shape=(size, len(cost)))
        chosen = np.zeros(len(cost), bool)
        chosen[min_weight_full_bipartite_matching(graph)[1]] = True
        kept = equations.copy()
        kept[own] = ~chosen[model.n :]
        return unpaired & chosen[: model.n], kept


def _first_of_each(values: Indices) -> Indices:
    order = np.argsort(values, kind="stable")  # np.unique would import numpy.ma, which is slow
    return order[np.flatnonzero(np.diff(values[order], prepend=-1))]
