"""From a market and a solution to a model of linear size: who may connect where, and at what cost."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, sums_by
from streamufl.solver.assignment import Assignment, cost_shares, sample_by_cost
from streamufl.solver.at_sites.links import Links, joined_within, rates_of
from streamufl.solver.at_sites.market import Market
from streamufl.solver.at_sites.problem import nearest_site
from streamufl.solver.spaces import Costs, Space, spans

# Links to aim at, at 8 bytes each: so many per point, or the floor. More keep more of a crowded cluster.
LINKS_PER_POINT = 24
LINKS_FLOOR = 4e6
# A client is linked as far as this many facilities. Fewer may cut the optimum off; more are slower.
REACH = 3
# That far is measured by sample points, so many per facility: more give steadier radii and take longer.
MARKS = 3
# No client pays more than it takes to open its site alone. It may bid a little more, to push a site open.
DEAREST = 1.25


class Model(NamedTuple):
    """Some of a market's sites and clients. Each client carries the weight of those nearest to it."""

    market: Market
    unit: float  # Of all costs below: the mean price of a facility.
    sites: Ints  # Positions in the market, like `clients`.
    prices: Floats
    clients: Ints
    leaders: Ints  # For each client of the market, the position of the one that carries its weight.
    rates: Floats  # What a unit of distance costs each client.
    links: Links
    shares: Floats  # What each client pays in the solution that the model was built around.
    ceilings: Floats  # A site that a client has no link to costs it this much or more,
    fallbacks: Floats  # and typically this much.
    premium: float = 0.0  # A first guess at the surcharge on counted sites that would open the right number.

    @property
    def thinned(self) -> bool:
        market = self.market
        return len(self.sites) < len(market.sites) or len(self.clients) < int((market.weights > 0).sum())


def build_model(
    market: Market,
    known: Assignment,
    rng: np.random.Generator,
    *,
    complete: bool = False,
    cautious: bool = False,
) -> Model:
    """Model a market that has some weight. The solution given, a rough one will do, only sets the scale.

    A `complete` model has every link that an optimum could use. In a `cautious` one, a site is within the
    distance limit of a client only if it is so for all those whose weight that client carries.
    """
    weights, labels, distances = market.weights, known.labels, known.distances
    premium, prices = surcharged(market, known)
    unit, prices = float(prices.mean()), prices[: labels.max() + 1]
    shares = cost_shares(weights * (distances < market.fallbacks), labels, distances, prices)
    least = shares = np.minimum(shares, market.fallbacks)
    payments, budget = weights * np.minimum(shares, market.limit or 1), link_budget(market.space)
    marks = (market.sites[:0], 0) if complete else _marks(market, known, payments, rng)
    detail = np.inf if complete or isinstance(market.space, Costs) else budget
    while True:
        sites, kept, detail = _thinned(market, known, payments, detail, rng)
        leaders, margins = leaders_among(market, kept)
        if cautious and margins.any():
            kept, leaders, margins = _with_remote(market, kept, leaders, margins, rng)
            sites = np.union1d(sites, market.closest[kept])
        clients = np.flatnonzero(kept)
        part = market.among(clients, sums_by(leaders, weights))
        rates = rates_of(part.weights, unit)
        dearest = distances[clients] * (not market.uniform)
        dearest += DEAREST * prices[labels[clients]] / unit / rates if not market.quota else np.inf
        # A client's radius is at least what it pays now, because marks crowd where the solution is poor.
        radii = np.maximum(_radii(part, *marks), least[clients])
        radii[radii > market.limit] = np.inf
        radii, beyond = np.minimum(radii, np.minimum(dearest, part.fallbacks))
        reach = np.full(len(clients), np.inf)
        if cautious:
            np.minimum.at(reach, leaders, np.where(margins > 0, market.limit - margins, np.inf))
        limit = 2 * budget if least.any() or detail > 1 else np.inf
        links = joined_within(
            part.links(sites, np.minimum(radii, reach), unit), np.inf if detail == np.inf else limit
        )
        if links is not None:
            break
        # Too many links. Where all distances are alike the shares are to blame, and otherwise the detail.
        blamed = least.any() and market.on_points
        least, detail = least * (not blamed), detail if blamed else detail / 4
    ceilings, fallbacks = (rates * (far - part.floors).clip(0) for far in (radii, beyond))
    bids = sums_by(leaders, weights * (shares - market.floors)) / unit
    bids = np.maximum(bids, 0.01 * ceilings.clip(max=bids.mean()))  # A bid of 0 would never rise.
    prices = market.prices[sites] / unit
    return Model(
        market, unit, sites, prices, clients, leaders, rates, links, bids, ceilings, fallbacks, premium / unit
    )


