"""What a sketch is asked."""

from typing import NamedTuple

from streamufl.arrays import Floats


class Question(NamedTuple):
    """Any points here are in the sketch's own space."""

    opening_cost: float
    epsilon: float
    start: Floats | None = None  # Facilities for the search to begin at.
