"""Nets: points more than a radius apart that leave no point farther than that radius from one of them."""

from collections.abc import Iterator

import numpy as np

from streamufl.arrays import Ints
from streamufl.native.solve import independent_set
from streamufl.solver.spaces import Space

# Points in the first batch. Batches double, so more means fewer passes and more pairs within a batch.
FIRST_BATCH = 64


def net(space: Space, rows: Ints, radius: float) -> Ints:
    """The greedy net of `rows`, in their order. It is quick when that order is random."""
    chosen, waiting = [], np.ones(len(rows), bool)
    for span in _batches(len(rows)):
        batch = rows[span][waiting[span]]
        if len(batch):
            pairs = space.within(batch, batch, radius)
            chosen.append(batch[independent_set(len(batch), pairs)])
            later = span.stop + np.flatnonzero(waiting[span.stop :])
            waiting[later] = space.nearest(rows[later], chosen[-1])[1][:, 0] > radius
    return np.concatenate([rows[:0], *chosen])


def first_within(space: Space, centres: Ints, radius: float) -> Ints:
    """For each point, the position of the first centre within `radius`, or len(centres) if there is none."""
    first = np.full(len(space), len(centres))
    for span in _batches(len(centres)):
        waiting = np.flatnonzero(first == len(centres))
        if len(waiting):
            pairs = space.within(waiting, centres[span], radius)
            np.minimum.at(first, waiting[pairs[:, 0]], span.start + pairs[:, 1])
    return first


def _batches(count: int) -> Iterator[slice]:
    start = 0
    while start < count:
        yield slice(start, start := 2 * start + FIRST_BATCH)
