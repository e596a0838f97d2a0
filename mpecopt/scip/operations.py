"""Walks over a list of operations, in which each refers only to earlier ones."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mpecopt.problem import Operation, Vector


def summands(operations: Sequence[Operation], place: int) -> Iterator[tuple[int, float]]:
    """The places and factors of the terms that add up to the value at this place."""
    waiting, opened = [(place, 1.0)], set[int]()
    while waiting:
        place, factor = waiting.pop()
        name, operands, _ = operations[place]
        numbers = [each for each in operands if operations[each].name == "number"]
        if place in opened or not (name == "sum" or (name == "product" and numbers)):
            yield place, factor  # shared sums could double the terms at each level
        elif name == "sum":
            waiting += [(each, factor) for each in reversed(operands)]
        else:
            other = operands[0] + operands[1] - numbers[0]
            waiting.append((other, factor * operations[numbers[0]].number))
        opened.add(place)


def needed(operations: Sequence[Operation], places: Iterable[int]) -> list[int]:
    """The places on which these depend, themselves included, in order."""
    found, waiting = set[int](), list(places)
    while waiting:
        if (place := waiting.pop()) not in found:
            found.add(place)
            waiting += operations[place].operands
    return sorted(found)


def evaluated(operations: Sequence[Operation], x: Vector) -> list[float]:
    """NaN where an operation is undefined."""
    values: list[float] = []
    with np.errstate(all="ignore"):
        for name, operands, number in operations:
            own = [values[place] for place in operands]
            if name in ("variable", "number"):
                value = x[int(number)] if name == "variable" else number
            elif name in ("sum", "product"):
                value = sum(own) if name == "sum" else math.prod(own)
            else:
                value = np.power(own[0], number) if name == "power" else getattr(np, name)(own[0])
            values.append(float(value))
    return values
