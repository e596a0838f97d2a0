"""Kinks as pairs: u = p - n with 0 <= p ⊥ n >= 0, so that max(u, 0) is p and abs(u) is p + n.

The new variables are a piecewise-smooth function of the old ones. So both models have the same
minima, and a step descends in the one just if it does in the other.
"""

import math
from collections.abc import Hashable, Sequence

from ampl_driver.algebra import trees as t
from ampl_driver.algebra import values
from ampl_driver.algebra.affine import Affine, affine
from ampl_driver.algebra.piecewise import hinges
from ampl_driver.algebra.trees import Tree
from ampl_driver.nonsmooth.extension import Extension
from ampl_driver.nonsmooth.source import Source

REPEATED_TERMS = 8  # a linear expression of more gets a variable of its own, if it is used twice


class Kinks(Extension):
    """Knows each variable's bounds, and its value at the point x. Operands must be smooth."""

    def __init__(
        self,
        source: Source,
        x: Sequence[float],
        bounds: Sequence[tuple[float, float]],
        call: values.Caller,
    ) -> None:
        super().__init__(source)
        self.known = dict(enumerate(x))  # defined variables too
        self.start: list[float] = []  # of the new variables
        self._limits, self._call = dict(enumerate(bounds)), call
        self._parts: dict[Hashable, tuple[Tree, Tree]] = {}

    def value(self, tree: Tree) -> float:
        return values.value(tree, self.known, self._call)

    def extent(self, form: Affine) -> tuple[float, float]:
        """The least and the largest value that the bounds allow."""
        low = high = form.constant
        for atom, factor in form.terms.items():
            limits = self._limits.get(atom.datum) if atom.code == t.VARIABLE else None
            lower, upper = (limits or (-math.inf, math.inf))[:: 1 if factor > 0 else -1]
            low, high = low + factor * lower, high + factor * upper
        return low, high

    def new(self, value: float, lower: float, largest: float) -> Tree:
        # A global search needs a bound. One that is never reached leaves the duals as they are.
        upper = 2 * abs(largest) + 1 if largest < math.inf else math.inf
        tree = self.variable(lower, upper)
        self.start.append(value if math.isfinite(value) else 0.0)
        self.known[tree.datum], self._limits[tree.datum] = value, (lower, upper)
        return tree

    def named(self, tree: Tree, lower: float = -math.inf) -> Tree:
        """A new variable that equals the tree."""
        name = self.new(self.value(tree), lower, self.extent(affine(tree))[1])
        self.row(Tree(t.MINUS, tree, name), 0.0, 0.0)
        return name

    def parts(self, form: Affine) -> tuple[Tree, Tree]:
        """The positive and the negative part. Bounds may decide them, and no pair is made twice."""
        low, high = self.extent(form)
        if low >= 0 or high <= 0:
            return (form.tree(), t.ZERO) if low >= 0 else (t.ZERO, form.over(-1).tree())
        if form.key() not in self._parts:
            u = self.value(form.tree())
            plus, minus = self.new(max(u, 0.0), 0.0, high), self.new(max(-u, 0.0), 0.0, -low)
            self.row(Tree(t.MINUS, form.tree(), Tree(t.MINUS, plus, minus)), 0.0, 0.0)
            self.pair(minus, plus)
            self._parts[form.key()], self._parts[form.over(-1).key()] = (plus, minus), (minus, plus)
        return self._parts[form.key()]

    def magnitude(self, tree: Tree) -> Tree:
        return t.total([part for part in self.parts(affine(tree)) if part is not t.ZERO])

    def extreme(self, code: int, *operands: Tree) -> Tree:
        """The minimum or maximum of two."""
        base, other = sorted(operands, key=self._cost)
        base = self._repeatable(base)
        above, below = self.parts(affine(other, minus=base))
        return Tree(t.PLUS, base, above) if code == t.MAX else Tree(t.MINUS, base, below)

    def piecewise(self, term: Tree, argument: Tree) -> Tree:
        slope, bends = hinges(term)
        argument = self._repeatable(argument)
        terms = [t.scaled(slope, argument)]
        for point, facing, bend in bends:
            above, below = self.parts(affine(argument, minus=t.number(point)))
            terms.append(t.scaled(bend, above if facing > 0 else below))
        return t.total(terms)

    def _cost(self, tree: Tree) -> float:
        atoms = affine(tree).terms
        return len(atoms) if all(atom.code == t.VARIABLE for atom in atoms) else math.inf

    def _repeatable(self, tree: Tree) -> Tree:
        return tree if self._cost(tree) <= REPEATED_TERMS else self.named(tree)
