"""Smooth stand-ins for the pairs that tighten as tau falls (Sections 3.3 and 5.1)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.formulation.nlp import Nlp
from mpecopt.problem import Indices, Vector


def scholtes(nlp: Nlp, pairs: Complementarity, tau: float) -> Nlp:
    """Reg(tau): minimise f with a_i b_i <= tau."""
    m, count = len(nlp.row_lower), len(pairs)
    rows, columns = nlp.jacobian_structure
    curvature = _curvature(pairs)
    return replace(
        nlp,
        row_lower=np.concatenate([nlp.row_lower, np.full(count, -np.inf)]),
        row_upper=np.concatenate([nlp.row_upper, np.full(count, tau)]),
        rows=lambda z: np.concatenate([nlp.rows(z), pairs.sides(z).prod(axis=0)]),
        jacobian=lambda z: np.concatenate([nlp.jacobian(z), _slopes(pairs, z)]),
        hessian=lambda z, weight, y: np.concatenate(
            [nlp.hessian(z, weight, y[:m]), curvature * y[m:]]
        ),
        jacobian_structure=(
            np.concatenate([rows, np.tile(m + np.arange(count), 2)]),
            np.concatenate([columns, pairs.index.ravel()]),
        ),
        hessian_structure=_hessian_structure(nlp, pairs),
    )


def l1(nlp: Nlp, pairs: Complementarity, tau: float) -> Nlp:
    """Minimise f + sum(a_i b_i) / tau."""
    curvature, columns = _curvature(pairs) / tau, pairs.index.ravel()
    return replace(
        nlp,
        objective=lambda z: nlp.objective(z) + float(pairs.sides(z).prod(axis=0).sum()) / tau,
        gradient=lambda z: nlp.gradient(z) + np.bincount(columns, _slopes(pairs, z), len(z)) / tau,
        hessian=lambda z, weight, y: np.concatenate(
            [nlp.hessian(z, weight, y), weight * curvature]
        ),
        hessian_structure=_hessian_structure(nlp, pairs),
    )


def linf(nlp: Nlp, pairs: Complementarity, tau: float) -> Nlp:
    """Minimise f + s / tau with a_i b_i <= s. The last variable is s."""
    inner, count = scholtes(nlp, pairs, 0.0), len(pairs)
    products = len(nlp.row_lower) + np.arange(count)
    has_s = np.concatenate([np.zeros(len(nlp.row_lower)), np.ones(count)])
    rows, columns = inner.jacobian_structure
    return replace(
        inner,
        lower=np.append(nlp.lower, 0.0),
        upper=np.append(nlp.upper, np.inf),
        objective=lambda z: nlp.objective(z[:-1]) + z[-1] / tau,
        gradient=lambda z: np.append(nlp.gradient(z[:-1]), 1 / tau),
        rows=lambda z: inner.rows(z[:-1]) - has_s * z[-1],
        jacobian=lambda z: np.concatenate([inner.jacobian(z[:-1]), -np.ones(count)]),
        hessian=lambda z, weight, y: inner.hessian(z[:-1], weight, y),
        jacobian_structure=(
            np.concatenate([rows, products]),
            np.concatenate([columns, np.full(count, len(nlp.lower))]),
        ),
    )


def nearest(nlp: Nlp, centre: Vector) -> Nlp:
    """Minimise the distance from the centre. The objective has no bearing on what is feasible."""
    (rows, columns), diagonal = nlp.hessian_structure, np.arange(len(centre))
    return replace(
        nlp,
        objective=lambda z: float((z - centre) @ (z - centre)) / 2,
        gradient=lambda z: z - centre,
        hessian=lambda z, weight, y: np.append(nlp.hessian(z, 0.0, y), np.full(len(z), weight)),
        hessian_structure=(np.append(rows, diagonal), np.append(columns, diagonal)),
    )


@dataclass(frozen=True)
class Relaxation:
    name: str
    at: Callable[[Nlp, Complementarity, float], Nlp]
    is_penalty: bool = True  # then its rows are the model's own, whatever tau is


SCHOLTES, L1 = Relaxation("scholtes", scholtes, is_penalty=False), Relaxation("l1", l1)
RELAXATIONS = {each.name: each for each in (SCHOLTES, L1, Relaxation("linf", linf))}


def _slopes(pairs: Complementarity, z: Vector) -> Vector:
    """The products' derivatives, first by each a's variable and then by each b's."""
    return (pairs.sign * pairs.sides(z)[::-1]).ravel()


def _curvature(pairs: Complementarity) -> Vector:
    on_diagonal = pairs.index[0] == pairs.index[1]
    return np.asarray(pairs.sign.prod(axis=0) * np.where(on_diagonal, 2.0, 1.0))


def _hessian_structure(nlp: Nlp, pairs: Complementarity) -> tuple[Indices, Indices]:
    rows, columns = nlp.hessian_structure
    return (
        np.concatenate([rows, pairs.index.max(axis=0)]),
        np.concatenate([columns, pairs.index.min(axis=0)]),
    )
