"""Suffixes between the user's pairs and the rows that stand for them."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.mpec.complementarity import Complementarity, ComplementarityData

from mpecopt.pyomo.restatement import RestatedRow, Restatement

BETWEEN = 3  # the suffix branch of a pair whose variable is off its bounds


def export(model: Any, suffixes: list[Any], restated: Restatement) -> None:
    """Gives the restated model the user's export suffixes. An outer block's value wins."""
    row_of = ComponentMap((key, row) for row in restated.rows for key in row.pair.keys)
    # Pyomo's writer lets the earlier block win, and each suffix has one so that names cannot clash.
    blocks = restated.model.exported = pyo.Block(range(len(suffixes)))
    for block, suffix in zip(blocks.values(), suffixes, strict=True):
        if not suffix.export_enabled():
            continue
        name, copy = suffix.local_name, pyo.Suffix(direction=pyo.Suffix.EXPORT)
        copy.datatype = suffix.datatype
        block.add_component(name, copy)
        for key, value in _entries(suffix):
            if (row := row_of.get(key)) is not None:
                if row.constraint not in copy or value != _last_loaded(model, key, name):
                    copy[row.constraint] = value
            elif not _belongs_to_a_pair(key):
                copy[restated.model if key is model else key] = value


def _entries(suffix: Any) -> Iterator[tuple[Any, Any]]:
    for key, value in suffix.items():
        if isinstance(key, Complementarity) and key.is_indexed():
            yield from ((pair, value) for pair in key.values() if pair not in suffix)
        else:
            yield key, value


def _belongs_to_a_pair(key: Any) -> bool:
    """One that is switched off may still have a value from an earlier solve."""
    return isinstance(key, ComplementarityData) or hasattr(key, "_complementarity")


def _last_loaded(model: Any, key: Any, name: str) -> Any:
    """A solve sets a pair's suffix under both of its keys. The one that changed since counts."""
    for solution in getattr(model, "solutions", ()):
        _, values = solution._entry["constraint"].get(id(key), (None, {}))
        return values.get(name[0].upper() + name[1:])
    return None


def symbols(restated: Restatement, written: Any) -> SymbolMap:
    """The user's components under the symbols that Pyomo's .sol reader gives them."""
    symbol_map = SymbolMap()
    for letter, components in (
        ("v", written.variables),
        ("c", written.constraints),
        ("o", written.objectives),
    ):
        symbol_map.addSymbols(
            (each, f"{letter}{number}")
            for number, each in enumerate(components)
            if each not in restated.names
        )
    for symbol, row in _row_symbols(restated, written):
        symbol_map.addSymbols((key, f"{symbol}.{n}") for n, key in enumerate(row.pair.keys))
    return symbol_map


def import_into(solution: Any, restated: Restatement, written: Any) -> None:
    """Files the values of each pair's row under the symbols of the pair's keys."""
    for symbol, row in _row_symbols(restated, written):
        values = solution.constraint.pop(symbol, {})
        if row.variable is None:
            values |= {"Branch": BETWEEN, "Biactive": 0}
        for number in range(len(row.pair.keys)):
            solution.constraint[f"{symbol}.{number}"] = dict(values)


def _row_symbols(restated: Restatement, written: Any) -> Iterator[tuple[str, RestatedRow]]:
    number = {id(constraint): at for at, constraint in enumerate(written.constraints)}
    return ((f"c{number[id(row.constraint)]}", row) for row in restated.rows)
