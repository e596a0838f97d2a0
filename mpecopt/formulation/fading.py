"""Rows that only seem to hold, since they fade to zero as a variable runs away."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from mpecopt.formulation.curvature_estimates import PROBE_LENGTHS
from mpecopt.formulation.rounding import ROUNDING
from mpecopt.formulation.sparse import least_squares, maxima, sums
from mpecopt.problem import UNDEFINED_AT_PROBE, Indices, Mask, Vector

if TYPE_CHECKING:
    from mpecopt.formulation.point import Point

# The step that removes a residual may be this long. A double root needs the square root of the
# residual; exp(-x) and exp(-x²) need more than this wherever they do not underflow.
SHORT = 1e-4
FADED = 1e-3  # a derivative this small in the scaled row, here and at the probes, is suspect
HALVINGS = 40
UNDERFLOWING = 1e-30  # a derivative that comes back from zero this small had underflowed


def fading_rows(point: Point) -> Indices:
    """Of the normal form."""
    form, columns = point.form, point.form.nlp.jacobian_structure[1]
    curved = ~np.isin(form.kept_rows, form.model.linear_rows)
    if not curved.any():
        return np.zeros(0, np.intp)
    movable = _movable(point)[columns]
    return np.union1d(_out_of_reach(point, movable, curved), _underflowed(point, movable, curved))


def _underflowed(point: Point, movable: Mask, curved: Mask) -> Indices:
    """Those that are exactly flat here, and break as their variables are taken back towards 0."""
    nlp, (rows, columns), height = point.form.nlp, point.form.nlp.jacobian_structure, len(curved)
    row_values, equation = point.rows, nlp.row_lower == nlp.row_upper
    at_lower, at_upper = (
        equation | (row_values <= nlp.row_lower),
        equation | (row_values >= nlp.row_upper),
    )
    flat = (
        curved & (at_lower | at_upper) & (sums(rows, np.abs(point.jacobian) * movable, height) == 0)
    )
    entries = movable & flat[rows]
    far = np.bincount(columns[entries], minlength=len(point.z)) > 0

    origin = point.form.lift(
        point.form.model.scaled_x(np.zeros(len(point.x))), 0 * point.model_rows
    )

    def change(halvings: int) -> Vector:
        z = np.clip(
            np.where(far, origin + (point.z - origin) / 2.0**halvings, point.z),
            nlp.lower,
            nlp.upper,
        )
        with suppress(*UNDEFINED_AT_PROBE), np.errstate(all="ignore"):
            return sums(rows, entries * nlp.jacobian(z) * (z - point.z)[columns], height)
        return np.full(height, np.nan)

    found = np.zeros(height, bool)
    flat &= change(HALVINGS) != 0 if entries.any() else False
    for halvings in range(1, HALVINGS):
        if not flat.any():
            break
        moved = change(halvings)
        found |= (
            flat
            & (np.abs(moved) < UNDERFLOWING)
            & ((at_lower & (moved < 0)) | (at_upper & (moved > 0)))
        )
        flat &= moved == 0
    return np.flatnonzero(found)


def _out_of_reach(point: Point, movable: Mask, curved: Mask) -> Indices:
    """Those whose residual no short step removes."""
    form, (rows, columns) = point.form, point.form.nlp.jacobian_structure
    nlp, height = form.nlp, len(point.rows)
    binding = (point.rows < nlp.row_lower) | (point.rows > nlp.row_upper)
    binding |= nlp.row_lower == nlp.row_upper
    own = form.model.typical.rows[form.kept_rows]
    entries = point.jacobian * point.scales[columns]
    movable = movable & binding[rows]
    faded = movable & (entries != 0) & (np.abs(entries) < FADED * own[rows])
    faded &= curved[rows]
    if faded.any():
        change = point.curvature_estimates.jacobian * point.scales[columns]
        # What fades changes with its own size, unlike a product whose other factor is nearly zero.
        alike = (change > np.abs(entries) / 2) & (change < np.abs(entries) / SHORT)
        alike &= change < FADED * own[rows] / PROBE_LENGTHS[0]
        faded &= alike | (np.abs(entries) < UNDERFLOWING * own[rows])  # probes may overflow there
    if not faded.any():
        return np.zeros(0, np.intp)

    # A pair's side that counts as zero must not make up for a row.
    z, row_values = np.where(_movable(point), point.z, point.settled), point.rows
    with suppress(*UNDEFINED_AT_PROBE), np.errstate(all="ignore"):
        row_values = nlp.rows(z)
    residual = (np.clip(row_values, nlp.row_lower, nlp.row_upper) - row_values) * binding

    # Could the other derivatives remove the residuals?
    kept = movable & ~faded
    size = np.maximum(maxima(rows[kept], np.abs(entries[kept]), height), FADED * own)
    values = entries[kept] / size[rows[kept]]
    step = least_squares(rows[kept], columns[kept], values, (height, len(point.z)))(residual / size)
    left = np.abs(residual - size * sums(rows[kept], values * step[columns[kept]], height))
    terms = sums(rows, np.abs(point.jacobian * z[columns]), height)
    within_reach = SHORT * sums(rows[faded], np.abs(entries[faded]), height)
    helped = np.bincount(rows[kept & (entries != 0)], minlength=height) > 0
    noise = ROUNDING * terms + 1e-6 * size * helped * np.abs(residual / size).max()
    return np.flatnonzero((sums(rows, faded * 1.0, height) > 0) & (left > within_reach + noise))


def _movable(point: Point) -> Mask:
    nlp, pairs = point.form.nlp, point.form.pairs
    movable = np.minimum(point.z - nlp.lower, nlp.upper - point.z) > 0
    sides = pairs.sides(point.z) / point.near[pairs.index]
    movable[pairs.index[sides <= sides[::-1]]] = False
    return movable
