"""The linear relaxation of a model, solved as an auction.

Each client bids. What a bid exceeds a link's cost by is offered to that site. While no site is offered more
than its price, the bids are a feasible dual, and their sum is a lower bound. A site opens further
while it is offered too much; a client bids more while the open sites under its bid add up to less than one.
Where a count is fixed, the counted sites cost a premium more, which rises while too many of them are open.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats
from streamufl.native.solve import cover, offers, trim_bids
from streamufl.solver.at_sites.links import Links
from streamufl.solver.at_sites.model import Model

# Rounds of the auction. Half as many lose about 0.1% of the bound, and three times as many gain 0.02%.
ROUNDS = 100
# The most that a bid changes in the first round and in the last: large steps travel, small ones settle.
STEPS = (0.07, 0.005)
# Where sites have their own prices, bids start further from their goal. Few links can afford more rounds,
# and a distance limit needs them: one remote client may have to raise its bid to a site's whole price.
PRICED_STEPS, FEW_LINKS = (0.2, 0.004), 20_000
# A site's step times a bid's step. More makes the two swing against each other; less is sluggish.
COUPLING = 0.2
# Openings, as shares of the first one: none falls below the floor, and a dormant one covers no client.
FLOOR, DORMANT = 1e-4, 1e-3
# Dormant sites that are offered too little are looked at once in so many rounds.
REVIEW = 5
# The premium moves by a bid's step once the openings miss the count by this share. Less makes it swing.
MISCOUNT = 0.25


class Relaxation(NamedTuple):
    bids: Floats
    openings: Floats
    premium: float
    prices: Floats  # With the premium, and no lower than 0.

    def bound(self, model: Model) -> float:
        """A lower bound on the model. It trims the bids in place."""
        trim(model.links, self.bids, self.prices)
        return float(self.bids.sum() + self.offset(model))

    def offset(self, model: Model) -> float:
        """What to add to a bound at these prices, for one that holds at the true prices and count."""
        counted = model.market.prices[model.market.counted] / model.unit + self.premium
        return float(counted.clip(max=0).sum() - self.premium * model.market.quota)


def auction(model: Model) -> Relaxation:
    """Nearly optimal bids under their ceilings, and how far each site is open. Neither is quite feasible."""
    links, prices, ceilings, uniform = model.links, model.prices, model.ceilings, model.market.uniform
    rounds = ROUNDS * (
        3 if model.market.limit < np.inf or (not uniform and len(links.ends) < FEW_LINKS) else 1
    )
    steps = np.geomspace(*(STEPS if uniform else PRICED_STEPS), rounds)
    active = sites = np.arange(links.rows)
    first = 3 / np.maximum(3, np.diff(links.starts))
    openings, bids = first.copy(), np.minimum(model.shares, ceilings)
    mean_openings, mean_bids = np.zeros_like(openings), np.zeros_like(bids)
    counted, quota, scales = model.market.counted[model.sites], model.market.quota, prices
    premium = mean_premium = model.premium
    for turn, step in enumerate(steps):
        awake = active[openings[active] > DORMANT * first[active]]
        covered = cover(links, awake, openings, bids.astype(np.float32))  # Precise enough to steer by.
        growth = 1 + step * np.maximum(1 - covered, -1, dtype=np.float64)
        bids = np.minimum(bids * growth, ceilings)

        if quota:
            weights = np.minimum(openings[counted], 1)
            level = max(1e-9, float(weights @ abs(model.prices[counted] + premium) / weights.sum()))
            move = step * level * float(np.clip((weights.sum() / quota - 1) / MISCOUNT, -1, 1))
            premium += move
            prices = model.prices + (premium + move) * counted
            scales = np.where(counted, np.maximum(prices, level / 10), prices)
            mean_premium += (premium - mean_premium) / (1 + turn / 8)

        # Sites answer the bids of one step ahead, which damps the swing between the two.
        active = active if turn % REVIEW else sites
        ahead = np.minimum(bids * growth, ceilings).astype(np.float32)
        excess = (offers(links, active, ahead) - prices[active]) / scales[active]
        push = np.clip(COUPLING / step * excess, -1, 1)
        openings[active] = np.clip(openings[active] * np.exp(push), FLOOR * first[active], 1.5)
        active = active[(push > -0.5) | (openings[active] > DORMANT * first[active])]

        mean_bids += (bids - mean_bids) / (1 + turn / 8)
        mean_openings[active] += openings[active] * (2 * turn >= rounds)
    prices = (model.prices + mean_premium * counted).clip(0) if quota else prices
    return Relaxation(mean_bids, mean_openings / (rounds // 2), mean_premium, prices)


def trim(links: Links, bids: Floats, prices: Floats) -> None:
    """Lower bids in place until no site is offered more than its price, the worst site first."""
    totals = offers(links, np.arange(links.rows), bids) / prices.clip(1e-100)
    overpaid = np.flatnonzero(totals > 1)
    trim_bids(links, overpaid[totals[overpaid].argsort()[::-1]], prices, bids)
