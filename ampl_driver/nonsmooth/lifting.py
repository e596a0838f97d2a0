"""The model on one region, as a smooth one: kinks become pairs, and switches constants."""

import math
from collections.abc import Container, Hashable, Mapping
from typing import NamedTuple

from ampl_driver.algebra import trees as t
from ampl_driver.algebra.affine import Affine, affine
from ampl_driver.algebra.tidy import rebuilt
from ampl_driver.algebra.trees import Tree
from ampl_driver.nonsmooth.kinks import Kinks
from ampl_driver.nonsmooth.switches import SWITCHING, Switch, Use, argument_of, outcome

SUBSTITUTED_TERMS = 64  # a linear definition of up to so many is written out, to keep rows linear


class Met(NamedTuple):
    """A switch that the region's functions depend on, as seen from the point."""

    switch: Switch
    position: int
    argument: Affine
    value: float  # of the argument
    edge: int  # the nearest
    distance: float  # from there, relative to the argument's terms
    others: list[int]  # the other positions at that edge, as far as the bounds allow them
    is_whole: bool  # whether only integers move it
    owner: int  # a row that depends on it, or the objective


class Lifting:
    """`positions` sets some switches, and the others lie as they do at the point.

    Without `uses` the switches stay as they are, and so does all that is inside them.
    """

    def __init__(
        self,
        kinks: Kinks,
        uses: Mapping[Tree, Use] | None,
        positions: Mapping[Hashable, int],
        integers: Container[int],
    ) -> None:
        self.kinks, self.met = kinks, dict[Hashable, Met]()
        self._uses, self._positions, self._integers = uses, positions, integers
        self._substitutes: dict[int, Tree] = {}
        source = kinks.source
        with t.room_to_recurse():
            for number, tree in source.definitions.items():
                lifted = kinks.definitions[number] = self._lift(tree, source.users[number])
                kinks.known[number], form = kinks.value(lifted), affine(lifted)
                if len(form.terms) <= SUBSTITUTED_TERMS and all(map(kinks.is_variable, form.terms)):
                    self._substitutes[number] = form.tree()
            for owner, tree in source.functions.items():
                kinks.functions[owner] = self._lift(tree, owner)

    def _lift(self, tree: Tree, owner: int) -> Tree:
        if tree.code == t.VARIABLE:
            return self._substitutes.get(tree.datum, tree)
        if not tree.operands or (tree.smooth and not self._substitutes):
            return tree
        if self._uses is None and tree.code in (t.IF, *SWITCHING):
            return tree
        if tree.code == t.IF:
            holds = self._lift(tree.operands[0], owner).datum
            return self._lift(tree.operands[1 if holds else 2], owner)
        operands = [self._lift(each, owner) for each in tree.operands]
        first, last = operands[0], operands[-1]
        if tree.code == t.ABS:
            return self.kinks.magnitude(first)
        if tree.code in (t.MIN, t.MAX):
            return self.kinks.extreme(tree.code, first, last)
        if tree.code == t.PIECEWISE:
            return self.kinks.piecewise(tree, last)
        if self._uses is None or tree.code not in SWITCHING:
            return rebuilt(tree, operands)
        switch, facing = self._uses[tree]
        argument = argument_of(tree.code, first, last)
        form = affine(rebuilt(argument, argument.operands) if argument.operands else argument)
        value = outcome(tree.code, facing * self._position(switch, form.over(facing), owner))
        return (
            Tree(t.MINUS, first, t.scaled(value, last)) if tree.code == t.MOD else t.number(value)
        )

    def _position(self, switch: Switch, argument: Affine, owner: int) -> int:
        if switch.key in self.met:
            return self.met[switch.key].position
        low, high = self.kinks.extent(argument)
        atoms = {atom: self.kinks.value(atom) for atom in argument.terms}
        value = argument.constant + sum(c * atoms[atom] for atom, c in argument.terms.items())
        size = sum(abs(c) * max(abs(atoms[atom]), 1) for atom, c in argument.terms.items())
        if not math.isfinite(value):
            value, size = 0.0, 1.0
        position = self._positions.get(switch.key, switch.position(value))
        ends = {switch.position(end) if math.isfinite(end) else end for end in (low, high)}
        if not switch.repeats:
            ends = {max(-1, min(end, 1)) for end in ends}
        if ends == {position} and low <= value <= high:  # the bounds decide it
            return position
        edge = switch.edge(value)
        others = [p for p in switch.around(edge) if p != position and min(ends) <= p <= max(ends)]
        is_whole = all(
            node.datum in self._integers
            for atom in atoms
            for node in atom.walk()
            if node.code == t.VARIABLE
        )
        distance = abs(value - edge / 2) / max(size, 1.0)
        self.met[switch.key] = Met(
            switch, position, argument, value, edge, distance, others, is_whole, owner
        )
        return position
