"""The leader's problem with conditions in place of the followers, and what may be said of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mpecopt.options import Options
from mpecopt.reductions.draft import Draft
from mpecopt.reductions.followers.conditions import Conditions
from mpecopt.reductions.followers.products import replace_products
from mpecopt.reductions.followers.statement import Player
from mpecopt.search.bilevel.domains import may_be_vertical

COARSE_GAP = 1e-2
# Outer iterations. Near an optimum that has no multipliers, Phase II chases them for ever.
PATIENCE = 10


class SingleLevel(NamedTuple):
    conditions: Conditions
    is_relaxation: bool  # whether it holds every point at which the followers are optimal

    def efforts(self, options: Options, is_exact: bool) -> list[Options]:
        """A point that may be cut off is not worth a proof, so method=global gets there in stages.

        `is_exact` says that the followers are optimal at all of its points.
        """
        local = replace(options, method="mpecopt") if options.method == "global" else options
        if not self.is_relaxation:
            return [replace(local, maxit=PATIENCE) if options.maxit is None else local]
        if is_exact or options.method != "global":
            return [options]
        coarse = [replace(options, mipgap=COARSE_GAP)] if options.mipgap < COARSE_GAP else []
        return [local, *coarse, options]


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
