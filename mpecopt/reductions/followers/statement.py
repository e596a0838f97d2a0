"""What each follower chooses and wants, checked for the slips that leave it without a meaning."""

from collections.abc import Sequence
from functools import cached_property

from mpecopt.expressions.graph import Node
from mpecopt.expressions.intervals import Intervals
from mpecopt.expressions.operators import KINKS, SWITCHES, Op
from mpecopt.expressions.symbolic import LowerLevel
from mpecopt.expressions.walks import degrees, dependents, ordered
from mpecopt.problem import Problem
from mpecopt.reductions.draft import Draft, draft_of
from mpecopt.reductions.followers.epigraphs import without_kinks


class Player:
    """One follower of the `model`. It minimises `cost`, and only its free variables count."""

    def __init__(self, stated: LowerLevel, model: Draft, ranges: Intervals) -> None:
        self.stated, self.model, self.name = stated, model, stated.name
        self.ranges = ranges  # of the model's nodes, within its bounds
        self.sense = -1.0 if stated.maximise else 1.0
        self.cost = self.sense * stated.objective()
        self.variables = [i for i in stated.variables if not model.variables[i].is_fixed]
        self.leaves = [model.graph.variable(index) for index in self.variables]
        self.order = ordered([self.cost, *(model.rows[row].body for row in stated.rows)])
        self.moving = dependents(self.order, self.leaves)  # the nodes that its choice changes
        self.rows = [row for row in stated.rows if model.rows[row].body in self.moving]

    @property
    def bodies(self) -> list[Node]:
        return [self.model.rows[row].body for row in self.rows]

    @property
    def is_continuous(self) -> bool:
        return not any(self.model.variables[index].is_integer for index in self.variables)

    @cached_property
    def is_differentiable(self) -> bool:
        """In its own variables, and by a formula."""
        obstacles = KINKS | SWITCHES | {Op.CALL}

        def is_obstacle(node: Node) -> bool:
            # A choice between smooth functions is smooth, if the condition is not the follower's.
            return node.operands[0] in self.moving if node.op is Op.IF else node.op in obstacles

        return not any(map(is_obstacle, self.moving))

    @cached_property
    def curved_rows(self) -> list[int]:
        """Those that are not linear in its own variables."""
        own = degrees(self.bodies, self.moving)
        return [row for row, degree in zip(self.rows, own, strict=True) if degree > 1]

    @property
    def is_quadratic(self) -> bool:
        """Whether it solves a linear or a quadratic program."""
        is_plain = self.is_continuous and not self.curved_rows
        return is_plain and degrees([self.cost], self.moving)[0] <= 2


def players_of(problem: Problem) -> tuple[Draft, list[Player]]:
    """The model has the problem's variables and rows first. Raises ValueError for a slip."""
    assert problem.symbolic
    model, followers = draft_of(problem), problem.symbolic.followers
    _check_owners(followers, model)
    ranges = model.intervals()
    followers = [without_kinks(each, model, ranges) for each in followers]
    ranges = model.intervals()
    players = [Player(each, model, ranges) for each in followers]
    for player in players:
        used = set(player.order)
        for row, variable in player.stated.duals.items():
            name, row_name = model.variables[variable].name, model.rows[row].name
            if not player.is_differentiable:
                raise ValueError(
                    f"{name} cannot be the dual of {row_name}, since {player.name} has a "
                    "concave kink, a jump or an external function in its own variables"
                )
            if model.graph.variable(variable) in used:
                raise ValueError(f"{player.name} depends on {name}, its own dual of {row_name}")
    return model, players


def _check_owners(followers: Sequence[LowerLevel], model: Draft) -> None:
    owners: dict[tuple[bool, int], str] = {}
    paired = {pair.row for pair in model.pairs}

    def claim(is_row: bool, index: int, owner: str) -> None:
        if (first := owners.setdefault((is_row, index), owner)) != owner:
            name = (model.rows if is_row else model.variables)[index].name
            raise ValueError(f"{name} has two owners: it is {first}, and {owner}")

    for follower in followers:
        if not len(follower.variables):
            raise ValueError(f"{follower.name} has no variable")
        for variable in follower.variables:
            claim(False, variable, f"a variable of {follower.name}")
        for row in follower.rows:
            claim(True, row, f"a constraint of {follower.name}")
            if row in paired:
                raise ValueError(
                    f"{follower.name} has the pair {model.rows[row].name}, but only the leader "
                    "can have pairs"
                )
    for follower in followers:
        for row, variable in follower.duals.items():
            claim(False, variable, f"the dual of {model.rows[row].name}")