def surcharged(market: Market, known: Assignment) -> tuple[float, Floats]:
    """A guess at the premium, and the positive prices that the solution's facilities have with it.

    In the plane, travel falls as the root of the count k, so one more facility saves 1 / 2k of it.
    """
    if not market.quota:
        return 0.0, market.prices[known.sites] if len(known.sites) else market.prices.min(keepdims=True)
    prices, counted = market.prices[known.sites], market.counted[known.sites]
    saving = max(known.cost - prices.sum(), 1e-6 * known.cost) / (2 * market.quota)
    premium = float(saving - prices[counted].mean())
    return premium, np.where(counted, np.maximum(prices + premium, saving / 10), prices)


def leaders_among(market: Market, kept: Flags) -> tuple[Ints, Floats]:
    """For each client, the position of its nearest among those that are kept, and how far that is."""
    leaders, dropped = (np.cumsum(kept) - 1).clip(0), np.flatnonzero(~kept & (market.weights > 0))
    margins = np.zeros(len(kept))
    leaders[dropped], margins[dropped] = nearest_site(
        market.space, market.clients[dropped], market.clients[kept]
    )
    return leaders, margins


def _with_remote(
    market: Market, kept: Flags, leaders: Ints, margins: Floats, rng: np.random.Generator
) -> tuple[Flags, Ints, Floats]:
    """Also keep some clients that are far from their leaders, and all that theirs cannot stand for."""
    kept = kept.copy()
    kept[sample_by_cost((margins / margins.max()) ** 4, leaders, 1 + int(kept.sum()) // 2, rng)] = True
    leaders, margins = leaders_among(market, kept)
    rows, free = np.flatnonzero(kept)[leaders], market.fallbacks < market.penalty
    kept |= (margins > 0) & ((market.floors[rows] + margins >= market.limit) | (free[rows] & ~free))
    return kept, *leaders_among(market, kept)


def link_budget(space: Space) -> float:
    return max(LINKS_FLOOR, LINKS_PER_POINT * len(space))


def _thinned(
    market: Market,
    known: Assignment,
    payments: Floats,
    detail: float,
    rng: np.random.Generator,
) -> tuple[Ints, Flags, float]:
    """The sites and clients to keep, and the pairs that a cluster was allowed."""
    labels, kept, offered = known.labels, market.weights > 0, np.ones(len(market.sites), bool)
    if detail < np.inf:
        homes = labels
        if not market.on_points:
            homes = nearest_site(market.space, market.sites, market.sites[known.sites])[0].clip(0)
        count = 1 + max(labels.max(), homes.max())
        sizes = np.bincount(homes, minlength=count).clip(1)
        pairs = sums_by(labels, kept, count) * sizes
        detail = min(detail, _affordable(pairs, link_budget(market.space) / REACH))
        if (crowded := pairs > detail).any():
            wanted = (detail / np.minimum(sizes, np.sqrt(detail)))[crowded].sum()
            kept &= ~crowded[labels]
            kept[sample_by_cost(payments * crowded[labels], labels, 1 + int(wanted), rng)] = True
            offered = ~(crowded & (market.on_points | (sizes**2 > detail)))[homes]
            cheap = np.flatnonzero(~offered & (market.prices < np.median(market.prices)))
            cheap = cheap[(market.prices[cheap] * rng.exponential(size=len(cheap))).argsort()[: int(wanted)]]
            offered[np.concatenate([market.closest[kept], cheap, known.sites])] = True
    return np.flatnonzero(offered), kept, detail


def _affordable(pairs: Floats, total: float) -> float:
    """The most pairs that a cluster may keep, if the clusters may keep so many between them."""
    pairs = np.sort(pairs)
    left = total - (np.cumsum(pairs) - pairs)
    return float(pairs[-1] if pairs.sum() <= total else (left / np.arange(len(pairs), 0, -1)).max())


def _marks(market: Market, known: Assignment, payments: Floats, rng: np.random.Generator) -> tuple[Ints, int]:
    """Rows that are spread as facilities are, and how many of them a client must see."""
    few = len(market.sites) * len(market.clients) <= link_budget(market.space)
    if not market.on_points:
        return market.sites[known.sites[: 0 if few else None]], REACH + 1
    return market.sites[
        sample_by_cost(payments, known.labels, MARKS * max(1, len(known.sites)), rng)
    ], MARKS * REACH


def _radii(market: Market, marks: Ints, count: int) -> Floats:
    """How far each client must look to see `count` of the marks, and twice as many."""
    radii = np.full((2, len(market.clients)), np.inf)
    for span in spans(len(market.clients), 2 * count) if len(marks) > count else ():
        near, far = market.space.nearest(market.clients[span], marks, 2 * count)[1][:, [count - 1, -1]].T
        # Sites right on the radius are linked too, unless so many tie that the fallback says it all.
        radii[:, span] = np.minimum(near * (1 + 1e-9), far), far
    return radii
