"""Records: the distinct points themselves, as rows of [count, a code for each coordinate, fingerprint]."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.layouts.batch import Records
from streamufl.layouts.tables.lanes import Lane
from streamufl.native.classic import decode_records, record_rows


def records_from(rows: Ints, lane: Lane) -> Records:
    """Decode peeled rows, in the order of their fingerprints."""
    rows = rows.take(rows[:, -1].argsort(), axis=0)
    points, tags = decode_records(lane.native, rows)
    return Records(points, rows[:, 0].copy(), tags)


def would_peel(records: Records, lane: Lane) -> bool:
    """Whether the lane's tables would give these distinct records back, without building them."""
    rows, depths = record_rows(lane.native, records.points, records.tags)
    places = lane.native.places_of(rows[:, -1].view(np.uint64), depths).T
    while len(places):
        _, slots, loads = np.unique(places, return_inverse=True, return_counts=True)
        stuck = (loads[slots.reshape(places.shape)] > 1).all(axis=1)
        if stuck.all():
            return False
        places = places[stuck]
    return True
