"""The one form of a discrete problem: clients choose among priced sites, or use a free fallback."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.solver.assignment import Assignment
from streamufl.solver.at_sites.links import Links, link_runs, rates_of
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

    @property
    def on_points(self) -> bool:
        return self.sites is self.clients

    @property
    def uniform(self) -> bool:
        """Is there a site on every client, at one price?"""
        return self.on_points and not np.ptp(self.prices)

    def priced(self, opened: Ints) -> Assignment:
        """The solution that opens these positions in `sites`, less the idle ones.

        A client that uses its fallback has that distance, but the label of the nearest open site.
        """
        labels, distances = nearest_site(self.space, self.clients, self.sites[opened])
        used = sums_by(labels + 1, self.weights * (distances < self.fallbacks), len(opened) + 1)[1:] > 0
        if not used.all():
            return self.priced(opened[used])
        distances = np.minimum(distances, self.fallbacks)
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
        rates = rates_of(self.weights, unit)
        return link_runs(self.space, self.sites[sites], self.clients, radii, rates, self.floors)


def uniform_market(space: Space, opening_cost: float) -> Market:
    """Every point is a client, and a site at the same price."""
    rows, count = space.everyone, len(space)
    fallbacks = np.full(count, np.inf) if space.fallbacks is None else space.fallbacks
    prices = np.full(count, float(opening_cost))
    return Market(space, rows, prices, rows, space.weights, rows, np.zeros(count), fallbacks)


def nearest_site(space: Space, clients: Ints, sites: Ints) -> tuple[Ints, Floats]:
    """Each client's position in `sites` and its distance; -1 and infinity if it can reach none."""
    if not len(sites):
        return np.full(len(clients), -1), np.full(len(clients), np.inf)
    labels, distances = space.nearest(clients, sites)
    return np.where(distances[:, 0] < np.inf, labels[:, 0], -1), distances[:, 0]


def cheapest(*solutions: Assignment) -> Assignment:
    return min(solutions, key=lambda solution: solution.cost)
