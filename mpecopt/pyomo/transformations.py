"""Pyomo's transformations know neither pairs nor followers. Those that would harm them are amended.

A transformation that rewrites the constraints leaves a pair's sides as they were, and one that
tidies the constraints takes a pair's row for a plain one. Either would give another problem.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import (
    InequalityExpression,
    RangedExpression,
    identify_variables,
    replace_expressions,
)
from pyomo.core.expr.numvalue import is_potentially_variable
from pyomo.mpec import Complementarity

from mpecopt.pyomo.followers import FollowerData
from mpecopt.pyomo.pairs import is_pair, is_variable, part

# What these transformations leave on the block that they were applied to.
_SCALED, _AGGREGATED = "component_scaling_factor_map", "_var_aggregator_info"
_AMENDED = "_mpecopt_amended"  # those of these records that the pairs have followed

Amendment = Callable[[Any, str], AbstractContextManager[None]]


def amend() -> None:
    factory = pyo.TransformationFactory
    for name, amendments in _AMENDMENTS.items():
        amended = factory.get_class(name)
        for amendment in amendments:
            amended = _amended(amended, amendment, name)
        factory.register(name, doc=factory.doc(name))(amended)


def refuse_pairs_left_behind(block: Any) -> None:
    """By a transformation that was made before it was amended, or without the factory."""
    for record, name in (_SCALED, "core.scale_model"), (_AGGREGATED, "contrib.aggregate_vars"):
        if record not in vars(block) or record in vars(block).get(_AMENDED, ()):
            continue
        replaced = _substitutes(block, record)
        for pair in _pairs(block):
            variables = (each for side in pair._args for each in identify_variables(side))
            if pair.active and any(id(each) in replaced for each in variables):
                raise ValueError(
                    f"{name} has left the pair {pair.name} in the old variables; import "
                    "mpecopt.pyomo first, and take the transformation from TransformationFactory"
                )


def _amended(plain: Any, amendment: Amendment, name: str) -> Any:
    class Amended(plain):  # type: ignore[misc]
        def _apply_to(self, model: Any, *positional: Any, **arguments: Any) -> Any:
            with amendment(model, name):
                return super()._apply_to(model, *positional, **arguments)

    return Amended


def _blocks(model: Any) -> Iterator[Any]:
    """Those that are switched off too, since they may be switched on again."""
    kinds = pyo.Block, Complementarity
    yield model
    yield from model.component_data_objects(kinds, descend_into=kinds)


def _pairs(model: Any) -> list[Any]:
    return [block for block in _blocks(model) if is_pair(block)]


def _followers(model: Any) -> list[Any]:
    return [block for block in _blocks(model) if isinstance(block, FollowerData) and block.active]


def _substitutes(model: Any, record: str) -> dict[int, Any]:
    """What each old variable is in terms of the new ones, by its id."""
    if record == _AGGREGATED:
        return {id(old): new for old, new in getattr(model, record).var_to_z.items()}
    factors = getattr(model, record).items()
    return {id(each): each / k for each, k in factors if is_variable(each) and k != 1}


def _mark_amended(model: Any, record: str) -> None:
    setattr(model, _AMENDED, {record, *vars(model).get(_AMENDED, ())})


@contextmanager
def _scaling_pairs(model: Any, name: str) -> Iterator[None]:
    yield
    factors, substitutes = getattr(model, _SCALED), _substitutes(model, _SCALED)
    for pair in _pairs(model):
        pair._args = tuple(_scaled(side, factors, substitutes) for side in pair._args)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        paired = getattr(row, "_variable", None)  # of a `two_sided` block
        if paired is not None and min(factors.get(row, 1), factors.get(paired, 1)) < 0:
            raise ValueError(f"{name} cannot give the pair {row.name} a negative scaling factor")
    for follower in _followers(model):
        _refuse_misscaled_duals(follower, factors, name)
    _mark_amended(model, _SCALED)


def _scaled(side: Any, factors: Any, substitutes: dict[int, Any]) -> Any:
    """A bound on a plain variable stays one, so that the pair's suffixes keep their meaning."""
    if isinstance(side, InequalityExpression | RangedExpression):
        body, *others = [each for each in side.args if is_potentially_variable(each)] or [None]
        if not others and is_variable(body) and (factor := factors.get(body, 1)) > 0:
            scaled = (e if e is body or e is None else factor * e for e in side.args)
            return side.create_node_with_local_data(tuple(scaled))
    return replace_expressions(side, substitutes)


def _refuse_misscaled_duals(follower: Any, factors: Any, name: str) -> None:
    for objective in follower.component_data_objects(pyo.Objective, active=True):
        for row, dual in follower.stated_duals():
            needed = factors[objective] / factors[row]
            if abs(factors[dual] - needed) > 1e-12 * abs(needed):
                raise ValueError(
                    f"for {name}, the dual {dual.name} needs the scaling factor {needed:.15g}, "
                    "which is that of the follower's objective over that of the constraint"
                )


@contextmanager
def _aggregating_pairs(model: Any, _: str) -> Iterator[None]:
    yield
    if _AGGREGATED in vars(model):
        substitutes = _substitutes(model, _AGGREGATED)
        for pair in _pairs(model):
            pair._args = tuple(replace_expressions(side, substitutes) for side in pair._args)
        _mark_amended(model, _AGGREGATED)


@contextmanager
def _hiding_rows_of_pairs(model: Any, _: str) -> Iterator[None]:
    """A pair whose row is switched off counts as switched off itself."""
    rows = (
        row
        for block in _blocks(model)
        if (row := part(block, "c")) is not None
        and (is_pair(block) or hasattr(row, "_complementarity"))
    )
    hidden = [row for row in rows if row.active]
    for row in hidden:
        row.deactivate()
    try:
        yield
    finally:
        for row in hidden:
            row.activate()


@contextmanager
def _refusing_bare_rows(model: Any, name: str) -> Iterator[None]:
    """A `two_sided` block has no sides of its own, only a row and the bounds of a variable."""
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if hasattr(row, "_complementarity") and not is_pair(row.parent_block()):
            raise ValueError(
                f"{name} would change the pair {row.name}; state it as a Complementarity"
            )
    yield


@contextmanager
def _refusing_followers(model: Any, name: str) -> Iterator[None]:
    for follower in _followers(model):
        raise ValueError(
            f"{name} would mix the constraints of the follower {follower.name} with the leader's"
        )
    yield


_MOVING_BOUNDS = (_refusing_bare_rows, _refusing_followers)
_AMENDMENTS: dict[str, tuple[Amendment, ...]] = {
    "core.scale_model": (_scaling_pairs,),
    "contrib.aggregate_vars": (_aggregating_pairs, *_MOVING_BOUNDS),
    "contrib.constraints_to_var_bounds": (_hiding_rows_of_pairs, *_MOVING_BOUNDS),
    "contrib.deactivate_trivial_constraints": (_hiding_rows_of_pairs,),
    "contrib.propagate_eq_var_bounds": _MOVING_BOUNDS,
    "contrib.strip_var_bounds": (_refusing_bare_rows,),
    "contrib.propagate_fixed_vars": (_refusing_followers,),
    "contrib.propagate_zero_sum": (_refusing_followers,),
}
