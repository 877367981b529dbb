"""How to view a grid that wraps around, and how many of its neighbours are false.

A compact sketch keeps coordinates modulo a period, so two points a whole period apart look near. In general
position that almost never happens, as all axes would have to wrap together. It does happen when one column
has a much larger scale than the others. Two lanes can tell the cases apart: the coarse cells, whose period
is twice as long, and the witnesses, which do not wrap.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from streamufl import factors
from streamufl.arrays import Ints, Rows
from streamufl.geometry.neighbours import nearest
from streamufl.layouts.compact.rows import Decoded
from streamufl.summary import Sample
from streamufl.view import View

# The most points that are compared with each other.
PROBES = 1000
# A wrapped axis is unrolled at an empty gap of at least 1 / GAP_PARTS of its period. Cutting at a narrower
# gap might separate true neighbours.
GAP_PARTS = 32


def wrapping_view(unit: float, period: float, points: Rows) -> View:
    parts, cuts = 2 * GAP_PARTS, []
    for axis in points.T:
        taken = np.flatnonzero(np.bincount((axis * (parts / period) % parts).astype(np.intp) % parts))
        gaps = np.diff(taken, append=taken[0] + parts)
        if gaps.max() <= 2:
            return View(unit, period)
        cuts.append((taken[gaps.argmax()] + (gaps.max() + 1) / 2) * period / parts)
    return View(unit, period, np.array(cuts))


def false_neighbours(view: View, sample: Sample, coarse: Decoded, witnesses: Decoded | None) -> float:
    """The share of points whose neighbour on the grid is really far away; 1 where nothing can tell."""
    assert sample.sides is not None
    if witnesses is None and (np.ptp(sample.points, axis=0) <= 2 * sample.sides.max()).any():
        return 1.0  # A column that looks constant may really vary by multiples of both periods.
    shares = _by_coarse_cells(coarse, view.period), witnesses and _by_witnesses(view, sample, witnesses)
    return max((share for share in shares if share is not None), default=1.0)


def _by_coarse_cells(coarse: Decoded, period: float) -> float | None:
    """The share of false neighbours, from the coarse cells.

    Their period is twice as long, so they reveal only pairs that are an odd number of periods apart. That is
    half of the false pairs, so the share is doubled.
    """
    centres = coarse.centres[:PROBES].astype(np.float64)
    share = _share_far(
        centres,
        period,
        lambda others: (np.abs((centres - centres[others]) % (2 * period) - period) < period / 2).any(axis=1),
    )
    return share and min(1.0, 2 * share)


def _by_witnesses(view: View, sample: Sample, witnesses: Decoded) -> float | None:
    """The share of false neighbours, from the witnesses' true distances.

    A witness far from the origin is coarsely rounded, so its place on the grid is looked up in the sample.
    """
    assert sample.marks is not None
    marks, rows, copies = np.unique(sample.marks, return_index=True, return_counts=True)
    _, matched, kept = np.intersect1d(marks[copies == 1], witnesses.marks[:PROBES], return_indices=True)
    places = view.back(sample.points[rows[copies == 1][matched]]) / view.unit
    whole = witnesses.centres[kept].astype(np.float64)
    # Points that are a period apart on every projected axis are at least this far apart, rounding included.
    far = (view.period * math.sqrt(places.shape[1]) + witnesses.sides[kept] * math.sqrt(whole.shape[1])) / 2
    return _share_far(places, view.period, lambda others: np.linalg.norm(whole - whole[others], axis=1) > far)


def _share_far(places: Rows, period: float, is_far: Callable[[Ints], Any]) -> float | None:
    """Among the places with a close neighbour on the wrapped grid, the share for which `is_far` holds.

    None if there are too few such places to tell.
    """
    if len(places) < factors.LEAST_SAMPLE:
        return None
    circles = View(period=period).unwrapped(places.copy())
    labels, distances = nearest(circles, circles, 2)
    others = np.where(labels[:, 0] == np.arange(len(places)), labels[:, 1], labels[:, 0])
    has_neighbour = distances[:, 1] < factors.NEIGHBOURLY * period * math.sqrt(places.shape[1] / 2) / math.pi
    return (
        float(is_far(others)[has_neighbour].mean()) if has_neighbour.sum() >= factors.LEAST_SAMPLE else None
    )
