"""SOS sets, from their suffixes."""

from collections import defaultdict
from itertools import chain

from ampl_driver.reading.stub import Stub
from mpecopt.expressions.symbolic import SosSet, SosSets

# In AMPL's suffix `sos`: two flags, and the set's number from this bit on.
_IS_SOS2, _IS_STAND_IN, _NUMBER_BIT = 1, 2, 4


def read_sets(stub: Stub) -> SosSets:
    """The user's `sosno` and `ref`, where a negative number means SOS2, and AMPL's `sos`."""
    groups: dict[tuple[str, int, float], list[int]] = defaultdict(list)
    for variable, number in stub.suffix("variable", "sosno").items():
        if number:
            groups["ref", 1 if number > 0 else 2, number].append(variable)
    flagged, marked = _flags(stub, "variable"), set()
    if not (groups or flagged):
        return SosSets()
    integers = set(chain(*stub.header.integers))
    for variable, flags in flagged.items():
        if flags & _IS_STAND_IN and variable in integers:
            marked.add(variable)
        elif flags >> _NUMBER_BIT > 0:
            groups["sosref", 1 + (flags & _IS_SOS2), flags >> _NUMBER_BIT].append(variable)
        else:  # a plain number, which AMPL's newer drivers take for an SOS2 set
            groups["sosref", 2, flags + 0.5].append(variable)
    sets = []
    for (order, width, _), members in groups.items():
        weights = stub.suffix("variable", order)
        if len(members) > width:
            ranked = sorted((weights.get(member, 0), member) for member in members)
            sets.append(SosSet(width, [member for _, member in ranked]))
    has_own = any(order == "sosref" for order, _, _ in groups)
    return SosSets(sets, *_stand_ins(stub, marked if has_own else set()))


def _flags(stub: Stub, owner: str) -> dict[int, int]:
    given = stub.suffix(owner, "sos").items()
    return {index: int(value) for index, value in given if 1 <= abs(value) < 2**31}


def _stand_ins(stub: Stub, marked: set[int]) -> tuple[list[int], list[int]]:
    """Those of the marked binaries that the rest of the model can do without, and their rows."""
    used = {row: set(terms.indices) for row, terms in stub.jacobian.items()} if marked else {}
    rows = {row for row, flags in _flags(stub, "constraint").items() if flags & _IS_STAND_IN}
    rows = {row for row in rows & used.keys() if not stub.rows[row].variables}
    rows -= {pair.row for pair in stub.pairs}
    needed = {pair.variable for pair in stub.pairs}
    needed.update(*(terms.indices for terms in stub.gradients.values()))
    while True:
        needed.update(*(used[row] for row in used.keys() - rows))
        free = {row for row in rows if (own := used[row] & marked) and own.isdisjoint(needed)}
        if free == rows:
            return sorted(marked - needed if rows else ()), sorted(rows)
        rows = free
