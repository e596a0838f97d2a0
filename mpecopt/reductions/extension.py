"""What the reductions share: variables, rows and pairs that follow the model's own."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mpecopt.expressions.affine import Affine
from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Expressions, Node
from mpecopt.expressions.operators import Op
from mpecopt.problem import Mask, Pairs, Problem, Vector
from mpecopt.result import Descent, Result


def spread(values: ArrayLike | None, size: int) -> Vector:
    return np.broadcast_to(np.asarray(0.0 if values is None else values, float), size).copy()


class Extension:
    """`expressions` is the reduced model. Each new row is an equation, or the side of a pair."""

    def __init__(self, given: Expressions) -> None:
        self.given = self.expressions = given
        self._graph = given.graph
        self._definitions: list[Node] = []  # the value of each new variable, from earlier ones
        self._rows: list[Node] = []
        self._pairs: list[tuple[int, int]] = []  # each a row and a variable

    def _variable(self, definition: Node) -> Node:
        self._definitions.append(definition)
        return self._graph.variable(self.given.variables + len(self._definitions) - 1)

    def _named(self, node: Node) -> Node:
        """A new variable that an equation keeps equal to the node."""
        name = self._variable(node)
        self._rows.append(node - name)
        return name

    def _pair(self, side: Node, variable: Node) -> None:
        """0 <= side ⊥ variable >= 0, for a new variable."""
        self._pairs.append((len(self.given.rows) + len(self._rows), variable.datum))
        self._rows.append(side)

    def _finish(self, roots: Sequence[Node]) -> None:
        """`roots` replace those of the given model."""
        variables = self.given.variables + len(self._definitions)
        rows = [*roots[:-1], *self._rows]
        self.expressions = self.expressions._replace(
            objective=roots[-1], rows=rows, variables=variables
        )

    def extended_point(self, x: ArrayLike, parameters: Vector) -> Vector:
        values = Values(x, parameters)
        for definition in self._definitions:
            values.x.append(values[definition])
        return np.nan_to_num(values.x, nan=0.0, posinf=0.0, neginf=0.0)

    def _extended(
        self,
        data: Problem,
        lower: ArrayLike,
        upper: ArrayLike,
        wanted: Mask | slice = slice(None),
    ) -> Problem:
        """The data with these bounds on the new variables, and the `wanted` of the new pairs."""
        n, m, count = self.given.variables, len(self.given.rows), np.size(data.pairs.rows)
        more, rows = len(self._definitions), len(self._rows)
        added = np.array(self._pairs, np.intp).reshape(-1, 2)
        width = np.zeros(rows)
        width[added[:, 0] - m] = np.inf
        own, new = data.pairs, added[wanted]

        def longer(values: ArrayLike | None, size: int, rest: ArrayLike, length: int) -> Vector:
            return np.append(spread(values, size), spread(rest, length))

        return replace(
            data,
            start=longer(data.start, n, 0, more),
            lower=longer(data.lower, n, lower, more),
            upper=longer(data.upper, n, upper, more),
            row_lower=longer(data.row_lower, m, -width, rows),
            row_upper=longer(data.row_upper, m, width, rows),
            pairs=Pairs(
                np.append(own.rows, new[:, 0]).astype(np.intp),
                np.append(own.variables, new[:, 1]).astype(np.intp),
                longer(own.lower, count, 1, len(new)) != 0,
                longer(own.upper, count, 0, len(new)) != 0,
            ),
            variable_scaling=longer(data.variable_scaling, n, 0, more),
            row_scaling=longer(data.row_scaling, m, 0, rows),
            start_duals=longer(data.start_duals, m, 0, rows),
            start_branch=longer(data.start_branch, count, 0, len(new)),
        )

    def invert(self, result: Result, data: Problem) -> Result:
        """Without what `apply` added to `data`."""
        n, m, pairs = self.given.variables, len(self.given.rows), np.size(data.pairs.rows)
        biactive, step = result.biactive[:pairs], result.descent
        if step:
            length = float(np.abs(step.direction[:n]).max(initial=0.0)) or 1.0
            direction, switches = step.direction[:n] / length, step.switches[step.switches < pairs]
            step = Descent(step.radius * length, step.slope / length, direction, switches)
        return replace(
            result,
            x=result.x[:n],
            duals=result.duals[:m],
            bound_duals=result.bound_duals[:n],
            branch=result.branch[:pairs],
            biactive=biactive,
            certificate=result.certificate
            and replace(result.certificate, biactive=int(biactive.sum())),
            descent=step,
            minima=tuple(replace(each, x=each.x[:n]) for each in result.minima),
        )


def extent(
    form: Affine, values: Values, lower: Sequence[float], upper: Sequence[float]
) -> tuple[float, float]:
    """Bounds on the form's value that follow plainly from those on the variables.

    A parameter that is NaN may have any value.
    """
    low = high = form.constant
    for atom, factor in form.terms.items():
        numbers = [each.datum for each in atom.operands if each.op is Op.NUMBER]
        least, most = -math.inf, math.inf
        if not atom.varies:
            least, most = (least, most) if math.isnan(known := values[atom]) else (known, known)
        elif atom.op is Op.VARIABLE:
            least, most = lower[atom.datum], upper[atom.datum]
        elif atom.op in (Op.ABS, Op.MAX):
            least = 0.0 if atom.op is Op.ABS else max(numbers, default=least)
        elif atom.op is Op.MIN:
            most = min(numbers, default=most)
        least, most = (least, most) if factor > 0 else (most, least)
        low, high = low + factor * least, high + factor * most
    return low, high
