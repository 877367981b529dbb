"""How much cost a grid that wraps around may hide.

A compact sketch keeps coordinates modulo a period, so two points a whole period apart look near. In general
position that almost never happens, as all axes would have to wrap together. It does happen when one column
has a much larger scale than the others. Two lanes can tell the cases apart: the coarse cells, whose period
is twice as long, and the witnesses, which do not wrap.
"""

import math
from collections.abc import Callable

import numpy as np

from streamufl.arrays import Flags, Ints, Rows
from streamufl.estimate import factors
from streamufl.estimate.compact.reading import CompactReading
from streamufl.estimate.finding import Cause, Doubt, Finding
from streamufl.estimate.question import Question
from streamufl.estimate.view import View
from streamufl.geometry.neighbours import nearest
from streamufl.solver import assign

# Points that are priced, or compared with each other. More are steadier, and take longer.
PROBES = 1000
# Points are neighbours within this share of the distance between random places on the grid.
NEIGHBOURLY = 0.4


def wrapping_doubt(finding: Finding, reading: CompactReading, question: Question) -> Doubt:
    """At worst, each point that may have wrapped and now shares a facility needs one of its own."""
    cells, plan, opening_cost = reading.cells, finding.plan, question.opening_cost
    if question.siting:  # Nothing tells on which side of a site the points lie.
        farthest = 2 * reading.settings.reach / reading.view.unit * math.sqrt(reading.settings.dim)
        most = opening_cost * reading.most_records if question.anywhere else reading.weight * farthest
        return Doubt(Cause.WRAPPING, finding.value, most)
    suspects = np.flatnonzero(cells.sides == 2.0 ** reading.layout.grids[reading.layout.cells].coarsest)
    sharing = 1.0
    if plan is not None and plan.facilities.shape[1] == cells.centres.shape[1]:
        probed = suspects[:: 1 + len(suspects) // PROBES]
        labels, distances = assign(cells.centres[probed], plan.facilities)
        weights = cells.weights[probed]
        sharing = float(np.mean((plan.loads[labels] > weights) & (weights * distances < opening_cost)))
    count = sharing * len(suspects) / cells.rate
    return Doubt(
        Cause.WRAPPING, above=opening_cost * min(count, count * false_neighbours(reading) + factors.UNSEEN)
    )


def false_neighbours(reading: CompactReading) -> float:
    """The share of points whose neighbour on the grid is really far away; 1 where nothing can tell."""
    cells, period = reading.cells, reading.view.period
    if reading.witnesses is None and (np.ptp(cells.centres, axis=0) <= 2 * cells.sides.max()).any():
        return 1.0  # A column that seems constant may step by a multiple of both periods.
    return max(
        (
            share
            for share in (_by_coarse_cells(reading, period), _by_witnesses(reading, period))
            if share is not None
        ),
        default=1.0,
    )


def _by_coarse_cells(reading: CompactReading, period: float) -> float | None:
    """They show the half of the false neighbours that lie an odd number of periods apart."""
    centres = reading.coarse.centres[:PROBES].astype(np.float64)
    share = _share_far(
        centres,
        period,
        lambda others: (np.abs((centres - centres[others]) % (2 * period) - period) < period / 2).any(axis=1),
    )
    return share and min(1.0, 2 * share)


def _by_witnesses(reading: CompactReading, period: float) -> float | None:
    """A witness far from the origin is blurred, so its place on the grid is taken from its cell."""
    if (witnesses := reading.witnesses) is None:
        return None
    marks, rows, copies = np.unique(reading.cells.marks, return_index=True, return_counts=True)
    _, matched, kept = np.intersect1d(marks[copies == 1], witnesses.marks[:PROBES], return_indices=True)
    places = reading.view.back(reading.cells.centres[rows[copies == 1][matched]]) / reading.view.unit
    whole = witnesses.centres[kept].astype(np.float64)
    # Points that are a period apart on every projected axis are at least this far apart, blur included.
    far = period * math.sqrt(places.shape[1]) / 2 + witnesses.sides[kept] * math.sqrt(whole.shape[1]) / 2
    return _share_far(places, period, lambda others: np.linalg.norm(whole - whole[others], axis=1) > far)


def _share_far(places: Rows, period: float, is_far: Callable[[Ints], Flags]) -> float | None:
    """Of the places that have a neighbour on the grid. None if they are too few to tell."""
    if len(places) < factors.LEAST_RECORDS:
        return None
    circles = View(period=period).unwrapped(places.copy())
    labels, distances = nearest(circles, circles, 2)
    others = np.where(labels[:, 0] == np.arange(len(places)), labels[:, 1], labels[:, 0])
    has_neighbour = distances[:, 1] < NEIGHBOURLY * period * math.sqrt(places.shape[1] / 2) / math.pi
    return (
        float(is_far(others)[has_neighbour].mean()) if has_neighbour.sum() >= factors.LEAST_RECORDS else None
    )
