"""What the engine for given sites is asked, and what it answers."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.solver.spaces import Space

# Distances are computed in several ways, so one that equals `max_distance` may come out this much above it.
LIMIT_ROUNDING = 1e-9


class Problem(NamedTuple):
    """Leave the least weight unreached, and then pay least for open sites and for weight times distance.

    Attributes:
        space: The customers are its rows that have weight. A weight is also a demand on capacity.
        sites: Rows of the space, the `existing_count` existing facilities first.
        prices: What each site costs if it is open.
        may_close: Whether existing facilities may close. Free ones never do.
        count: Exactly so many of the other sites open.
        max_distance: No trip is longer. If None, demand that cannot be served is an error.
        capacities: The most weight that each site may serve.
        split: Whether a customer may use several sites.
        fewest: Without a `count`, open as few new sites as possible, whatever that costs.
    """

    space: Space
    sites: Ints
    prices: Floats
    existing_count: int = 0
    may_close: bool = False
    count: int | None = None  # type: ignore[assignment]
    max_distance: float | None = None
    capacities: Floats | None = None
    split: bool = False
    fewest: bool = False

    @property
    def limit(self) -> float:
        return np.inf if self.max_distance is None else self.max_distance * (1 + LIMIT_ROUNDING)


class Flows(NamedTuple):
    """Who is served where, in order of customer, with each customer's largest flow first."""

    customers: Ints
    facilities: Ints  # Positions in `Choice.opened`.
    weights: Floats
    distances: Floats


class Choice(NamedTuple):
    """A plan. Its two bounds are proven, and are trivial unless they were asked for."""

    opened: Ints  # Ascending positions in `Problem.sites`.
    cost: float
    lower_bound: float  # No plan that reaches as much costs less; under `fewest`, none with as many sites.
    flows: Flows
    unreached: Floats  # For each row of the space, the weight that is not served.
    least_unreached: float  # Every plan leaves this much weight unreached.


def nearest_site(space: Space, clients: Ints, sites: Ints, limit: float = np.inf) -> tuple[Ints, Floats]:
    """Each client's position in `sites` and its distance; -1 and infinity if it can reach none."""
    if not len(sites) or not len(clients):
        return np.full(len(clients), -1), np.full(len(clients), np.inf)
    labels, distances = space.nearest(clients, sites)
    reached = distances[:, 0] <= min(limit, np.finfo(float).max)
    return np.where(reached, labels[:, 0], -1), np.where(reached, distances[:, 0], np.inf)
