"""Which rows are the same point."""

import numpy as np

from streamufl.arrays import Ints, Rows


def distinct_rows(points: Rows) -> tuple[Ints, Ints]:
    """The first row of each distinct point, sorted by the points' bytes, and each row's place among them."""
    keys = (
        np.add(points, 0, order="C").view(f"V{points.itemsize * points.shape[1]}").ravel()
    )  # -0.0 becomes 0.0.
    _, first, copies = np.unique(keys, return_index=True, return_inverse=True)
    return first, copies
