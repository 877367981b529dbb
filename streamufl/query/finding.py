"""One method's answer, with an itemised account of what it may have got wrong."""

import math
from enum import Enum
from typing import NamedTuple

from streamufl.arrays import Floats

# Standard deviations to each side in a 95% interval.
NORMAL_QUANTILE = 1.96
# A sample of rate p has 95% odds of meeting anything that there are this many times 1/p of.
UNSEEN = 3


class Cause(Enum):
    """A source of error, and how to put it to a user."""

    SOLVER = "the solver may not have found the best facilities"
    CELLS = "the cells that fit in memory are coarse"
    SAMPLE = "too few of the points fit in memory"
    REGIONS = "too few regions fit in memory"
    REPEATS = "heavy weights or repeated points starve the sample"
    PROJECTION = "the projection distorts distances"


class Doubt(NamedTuple):
    """The truth may lie `below` or `above` the value for this cause, give or take a standard deviation."""

    cause: Cause
    below: float = 0.0
    above: float = 0.0
    deviation: float = 0.0

    @property
    def size(self) -> float:
        return max(self.below, self.above) + NORMAL_QUANTILE * self.deviation


class Finding(NamedTuple):
    method: str
    value: float
    facility_count: float
    doubts: list[Doubt]
    # In the sketch's own space, with the weight that each serves.
    facilities: Floats | None = None
    facility_weights: Floats | None = None
    # The connection cost, split among the coordinates by their squares.
    cost_by_axis: Floats | None = None

    def interval(self) -> tuple[float, float]:
        """Biases add up, and noises add in squares."""
        noise = NORMAL_QUANTILE * math.hypot(*(doubt.deviation for doubt in self.doubts))
        below, above = sum(doubt.below for doubt in self.doubts), sum(doubt.above for doubt in self.doubts)
        return self.value - below - noise, self.value + above + noise

    def error(self) -> float:
        """The interval's longer side, relative to the value."""
        lower, upper = self.interval()
        return max(self.value - lower, upper - self.value) / self.value if self.value else math.inf
