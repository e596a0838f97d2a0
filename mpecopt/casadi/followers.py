"""The list `followers` in the dictionary of `mpccsol`."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

import casadi as ca

from mpecopt.casadi.reading import read_outputs
from mpecopt.casadi.statement import column, statement
from mpecopt.expressions.graph import Graph, Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.symbolic import LowerLevel

KEYS = ("x", "f", "g", "dual")


def without_followers(
    mpcc: Mapping[str, Any], graph: Graph
) -> tuple[dict[str, Any], list[LowerLevel]]:
    """The dictionary with the followers' g after the leader's, and the followers in the graph."""
    plain = {key: value for key, value in mpcc.items() if key != "followers"}
    given, kind = mpcc.get("followers", ()), type(getattr(mpcc.get("x"), "cat", mpcc.get("x")))
    if not isinstance(given, list | tuple) or not all(isinstance(f, Mapping) for f in given):
        raise ValueError("followers must be a list of dictionaries")
    if not given or kind not in (ca.SX, ca.MX):
        return plain, []
    parts = [_columns(f"followers[{place}]", each, kind) for place, each in enumerate(given)]
    own = column(kind, "g", getattr(mpcc.get("g"), "cat", mpcc.get("g")))
    inputs = {key: plain[key] for key in ("x", "p") if key in plain}
    wanted = [each[key] for each in parts for key in ("f", "x", "dual")]
    nodes = iter(read_outputs(statement(inputs | {"g": wanted}, expand=None), graph)[1])
    followers, first = [], own.numel()
    for place, each in enumerate(parts):
        name, rows = f"followers[{place}]", range(first, first := first + each["g"].numel())
        objective = partial(graph.node, next(nodes))
        variables, duals = (
            _entries(f"{key} of {name}", [*islice(nodes, each[key].numel())])
            for key in ("x", "dual")
        )
        followers.append(
            LowerLevel(
                name=name,
                objective=objective,
                variables=variables,
                rows=rows,
                duals=dict(zip(rows, duals, strict=False)),
            )
        )
    return plain | {"g": [own, *(each["g"] for each in parts)]}, followers


def _columns(name: str, follower: Mapping[str, Any], kind: Any) -> dict[str, Any]:
    if unknown := [key for key in follower if key not in KEYS]:
        raise ValueError(f"{name} has the key {unknown[0]!r}; it takes x, f, g and dual")
    given = {key: getattr(value, "cat", value) for key, value in follower.items()}
    parts = {key: column(kind, f"{key} of {name}", given.get(key)) for key in KEYS}
    if not parts["x"].numel() or parts["f"].numel() != 1:
        raise ValueError(f"{name} needs its variables as x, and one objective as f")
    if parts["dual"].numel() > parts["g"].numel():
        raise ValueError(f"{name} has more entries in dual than in g")
    return parts


def _entries(name: str, nodes: Sequence[Node]) -> list[int]:
    if any(node.op is not Op.VARIABLE for node in nodes):
        raise ValueError(f"{name} must consist of entries of the problem's x")
    if len(set(nodes)) < len(nodes):
        raise ValueError(f"{name} has an entry twice")
    return [node.datum for node in nodes]
