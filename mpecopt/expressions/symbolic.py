"""What a client knows of a model beyond its callbacks."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from mpecopt.expressions.functions import Functions
    from mpecopt.expressions.graph import Expressions, Node
    from mpecopt.problem import Vector


class SosSet(NamedTuple):
    width: int  # how many neighbouring members may be nonzero
    members: Sequence[int]  # variables, in their order


class SosSets(NamedTuple):
    """AMPL also states its sets by binaries and linear rows, for solvers that know no sets."""

    sets: Sequence[SosSet] = ()
    stand_ins: Sequence[int] = ()  # those binaries
    stand_in_rows: Sequence[int] = ()


@dataclass(frozen=True, kw_only=True)
class LowerLevel:
    """A follower's problem. The bounds of its variables and rows are its own too."""

    name: str  # as a message has it: "follower 2", or "the follower market"
    objective: Callable[[], Node]  # in the graph of `Symbolic.expressions`
    maximise: bool = False
    variables: Sequence[int]
    rows: Sequence[int] = ()
    duals: Mapping[int, int] = field(default_factory=dict)  # the variable for some rows' duals


class Leader(NamedTuple):
    """What is no part of the followers' square system, in a model that holds their conditions."""

    variables: Sequence[int]
    rows: Sequence[int]


@dataclass(frozen=True, kw_only=True)
class Symbolic:
    """Problems with the same `expressions` differ only in their data and parameters."""

    expressions: Callable[[], Expressions]  # builds the graph at the first call, and keeps it
    evaluator: Callable[[Expressions], Functions]  # the client's own, for smooth expressions
    parameters: Vector = field(default_factory=lambda: np.zeros(0))
    sos: SosSets = field(default_factory=SosSets)
    needs_reductions: bool = False  # whether there may be kinks, switches or SOS sets
    followers: Sequence[LowerLevel] = ()  # the objective and all else are then the leader's
    leader: Leader | None = None  # known once the followers have been replaced by their conditions
