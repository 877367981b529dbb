"""A plan beside its alternatives: what losing each facility would cost, and what today's network does."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.errors import InputError
from streamufl.solver.at_sites.choice import choose
from streamufl.solver.at_sites.problem import Choice, Problem, nearest_site
from streamufl.solver.spaces import Space
from streamufl.solver.terms import Terms

# Under capacities each alternative is an assignment problem of its own, solved with this effort.
EFFORT = 0.2


class Alternatives(NamedTuple):
    """`sites` are rows of the space, and the methods take positions in them. No answer is in money."""

    space: Space
    sites: Ints
    existing_count: int
    capacities: Floats | None
    terms: Terms

    def assignment(self, opened: Ints) -> Choice:
        """Raises InputError if these sites cannot serve the demand."""
        problem = Problem(
            self.space,
            self.sites[opened],
            np.zeros(len(opened)),
            existing_count=len(opened),
            max_distance=self.terms.max_distance,
            capacities=None if self.capacities is None else self.capacities[opened],
            split=self.terms.split,
        )
        return choose(problem, effort=EFFORT)

    def losses(self, opened: Ints) -> Floats:
        """As in `Openings`. Infinity if demand would be stranded. Under capacities, NaN for new ones."""
        closed = np.setdiff1d(np.arange(self.existing_count), opened)
        if self.capacities is not None:
            return self._losses_under_capacities(opened, closed)
        customers = np.flatnonzero(self.space.weights)
        if not len(opened) or not len(customers):
            return np.zeros(len(opened) + len(closed))
        labels, distances = self.space.nearest(customers, self.sites[opened], 2)
        first, second = (
            distances[:, 0],
            distances[:, 1] if len(opened) > 1 else np.full(len(customers), np.inf),
        )
        limit = self.terms.limit
        rows = first <= limit
        customers, labels, first, second = customers[rows], labels[rows, 0], first[rows], second[rows]
        weights = self.space.weights[customers]
        detours = np.where(second <= limit, second, np.inf) - first
        gains = [
            weights @ np.maximum(first - nearest_site(self.space, customers, self.sites[[site]])[1], 0)
            for site in closed
        ]
        return np.append(sums_by(labels, weights * detours, len(opened)), gains)

    def today(self, reached: Floats) -> float:
        """The travel of so much of each row's weight to the existing facilities, however far they are."""
        today = self._replace(space=self.space.weighing(reached), terms=Terms(split=self.terms.split))
        return today._travel(np.arange(self.existing_count))[1]

    def _losses_under_capacities(self, opened: Ints, closed: Ints) -> Floats:
        losses = np.full(len(opened) + len(closed), np.nan)
        if not self.existing_count:
            return losses
        unreached, travel = self._travel(opened)
        for position in np.flatnonzero(opened < self.existing_count):
            stranded, longer = self._travel(np.delete(opened, position))
            losses[position] = math.inf if stranded > unreached * (1 + 1e-9) else max(longer - travel, 0)
        losses[len(opened) :] = [max(travel - self._travel(np.append(opened, site))[1], 0) for site in closed]
        return losses

    def _travel(self, opened: Ints) -> tuple[float, float]:
        """The unreached weight and the travel of the rest, or infinities if these sites cannot serve."""
        if not len(opened):
            return (math.inf, math.inf) if self.space.weights.any() else (0.0, 0.0)
        try:
            choice = self.assignment(opened)
        except InputError:
            return math.inf, math.inf
        return float(choice.unreached.sum()), choice.cost
