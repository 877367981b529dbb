"""What a sketch is asked."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Rows
from streamufl.solver.sites import Siting
from streamufl.solver.terms import Terms


class Question(NamedTuple):
    """Any points here are in the same space as the points that the question is put to."""

    opening_cost: float  # Under a count, about what one more facility would save, which only sets the scale.
    epsilon: float
    siting: Siting | None = None
    previous: Floats | None = None  # Facilities that should stay where they are if they are about right.
    km_per_unit: float | None = None  # If the points lie on the globe.
    is_centred: bool = False  # And the origin is its centre.
    terms: Terms = Terms()
    counted_price: float = 0.0  # Under a count, what a new facility that may stand anywhere costs.
    weight: float = 0.0  # Of all the live points.

    @property
    def price(self) -> float:
        """Of a new facility that may stand anywhere."""
        return self.counted_price if self.terms.is_counted else self.opening_cost

    @property
    def resolution(self) -> float:
        """The cost that matters. Under a limit on distance, that is one light point's trip."""
        limit = self.terms.max_distance
        return min(self.opening_cost, limit) if limit else self.opening_cost

    @property
    def anywhere(self) -> bool:
        """Whether a point can always have a facility of its own."""
        return (self.siting is None or self.siting.anywhere) and not self.terms.is_counted

    def ceilings(self, weights: Floats) -> Floats:
        """The most that points of these weights pay for a unit of weight."""
        return self.opening_cost / weights if self.anywhere else np.full(len(weights), np.inf)

    def dearer(self, factor: float) -> "Question":
        siting = self.siting and self.siting._replace(own_costs=self.siting.own_costs * factor)
        return self._replace(
            opening_cost=self.opening_cost * factor, counted_price=self.counted_price * factor, siting=siting
        )

    def moved(self, move: Callable[[Floats], Rows]) -> "Question":
        """The same question in another space."""
        siting = self.siting and self.siting._replace(points=move(self.siting.points))
        return self._replace(siting=siting, previous=None if self.previous is None else move(self.previous))
