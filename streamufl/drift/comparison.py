"""What `compare` answers."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.estimate.estimate import Estimate
from streamufl.estimate.locator import Locator
from streamufl.solver.outcome import Table

# The gains and the losses that `to_dict` lists.
LISTED = 10
# In ranking them, a change of this many margins counts half.
DOUBTED_MARGINS = 2


def ranked(changes: Floats, margins: Floats) -> Ints:
    """The rows that gained, by how much. A gain is discounted as far as chance could explain it."""
    rows = np.flatnonzero(changes > 0)
    gains, doubts = changes[rows], DOUBTED_MARGINS * margins[rows]
    return rows[np.argsort(-(gains**3) / (gains**2 + doubts**2), kind="stable")]


class Change(NamedTuple):
    """One facility's share of the load on each side."""

    facility: int  # Its number in the plan for both sides together.
    name: str
    place: tuple[float, ...] | None  # None in a projection.
    before_share: float
    after_share: float
    change: float
    margin: float  # Chance and the sketches' noise keep the change within this, 95% of the time.
    before_facility: int | None  # The nearest facility of the plan for the earlier side alone.


@dataclass(frozen=True, eq=False)
class Comparison:
    """How the load shifted between the facilities of one plan for both sides together.

    Attributes:
        moved_share: The share of the load that would have to change facility to turn the earlier shares into
            the later ones, from 0 to 1. A change in volume alone moves nothing.
        chance_share: About what `moved_share` would be if only chance and the sketches' noise were at work.
        p_value: At most this often would two samples of one distribution differ so clearly.
        kept_cost: What the plan for the earlier side would cost, if it served the later side.
        saving: How much less a new plan would cost. Both are None if the old plan is not wholly known, or
            has capacities or a distance limit.
        advice: What limits this comparison, or None.
        before, after, both: The estimates of each side and of their sum, whose facilities are compared.
        facilities: The place of each, or None in a projection.
        facility_table: Columns for each of those: `facility`, `name`, `before_weight`, `after_weight`, and
            the other fields of `Change` but its place. `before_facility` is -1 where it is unknown.
    """

    moved_share: float
    chance_share: float
    p_value: float
    kept_cost: float | None
    saving: float | None
    advice: str | None
    before: Estimate = field(repr=False)
    after: Estimate = field(repr=False)
    both: Estimate = field(repr=False)
    facilities: Floats | None = field(repr=False)
    facility_table: Table = field(repr=False)
    _locator: Locator = field(repr=False)

    @property
    def gains(self) -> list[Change]:
        """The facilities whose share grew, those that gained most beyond chance first."""
        return self._largest(self.facility_table["change"])

    @property
    def losses(self) -> list[Change]:
        """Likewise for those whose share fell."""
        return self._largest(-self.facility_table["change"])

    def assign(self, points: Any, *, return_distances: bool = False) -> Ints | tuple[Ints, Floats]:
        """As `Estimate.assign`, for the facilities that are compared."""
        numbers, distances = self._locator.assign(points)
        return (numbers, distances) if return_distances else numbers

    def to_dict(self) -> dict[str, Any]:
        """The figures, the first ten gains and losses, and the three estimates, ready for JSON."""
        plain = {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.repr}
        changes = {
            name: [each._asdict() for each in getattr(self, name)[:LISTED]] for name in ("gains", "losses")
        }
        return plain | changes | {name: getattr(self, name).to_dict() for name in ("before", "after", "both")}

    def _largest(self, amounts: Floats) -> list[Change]:
        return [self._change(row) for row in ranked(amounts, self.facility_table["margin"])]

    def _change(self, row: int) -> Change:
        known = {name: self.facility_table[name].item(row) for name in Change._fields if name != "place"}
        known["place"] = None if self.facilities is None else tuple(self.facilities[row].tolist())
        known["before_facility"] = None if known["before_facility"] < 0 else known["before_facility"]
        return Change(**known)
