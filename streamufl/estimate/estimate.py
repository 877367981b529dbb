"""What a sketch answers."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, overload

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.errors import InputError, spelled
from streamufl.estimate.locator import Locator
from streamufl.solver.outcome import Outcome, Table


@dataclass(frozen=True, eq=False)
class Estimate(Outcome):
    """A UFL value, and how far it can be trusted. `Outcome` has the other figures.

    Attributes:
        value: The estimate.
        lower, upper: A 95% interval, calibrated by measurement and not proven.
        meets_epsilon: Whether the interval lies inside value * (1 ± epsilon).
        facility_count: Facilities in the solution behind the value; an estimate where it has only some.
        points: The live weight.
        opening_cost: None if a count was asked for without one.
        method: "exact" if the sketch held every point, or "cells" if a compact one did; else "ladder",
            "parts", "tree", "sample" or "regions".
        advice: Why epsilon is not met and what would help, or None if it is met.
        facilities: A row for each, in the caller's space, or None where the sketch cannot know them.
        facility_weights: The weight that each of those serves.
        plan_cost: What the plan would really cost, with each point sent where `assign` sends it. None without
            a plan, or where the sketch cannot tell what its projection did.
        plan_advice: If that is far above the value, why, and what would help.
        existing_count, saving, facility_table: As in `Solution`. There is a table whenever the estimate saw
            all the facilities, even if only in a projection.
        opened, closed: Given a previous estimate, the numbers of the facilities that are new and gone.
    """

    value: float
    lower: float
    upper: float
    meets_epsilon: bool
    facility_count: int
    points: float
    opening_cost: float | None
    epsilon: float
    method: str
    advice: str | None
    facilities: Floats | None = field(repr=False)
    facility_weights: Floats | None = field(repr=False)
    existing_count: int = field(default=0, repr=False)
    saving: float | None = field(default=None, repr=False)
    facility_table: Table | None = field(default=None, repr=False, compare=False)
    opened: list[int] | None = field(default=None, repr=False)
    closed: list[int] | None = field(default=None, repr=False)
    plan_cost: float | None = field(default=None, repr=False, compare=False)
    plan_advice: str | None = field(default=None, repr=False, compare=False)
    _locator: Locator | None = field(default=None, repr=False, compare=False)

    @overload
    def assign(self, points: Any, *, return_distances: Literal[False] = False) -> Ints: ...
    @overload
    def assign(self, points: Any, *, return_distances: Literal[True]) -> tuple[Ints, Floats]: ...

    def assign(self, points: Any, *, return_distances: bool = False) -> Ints | tuple[Ints, Floats]:
        """The number of each point's nearest facility, even where those live in a projected space.

        With `return_distances`, also the distance to it, which is then measured in that space.
        """
        if self._locator is None:
            raise InputError(
                "this estimate saw only some of the facilities, so it cannot assign points; "
                f"a larger {spelled('max_bytes')} or opening cost would let it see them all"
            )
        numbers, distances = self._locator.assign(points)
        return (numbers, distances) if return_distances else numbers

    def to_dict(self) -> dict[str, Any]:
        """All but the arrays, ready for JSON."""
        changes = {} if self.opened is None else {"opened": self.opened, "closed": self.closed}
        plain = {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.repr}
        plan = {name: value for name in ("plan_cost", "plan_advice") if (value := getattr(self, name))}
        return plain | self._figures(self.existing_count, self.saving) | changes | plan

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        names = (entry.name for entry in fields(self) if entry.compare)
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)
