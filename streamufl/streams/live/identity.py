"""What makes two events the same record: the point, and with an id, that id and the weight."""

import numpy as np

from streamufl.arrays import Words
from streamufl.events import Events
from streamufl.native.geometry import digest_rows


def record_names(events: Events) -> Words:
    """Two words for each event. Checkpoints hold them."""
    parts = [events.points.astype(np.float64, copy=False) + 0.0]  # Adding zero turns -0.0 into 0.0.
    if events.ids is not None:
        parts += [events.ids.view(np.float64), np.abs(events.signed_weights)]
    return digest_rows(np.ascontiguousarray(np.column_stack(parts)).view(np.uint64))
