"""What `solve` answers."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.solver.sites import FacilityTable, existing_summary

_REPORTED = ("cost", "lower_bound", "gap", "facility_count", "points", "opening_cost", "discrete", "method")


@dataclass(frozen=True, eq=False)
class Solution:
    """Facilities, what they cost, and how much cheaper any others could be.

    Attributes:
        cost: The opening costs plus every point's weighted distance to its facility.
        lower_bound: Proven: no facilities cost less. If `discrete`, none on input points or candidates do.
        opening_cost: As given, or None if each site had its own.
        facilities: A row of coordinates for each, the existing ones first. Under a matrix or a function,
            the same as `sites`.
        sites: The candidate, or else the input row, that each new facility stands on; None if they stand
            anywhere. Under a matrix or a function, the column of every facility.
        facility_weights: The weight that each facility serves.
        labels: For each point, the index of its nearest facility; -1 if it can reach none.
        distances: For each point, how far that is.
        existing_count: How many of the facilities stood already.
        saving: What the existing facilities alone would cost more; None if there are none.
        facility_table: Columns with an entry for each facility: `facility` (its number), `name`, `existing`,
            `opening_cost`, `weight` (its load) and `mean_distance` (NaN without load).
    """

    cost: float
    lower_bound: float
    opening_cost: float | None
    method: str
    facilities: np.ndarray = field(repr=False)
    sites: Ints | None = field(repr=False)
    facility_weights: Floats = field(repr=False)
    labels: Ints = field(repr=False)
    distances: Floats = field(repr=False)
    existing_count: int = field(default=0, repr=False)
    saving: float | None = field(default=None, repr=False)
    facility_table: FacilityTable | None = field(default=None, repr=False)

    @property
    def gap(self) -> float:
        """The cost is at most 1 + gap times the optimum."""
        if not self.lower_bound:
            return math.inf if self.cost else 0.0
        return self.cost / self.lower_bound - 1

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
        return {name: getattr(self, name) for name in _REPORTED} | existing_summary(self)
