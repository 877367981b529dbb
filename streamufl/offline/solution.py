"""What `solve` answers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from streamufl.arrays import Floats, Ints

_REPORTED = ("cost", "lower_bound", "gap", "facility_count", "points", "opening_cost", "discrete", "method")


@dataclass(frozen=True, eq=False)
class Solution:
    """Facilities, what they cost, and how much cheaper any others could be.

    Attributes:
        cost: The opening costs plus every point's weighted distance to its facility.
        lower_bound: Proven: no facilities cost less. If `discrete`, none on input points do.
        facilities: A row of coordinates for each. Under a matrix or a function, the same as `sites`.
        sites: If `discrete`, the input row that each facility stands on; otherwise None.
        facility_weights: The weight that each facility serves.
        labels: For each point, the index of its nearest facility; -1 if no point has weight.
        distances: For each point, how far that is.
    """

    cost: float
    lower_bound: float
    opening_cost: float
    method: str
    facilities: np.ndarray = field(repr=False)
    sites: Ints | None = field(repr=False)
    facility_weights: Floats = field(repr=False)
    labels: Ints = field(repr=False)
    distances: Floats = field(repr=False)

    @property
    def gap(self) -> float:
        """The cost is at most 1 + gap times the optimum."""
        return self.cost / self.lower_bound - 1 if self.cost else 0.0

    @property
    def facility_count(self) -> int:
        return len(self.facilities)

    @property
    def points(self) -> float:
        """The total weight."""
        total = float(self.facility_weights.sum())
        return int(total) if total.is_integer() else total

    @property
    def discrete(self) -> bool:
        return self.sites is not None

    def to_dict(self) -> dict[str, Any]:
        """All but the arrays, ready for JSON."""
        return {name: getattr(self, name) for name in _REPORTED}
