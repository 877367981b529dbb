"""The one form of a discrete problem: clients choose among priced sites, or use a free fallback."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, sums_by
from streamufl.solver.assignment import Assignment
from streamufl.solver.at_sites.links import Links, link_runs, rates_of
from streamufl.solver.at_sites.problem import nearest_site
from streamufl.solver.spaces import Space


class Market(NamedTuple):
    """Sites and clients are rows of the space. Costs count only the distance beyond each client's floor."""

    space: Space
    sites: Ints
    prices: Floats
    clients: Ints
    weights: Floats
    closest: Ints  # For each client, the position of its nearest site,
    floors: Floats  # the distance to that,
    fallbacks: Floats  # and the distance to a free facility, which may be infinite.
    counted: Flags  # Of these sites, exactly
    quota: int = 0  # so many must open.
    limit: float = np.inf  # No trip is longer.
    penalty: float = np.inf  # The fallback that stands for staying unreached, where that may be unavoidable.
    capacities: Floats | None = None
    split: bool = False

    @property
    def on_points(self) -> bool:
        return self.sites is self.clients

    @property
    def uniform(self) -> bool:
        """Is there a site on every client, at one price, and nothing else to observe?"""
        return self.on_points and not self.quota and self.limit == np.inf and not np.ptp(self.prices)

    def capped(self, distances: Floats) -> Floats:
        """What each client travels if the nearest open site is that far."""
        return np.where(distances <= self.limit, np.minimum(distances, self.fallbacks), self.fallbacks)

    def travel(self, solution: Assignment) -> float:
        """What the clients that it reaches pay above their floors."""
        rows = solution.distances < self.penalty
        return float(self.weights[rows] @ (solution.distances - self.floors)[rows])

    def priced(self, opened: Ints) -> Assignment:
        """The solution that opens these positions in `sites`, less the idle ones that are not counted.

        A client that uses its fallback has that distance, but the label of the nearest open site.
        """
        labels, distances = nearest_site(self.space, self.clients, self.sites[opened])
        distances = self.capped(distances)
        used = sums_by(labels + 1, self.weights * (distances < self.fallbacks), len(opened) + 1)[1:] > 0
        if not (kept := used | self.counted[opened]).all():
            return self.priced(opened[kept])
        cost = self.prices[opened].sum() + self.weights @ (distances - self.floors)
        return Assignment(float(cost), opened, labels.clip(0), distances)

    def among(self, rows: Ints, weights: Floats) -> "Market":
        """Only these clients, with new weights."""
        return self._replace(
            clients=self.clients[rows],
            weights=weights,
            closest=self.closest[rows],
            floors=self.floors[rows],
            fallbacks=self.fallbacks[rows],
        )

    def links(self, sites: Ints, radii: Floats, unit: float) -> Iterator[Links]:
        """Link those positions in `sites` to the clients that are nearer than their radii."""
        rates, radii = rates_of(self.weights, unit), np.minimum(radii, np.nextafter(self.limit, np.inf))
        return link_runs(self.space, self.sites[sites], self.clients, radii, rates, self.floors)


def uniform_market(space: Space, opening_cost: float) -> Market:
    """Every point is a client, and a site at the same price."""
    rows, count = space.everyone, len(space)
    fallbacks = np.full(count, np.inf) if space.fallbacks is None else space.fallbacks
    prices = np.full(count, float(opening_cost))
    return Market(
        space, rows, prices, rows, space.weights, rows, np.zeros(count), fallbacks, np.zeros(count, bool)
    )


class _Priced(Protocol):
    @property
    def cost(self) -> float: ...


Priced = TypeVar("Priced", bound=_Priced)


def cheapest(*solutions: Priced) -> Priced:
    return min(solutions, key=lambda solution: solution.cost)
