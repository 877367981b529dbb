"""Which rows are the same point."""

import numpy as np

from streamufl.arrays import Floats, Ints


def distinct_rows(points: Floats) -> tuple[Ints, Ints]:
    """The first row of each distinct point, sorted by the points' bytes, and each row's place among them."""
    keys = np.add(points, 0.0, order="C").view(f"V{8 * points.shape[1]}").ravel()  # -0.0 becomes 0.0.
    _, first, copies = np.unique(keys, return_index=True, return_inverse=True)
    return first, copies
