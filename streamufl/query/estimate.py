"""What a sketch answers."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from streamufl.arrays import Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """A UFL value, and how far it can be trusted.

    Attributes:
        value: The estimate.
        lower, upper: A 95% interval, calibrated by measurement and not proven.
        meets_epsilon: Whether the interval lies inside value * (1 ± epsilon).
        facility_count: Facilities in the solution behind the value; an estimate where `facilities` is None.
        points: The live weight.
        method: "exact" if the sketch held every point, else "ladder", "parts" or "sample".
        advice: Why epsilon is not met and what would help, or None if it is met.
        facilities: A row for each, in the caller's space, or None where the sketch cannot know them.
        facility_weights: The weight that each of those serves.
    """

    value: float
    lower: float
    upper: float
    meets_epsilon: bool
    facility_count: int
    points: float
    opening_cost: float
    epsilon: float
    method: str
    advice: str | None
    facilities: Floats | None = field(repr=False)
    facility_weights: Floats | None = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """All but the two arrays, ready for JSON."""
        return {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.repr}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        return all(np.array_equal(value, vars(other)[name]) for name, value in vars(self).items())
