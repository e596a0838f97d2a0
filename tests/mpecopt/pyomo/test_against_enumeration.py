"""Random linear programs with pairs of every form, against the best of all their branches."""

import itertools
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import ComplementarityList, complements
from scipy.optimize import linprog

import mpecopt.pyomo  # noqa: F401

SIZE, BOX, PAIRS = 4, 6, 3
FORMS = ("one-sided", "one-sided", "one-sided", "two-sided", "equation")


@dataclass
class Affine:
    slopes: np.ndarray
    constant: float

    def __sub__(self, number):
        return Affine(self.slopes, self.constant - number)

    def __neg__(self):
        return Affine(-self.slopes, -self.constant)

    def of(self, x):
        return sum(int(s) * v for s, v in zip(self.slopes, x, strict=True) if s) + self.constant


class Case:
    """A model with a feasible point planted in it, and the branches of each of its pairs.

    A branch is a list of functions that are zero on it, and one of those that are nonnegative.
    """

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.point = random.integers(-2, 3, SIZE).tolist()
        self.cost = random.normal(size=SIZE)
        self.model = m = pyo.ConcreteModel()
        m.x, m.p = pyo.Var(range(SIZE)), pyo.Param(pyo.Any, mutable=True)
        self.x = list(m.x.values())
        m.box = pyo.Constraint(range(SIZE), rule=lambda m, i: (-BOX, m.x[i], BOX))
        m.cost = pyo.Objective(expr=sum(self.cost[i] * m.x[i] for i in range(SIZE)))
        m.inner = pyo.Block()
        m.inner.pairs = ComplementarityList()
        self.branches = [self._add_pair(random.choice(FORMS)) for _ in range(PAIRS)]
        self.bounds = [self._bound(*each) for each in zip(self.x, self.point, strict=True)]

    def optimum(self):
        values = []
        for choice in itertools.product(*self.branches):
            zero, signed = (
                [f for branch in choice for f in branch[part]] + [Affine(np.zeros(SIZE), 0)]
                for part in (0, 1)
            )
            rows = [-f.slopes for f in signed], [f.constant for f in signed]
            equations = [f.slopes for f in zero], [-f.constant for f in zero]
            if (found := linprog(self.cost, *rows, *equations, self.bounds)).success:
                values.append(found.fun)
        return min(values)

    def _bound(self, variable, at):
        if self.random.random() < 0.15:
            variable.fix(at)
            return at, at
        below, above = self.random.choice([0, 1, 2, np.inf, np.inf], 2)
        variable.bounds = at - below, at + above
        return max(at - below, -BOX), min(at + above, BOX)

    def _body(self):
        if self.random.random() < 0.6:
            return Affine(np.eye(SIZE)[self.random.integers(SIZE)], 0)
        slopes = self.random.integers(-2, 3, SIZE)
        slopes[self.random.integers(SIZE)] = 2
        return Affine(slopes, int(self.random.integers(-2, 3)))

    def _number(self, value):
        if self.random.random() < 0.7:
            return value
        self.model.p[key := len(self.model.p)] = value
        return self.model.p[key]

    def _inequality(self, slack):
        body = self._body()
        if self.random.random() < 0.6:
            bound = body.of(self.point) - slack
            return body.of(self.x) >= self._number(bound), body - bound
        bound = body.of(self.point) + slack
        return body.of(self.x) <= self._number(bound), -(body - bound)

    def _add_pair(self, form):
        random, body, row = self.random, self._body(), self._body()
        at = body.of(self.point)
        if form == "one-sided":
            (first, a), (second, b) = map(self._inequality, (0, int(random.integers(3))))
            sides, branches = [first, second], [([a], [b]), ([b], [a])]
        elif form == "equation":
            sides = [body.of(self.x) == self._number(at), row.of(self.x)]
            branches = [([body - at], [])]
        else:
            below, above, value = [(0, 2, 1), (2, 0, -1), (1, 1, 0)][random.integers(3)]
            row -= row.of(self.point) - value
            bounds = self._number(at - below), self._number(at + above)
            sides = [pyo.inequality(bounds[0], body.of(self.x), bounds[1]), row.of(self.x)]
            low, high = body - (at - below), -(body - (at + above))
            branches = [([low], [row]), ([high], [-row]), ([row], [low, high])]
        self.model.inner.pairs.add(complements(*sides[:: random.choice([1, -1])]))
        return branches


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_is_that_of_the_best_branch(seed):
    case = Case(seed)
    results = pyo.SolverFactory("mpecopt").solve(case.model)
    assert pyo.check_optimal_termination(results)
    assert case.model.cost() == pytest.approx(case.optimum(), abs=1e-5)
