"""A follower's independent parts, such as its hours. It is at its optimum just if each of them is.

Each part gets its own test and its own cuts, so a large part cannot hide a small one's regret.
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from mpecopt.expressions.affine import affine
from mpecopt.expressions.graph import Node
from mpecopt.expressions.walks import ordered
from mpecopt.formulation.sparse import components
from mpecopt.reductions.followers.statement import Player
from mpecopt.search.bilevel.convexity import is_convex


def split_unless_convex(followers: list[Player]) -> tuple[list[Player], set[Player]]:
    """The players, and those of them that are convex whatever the others do."""
    players, convex = list[Player](), set(filter(is_convex, followers))
    for follower in followers:
        parts = [follower] if follower in convex else _independent_parts(follower)
        convex.update(filter(is_convex, parts) if len(parts) > 1 else ())
        players += parts
    return players, convex


def _independent_parts(player: Player) -> list[Player]:
    """They have the follower's name. What its choice does not touch goes with the first."""
    model, stated, moving = player.model, player.stated, player.moving
    terms = {atom: c for atom, c in affine(stated.objective()).terms.items() if atom in moving}
    nodes = [node for node in ordered([*terms, *player.bodies, *player.leaves]) if node in moving]
    places = {node: place for place, node in enumerate(nodes)}
    links = [(places[node], places[o]) for node in nodes for o in node.operands if o in moving]
    labels = components(len(nodes), *np.array(links, np.intp).reshape(-1, 2).T).tolist()
    if len(set(labels)) <= 1:
        return [player]
    label = dict(zip(nodes, labels, strict=True))
    variables, rows = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
    objectives = defaultdict[int, list[tuple[float, Node]]](list)
    for index in stated.variables:
        variables[label.get(model.graph.variable(index), labels[0])].append(index)
    for row in stated.rows:
        rows[label.get(model.rows[row].body, labels[0])].append(row)
    for atom, factor in terms.items():
        objectives[label[atom]].append((factor, atom))
    parts = (
        replace(
            stated,
            objective=partial(model.graph.sum, objectives[each]),
            variables=own,
            rows=rows[each],
            duals={row: stated.duals[row] for row in rows[each] if row in stated.duals},
        )
        for each, own in variables.items()
    )
    return [Player(part, model, player.ranges) for part in parts]
