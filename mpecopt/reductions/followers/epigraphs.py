"""A follower's kinks as further variables and rows, where it wants them as small as can be.

To minimise max(a, b) is to minimise t subject to t >= a and t >= b. The follower's optima stay the
same, and its conditions can then be derived. Any other kink stays.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mpecopt.expressions.graph import Node
from mpecopt.expressions.intervals import Intervals
from mpecopt.expressions.operators import KINKS, Op
from mpecopt.expressions.symbolic import LowerLevel
from mpecopt.expressions.walks import dependents, ordered, rewritten, unless_smooth
from mpecopt.reductions.draft import Draft, DraftRow, DraftVariable

DOWN, UP = 1.0, -1.0  # which way the follower wants a node


def without_kinks(follower: LowerLevel, model: Draft, ranges: Intervals) -> LowerLevel:
    """Adds to the model, and changes the follower's rows in it."""
    rows = [model.rows[index] for index in follower.rows]
    roots = [follower.objective(), *(row.body for row in rows)]
    if all(root.smooth for root in roots):
        return follower
    wishes: dict[Node, set[float]] = {root: set() for root in roots}
    wishes[roots[0]].add(UP if follower.maximise else DOWN)
    for row in rows:
        wishes[row.body].update([DOWN] * (row.upper < math.inf) + [UP] * (row.lower > -math.inf))
    order = ordered(roots)
    free = [index for index in follower.variables if not model.variables[index].is_fixed]
    moving = dependents(order, map(model.graph.variable, free))
    for node in reversed(order):
        for operand, signs in zip(node.operands, _slopes(node, moving, ranges), strict=False):
            passed = {wish * sign for wish in wishes.get(node, ()) for sign in signs}
            wishes.setdefault(operand, set()).update(passed)
    n, m, values = len(model.variables), len(model.rows), model.values(model.start)

    def rule(node: Node, operands: list[Node]) -> Node:
        wish = UP if node.op is Op.MIN else DOWN
        if node.op not in KINKS or node not in moving or wishes[node] != {wish}:
            return node.graph.like(node, operands)
        name, start = f"{node.op}{len(model.variables) - n + 1}({follower.name})", values[node]
        top = model.add_variable(DraftVariable(name, start=start if math.isfinite(start) else 0.0))
        for side, piece in enumerate([*operands, -operands[0]][:2], 1):
            model.add_row(DraftRow(f"side{side}({name})", wish * (top - piece), lower=0.0))
        return top

    objective, *bodies = rewritten(roots, rule, unless_smooth)
    for index, row, body in zip(follower.rows, rows, bodies, strict=True):
        model.rows[index] = row._replace(body=body)
    return replace(
        follower,
        objective=lambda: objective,
        variables=[*follower.variables, *range(n, len(model.variables))],
        rows=[*follower.rows, *range(m, len(model.rows))],
    )


def _slopes(node: Node, moving: set[Node], ranges: Intervals) -> Iterator[Sequence[float]]:
    """For each operand, the signs that the node's derivative by it may have."""
    for place in range(len(node.operands)):
        other = node.operands[-1 - place]
        is_factor = node.op is Op.TIMES or (node.op, place) == (Op.DIVIDE, 0)
        is_factor &= other not in moving
        if node.op is Op.SUM:
            yield (math.copysign(1.0, node.datum[0][place]),)
        elif node.op in (Op.MIN, Op.MAX) or (is_factor and ranges[other].low >= 0):
            yield (1.0,)
        elif is_factor and ranges[other].high <= 0:
            yield (-1.0,)
        else:
            yield 1.0, -1.0
