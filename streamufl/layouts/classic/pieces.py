"""Splits the weight of each record into pieces, each of which is sampled at one depth."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.geometry.projection import project
from streamufl.layouts.batch import ID_BITS, Records
from streamufl.layouts.classic.layout import ClassicLayout
from streamufl.layouts.tables.lanes import DEPTHS
from streamufl.native.classic import Pieces, record_rows


def pieces_of(layout: ClassicLayout, block: Records, depths: Ints) -> Pieces:
    points, counts, tags = block
    settings = layout.settings
    if layout.grid_dim < layout.dim:
        points = project(points, layout.grid_dim, layout.quantum, settings.seed)
    grain = max(1, round(1 / (settings.weight_step or 1)))
    owners = counts[:0]  # Left empty while each point is a single piece.
    if tags.max() >> ID_BITS > grain:
        rows, _ = record_rows(layout.records.native, block.points, tags)
        owners, counts, depths = _split(block, rows[:, -1], grain)
    return Pieces(points, owners, counts, depths, 1 / settings.opening_cost, layout.shift)


def _split(block: Records, fingerprints: Ints, grain: int) -> tuple[Ints, Ints, Ints]:
    """Spread each tagged record's weight over depths, as if it were that many points sampled apart.

    A record of weight w leaves about w * 2^-i at depth i or deeper, in whole grains, so heavier records go
    deeper. One of a grain or less, or without a tag, goes whole to the depth that its fingerprint draws.
    Returns the row, count and depth of every piece.
    """
    weights = np.where(block.tags == 0, np.abs(block.counts), block.tags >> ID_BITS)
    grains = np.where(block.tags == 0, weights, np.minimum(weights, grain))
    owners = np.flatnonzero(block.counts)
    left, pieces = weights[owners], []
    for depth in range(DEPTHS):
        deeper = _kept(weights[owners], grains[owners], fingerprints[owners], depth + 1)
        here = np.flatnonzero(left > deeper)
        copies = block.counts[owners[here]] // weights[owners[here]]
        pieces.append((owners[here], (left - deeper)[here] * copies, np.full(len(here), depth)))
        owners, left = owners[deeper > 0], deeper[deeper > 0]
        if not len(owners):
            break
    owners, counts, depths = map(np.concatenate, zip(*pieces, strict=True))
    return owners, counts, depths


def _kept(weights: Ints, grains: Ints, fingerprints: Ints, depth: int) -> Ints:
    """The weight at `depth` or deeper, rounded up or down to whole grains as the fingerprint says."""
    draws = (fingerprints >> 10) * 2.0**-53
    whole_grains = np.ceil(weights / grains * 2.0**-depth - draws).astype(np.int64)
    return whole_grains * grains * (depth < DEPTHS)
