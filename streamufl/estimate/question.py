"""What a sketch is asked."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Rows
from streamufl.solver.sites import Siting


class Question(NamedTuple):
    """Any points here are in the same space as the points that the question is put to."""

    opening_cost: float
    epsilon: float
    siting: Siting | None = None
    previous: Floats | None = None  # Facilities that should stay where they are if they are about right.
    km_per_unit: float | None = None  # If the points lie on the globe.

    @property
    def anywhere(self) -> bool:
        """Whether a point can always have a facility of its own."""
        return self.siting is None or self.siting.anywhere

    def ceilings(self, weights: Floats) -> Floats:
        """The most that points of these weights pay for a unit of weight."""
        return self.opening_cost / weights if self.anywhere else np.full(len(weights), np.inf)

    def dearer(self, factor: float) -> "Question":
        siting = self.siting and self.siting._replace(own_costs=self.siting.own_costs * factor)
        return self._replace(opening_cost=self.opening_cost * factor, siting=siting)

    def moved(self, move: Callable[[Floats], Rows]) -> "Question":
        """The same question in another space."""
        siting = self.siting and self.siting._replace(points=move(self.siting.points))
        return self._replace(siting=siting, previous=None if self.previous is None else move(self.previous))
