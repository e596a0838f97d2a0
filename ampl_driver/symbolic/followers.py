"""Followers, from the suffixes `follower` and `follower_dual`."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ampl_driver.errors import InputError
from ampl_driver.reading.stub import Stub
from mpecopt.expressions.symbolic import LowerLevel

if TYPE_CHECKING:
    from mpecopt.expressions.graph import Node


def leader_objectives(stub: Stub) -> list[int]:
    owners = stub.suffix("objective", "follower")
    return [number for number in range(stub.header.objectives) if not owners.get(number)]


def read_followers(
    stub: Stub, names: Sequence[str], row_names: Sequence[str], objective: Callable[[int], "Node"]
) -> list[LowerLevel]:
    """`objective` reads the one of that number into the graph."""
    goals = [f"objective {number + 1}" for number in range(stub.header.objectives)]
    variables = _groups(stub, "variable", "follower", names)
    rows = _groups(stub, "constraint", "follower", row_names)
    objectives = _groups(stub, "objective", "follower", goals)
    duals, followers = _duals(stub, names, row_names), []
    for number in sorted({*variables, *rows, *objectives}):
        if len(own := objectives[number]) != 1:
            found = " and ".join(goals[each] for each in own) or "none"
            raise InputError(
                f"{stub.path}: follower {number} needs exactly one objective whose suffix "
                f"follower is {number}, but has {found}"
            )
        followers.append(
            LowerLevel(
                name=f"follower {number}",
                objective=partial(objective, own[0]),
                maximise=stub.maximise[own[0]],
                variables=variables[number],
                rows=rows[number],
                duals={row: duals[row] for row in rows[number] if row in duals},
            )
        )
    return followers


def _duals(stub: Stub, names: Sequence[str], row_names: Sequence[str]) -> dict[int, int]:
    """The variable for each row that has one."""
    variables = _groups(stub, "variable", "follower_dual", names)
    rows, duals = _groups(stub, "constraint", "follower_dual", row_names), {}
    for number in sorted({*variables, *rows}):
        if len(variables[number]) != 1 or len(rows[number]) != 1:
            found = [names[i] for i in variables[number]] + [row_names[i] for i in rows[number]]
            raise InputError(
                f"{stub.path}: the suffix follower_dual must be {number} on one variable and one "
                f"constraint, but is so on {', '.join(found)}"
            )
        (variable,), (row,) = variables[number], rows[number]
        if not stub.suffix("constraint", "follower").get(row):
            raise InputError(
                f"{stub.path}: {names[variable]} is to be the dual of {row_names[row]}, which is "
                "no follower's constraint"
            )
        duals[row] = variable
    return duals


def _groups(stub: Stub, owner: str, suffix: str, names: Sequence[str]) -> dict[int, list[int]]:
    groups: dict[int, list[int]] = defaultdict(list)
    for index, value in sorted(stub.suffix(owner, suffix).items()):
        if value < 0 or value % 1:
            raise InputError(
                f"{stub.path}: the suffix {suffix} of {names[index]} is {value:g}, not a "
                "positive integer"
            )
        if value:
            groups[int(value)].append(index)
    return groups
