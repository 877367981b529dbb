"""What `solve` answers."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.solver.outcome import Outcome, Table

_REPORTED = ("cost", "lower_bound", "gap", "facility_count", "points", "opening_cost", "discrete", "method")


@dataclass(frozen=True, eq=False)
class Solution(Outcome):
    """Facilities, what they cost, and how much cheaper any others could be. `Outcome` has the other figures.

    Attributes:
        cost: The opening costs plus every point's weighted distance to its facility.
        lower_bound: Proven: no plan that meets the question, and reaches as much demand, costs less.
        opening_cost: As given, or None if there was none for all sites.
        facilities: A row of coordinates for each, the existing ones first. Under a matrix or a function,
            the same as `sites`.
        sites: The candidate, or else the input row, that each new facility stands on; None if they stand
            anywhere. Under a matrix or a function, the column of every facility.
        facility_weights: The weight that each facility serves.
        labels: For each point, the index of its facility; -1 if it can reach none. If its demand is split, of
            the one that serves most of it.
        distances: For each point, how far that is.
        existing_count: How many of the facilities stood already, and stay.
        saving: `today` less the cost; None if there are no existing facilities.
        facility_table: Columns with an entry for each facility: `facility` (its number), its coordinates,
            `name`, `existing`, `status` ("keep" or "open"), `site` (its position among the existing ones or
            the candidates, or -1), `opening_cost`, any `capacity`, `weight` (its load), `mean_distance`,
            `largest_distance`, and `loss`, the extra travel if it alone were lost. NaN is unknown.
        flows: With `split`, the columns `row`, `facility`, `weight` and `distance` of each part of a demand.
        least_unreached: Proven: every plan leaves at least this weight unreached.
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
    facility_table: Table | None = field(default=None, repr=False)
    flows: Table | None = field(default=None, repr=False)
    least_unreached: float = field(default=0.0, repr=False)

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
        total = float(self.facility_weights.sum()) + self.unreached
        whole = round(total)  # The parts of a split demand add up only to within rounding.
        return whole if total == whole or (self.flows and math.isclose(total, whole)) else total

    @property
    def discrete(self) -> bool:
        return self.sites is not None

    def to_dict(self) -> dict[str, Any]:
        """All but the arrays, ready for JSON."""
        found = {name: getattr(self, name) for name in _REPORTED} | self._figures(
            self.existing_count, self.saving
        )
        return found | ({"least_unreached": self.least_unreached} if self.unreached else {})
