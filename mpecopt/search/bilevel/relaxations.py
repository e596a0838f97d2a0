"""The leader's problem with conditions in place of the followers, and what may be said of it."""

from collections.abc import Sequence
from typing import NamedTuple

from mpecopt.reductions.draft import Draft
from mpecopt.reductions.followers.conditions import Conditions
from mpecopt.reductions.followers.products import replace_products
from mpecopt.reductions.followers.statement import Player
from mpecopt.search.bilevel.domains import may_be_vertical


class SingleLevel(NamedTuple):
    conditions: Conditions
    is_relaxation: bool  # whether it holds every point at which the followers are optimal


def kkt_form(model: Draft, players: Sequence[Player], linearised: bool = True) -> SingleLevel:
    conditions = Conditions(model, players)
    if linearised:
        replace_products(conditions)
    return SingleLevel(conditions, not any(_doubtful(conditions.players)))


def relaxation(model: Draft, players: Sequence[Player]) -> SingleLevel:
    """It also holds the optima at which a follower has no multipliers."""
    curved, vertical = _doubtful([player for player in players if player.is_differentiable])
    others = [player for player in players if player not in vertical]
    return SingleLevel(Conditions(model, others, weighted=curved), True)


def _doubtful(players: Sequence[Player]) -> tuple[list[Player], list[Player]]:
    """Those that may lack multipliers at an optimum, and those that may lack derivatives there.

    Where the leader uses a follower's duals, only points that have them are feasible at all.
    """
    players = [player for player in players if not player.stated.duals]
    vertical = [p for p in players if any(may_be_vertical(node, p.ranges) for node in p.moving)]
    return [player for player in players if player.curved_rows], vertical
