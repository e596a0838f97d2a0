"""The followers' first-order conditions as pairs, in place of their optimality.

A follower's Lagrangian is its objective less each multiplier times its row, which is the sign of
AMPL's and Pyomo's duals. Its derivative by a variable complements that variable's bounds.
"""

import math
from collections.abc import Container, Sequence
from itertools import islice

import numpy as np

from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Node
from mpecopt.expressions.symbolic import Leader
from mpecopt.expressions.walks import gradient
from mpecopt.problem import Vector
from mpecopt.reductions.draft import Draft, DraftPair, DraftRow, DraftVariable
from mpecopt.reductions.followers.statement import Player


class Conditions:
    """`draft` has the model's variables, rows and pairs first.

    The conditions are Karush, Kuhn and Tucker's. For the players in `weighted` they are Fritz
    John's: the objective has a multiplier too, so they hold at an optimum that has no others.
    """

    def __init__(
        self, model: Draft, players: Sequence[Player], weighted: Container[Player] = ()
    ) -> None:
        self.model, self.draft = model, model.copy()
        self.multipliers: dict[int, Node] = {}  # by row
        self.slopes: dict[int, Node] = {}  # of the Lagrangian, by variable
        self.weights: dict[Player, Node] = {}
        # Each row of the followers' square system, with the variable that it complements.
        self.system: dict[int, int] = {}
        self.limits: dict[int, tuple[float, float]] = {}  # the bounds in that complementarity
        self.blamed: dict[int, tuple[int, ...]] = {}  # the variables to name if such a row fails
        self._priced = np.zeros(0), dict[int, float](), dict[int, float]()
        self._at_start = model.values(model.start)
        self.players = [player for player in players if player.is_differentiable]
        for player in self.players:
            self._add(player, player in weighted)
        self._keep_meaning_of_pairs()

    @property
    def leader(self) -> Leader:
        draft, unknowns = self.draft, set(self.system.values())
        return Leader(
            [index for index in range(len(draft.variables)) if index not in unknowns],
            [row for row in range(len(draft.rows)) if row not in self.system],
        )

    def prices(self, x: Vector) -> tuple[dict[int, float], dict[int, float]]:
        """The followers' duals of their rows, and their reduced costs. Zero if there are none."""
        if np.array_equal(x, self._priced[0]):  # a search shows its point again with each bound
            return self._priced[1:]
        values, duals, costs = self.draft.values(x), dict[int, float](), dict[int, float]()
        values.of([*self.slopes.values()])
        for player in self.players:
            weight = values[self.weights[player]] if player in self.weights else 1.0
            factor = 1 / weight if weight > 0 else 0.0
            for row in player.stated.rows:
                duals[row] = factor * values[self.multipliers[row]]
            for variable in player.stated.variables:
                rate = values[self.slopes[variable]]
                costs[variable] = 0.0 if math.isnan(rate) else factor * rate
        self._priced = x.copy(), duals, costs
        return duals, costs

    def share_of_objective(self, player: Player, values: Values) -> float:
        """In the sum of the player's multipliers. It is zero where no KKT multipliers exist."""
        if player in self.weights:
            return values[self.weights[player]]
        duals = [self.multipliers[row] for row in player.curved_rows if row in self.multipliers]
        return 1 / (1 + sum(map(abs, values.of(duals))))

    def _add(self, player: Player, is_weighted: bool) -> None:
        draft, graph, stated, known = self.draft, self.draft.graph, player.stated, len(self.system)
        objective, moving = player.stated.objective(), set(player.rows)
        for row in stated.rows:
            is_needed = row in moving or row in stated.duals
            self.multipliers[row] = self._multiplier(player, row) if is_needed else graph.number(0)
        if is_weighted:
            objective = self._weight(player) * objective
        priced = ((-1.0, self.multipliers[row] * self.model.rows[row].body) for row in stated.rows)
        lagrangian = graph.sum([(1.0, objective), *priced])
        self.slopes |= dict.fromkeys(stated.variables, graph.number(0))
        self.slopes |= zip(player.variables, gradient(lagrangian, player.leaves), strict=True)
        for index in player.variables:
            if not (variable := draft.variables[index]).is_integer:
                new = DraftRow(f"stationarity({variable.name})", player.sense * self.slopes[index])
                self._complement(draft.add_row(new), index, variable.lower, variable.upper)
        own = set(player.variables)
        for row, index in islice(reversed(self.system.items()), len(self.system) - known):
            self.blamed[row] = (index,) * (index in own) + (stated.variables[0],)

    def _multiplier(self, player: Player, index: int) -> Node:
        draft, row, stated = self.draft, self.draft.rows[index], player.stated.duals.get(index)
        if stated is None:
            dual = draft.add_variable(DraftVariable(f"dual({row.name})", start=row.dual))
        else:
            dual = draft.graph.variable(stated)
        row, has_lower, has_upper = (
            row._replace(dual=0.0),
            row.lower > -math.inf,
            row.upper < math.inf,
        )
        if row.lower == row.upper:
            draft.rows[index] = row._replace(body=row.body - row.lower)
            self._complement(index, dual.datum, -math.inf, math.inf)
        elif has_lower and has_upper:
            start = float(np.clip(np.nan_to_num(self._at_start[row.body]), row.lower, row.upper))
            slack = DraftVariable(f"value({row.name})", row.lower, row.upper, start)
            draft.rows[index] = row._replace(body=row.body - (value := draft.add_variable(slack)))
            self._complement(index, dual.datum, -math.inf, math.inf)
            sign = draft.add_row(DraftRow(f"range({row.name})", player.sense * dual))
            self._complement(sign, value.datum, row.lower, row.upper)
        elif has_lower or has_upper:
            limit = row.lower if has_lower else row.upper
            draft.rows[index] = row._replace(body=player.sense * (row.body - limit))
            is_positive = has_lower == (player.sense > 0)
            self._complement(index, dual.datum, *((0, math.inf) if is_positive else (-math.inf, 0)))
        else:
            draft.rows[index] = row._replace(body=dual)
            self._complement(index, dual.datum, -math.inf, math.inf)
        return dual

    def _complement(self, row: int, index: int, lower: float, upper: float) -> None:
        """The row complements these bounds. Tighter ones on a dual are the leader's, and plain."""
        draft, variable = self.draft, self.draft.variables[index]
        self.system[row], self.limits[index] = index, (lower, upper)
        at_lower, at_upper = variable.lower <= lower > -math.inf, variable.upper >= upper < math.inf
        lower, upper = max(variable.lower, lower), min(variable.upper, upper)
        draft.variables[index] = variable._replace(lower=lower, upper=upper)
        draft.rows[row] = draft.rows[row]._replace(lower=0.0, upper=0.0)
        if at_lower or at_upper:
            draft.pairs.append(DraftPair(row, index, at_lower, at_upper))

    def _weight(self, player: Player) -> Node:
        """Linear rows have multipliers at every optimum, so only the others share in the sum."""
        name = f"weight({player.name})"
        weight = self.weights[player] = self.draft.add_variable(DraftVariable(name, 0.0, 1.0, 0.5))
        shares = [weight]
        for row in player.curved_rows:
            dual = self.multipliers[row]
            own = self.draft.variables[dual.datum]
            shares.append(dual if own.lower >= 0 else -dual if own.upper <= 0 else dual**2)
            self.draft.variables[dual.datum] = own._replace(
                lower=max(own.lower, -1.0), upper=min(own.upper, 1.0)
            )
        total = DraftRow(f"multipliers({player.name})", self.draft.graph.total(shares) - 1)
        self._complement(self.draft.add_row(total), weight.datum, -math.inf, math.inf)
        return weight

    def _keep_meaning_of_pairs(self) -> None:
        """The sign of a dual takes no part in a pair that the leader has on that dual."""
        for place, pair in enumerate(self.model.pairs):
            old, new = self.model.variables[pair.variable], self.draft.variables[pair.variable]
            self.draft.pairs[place] = pair._replace(
                lower=pair.lower and old.lower == new.lower,
                upper=pair.upper and old.upper == new.upper,
            )
