"""Local search on a few neighbouring facilities at a time: the better search in few dimensions."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, plain
from streamufl.geometry.neighbours import nearby
from streamufl.native.solve import Network, first_facilities
from streamufl.solver.anywhere.demand import Demand

# The first solution halves the points by so many rounds of 2-means, on a sample of about this size. More of
# either turn the cut further towards a gap.
CUT_ROUNDS, CUT_SAMPLE = 2, 128
# A round that changes the number of facilities by over this share is not counted, so that a poor start
# recovers. There are at most this many such rounds.
LARGE_CHANGE = 0.3
EXTRA_ROUNDS = 8


class Intensity(NamedTuple):
    """How hard one round searches. To settle is to alternate between connecting points and moving sites."""

    sweeps: int  # The most passes over the facilities; after the first, only over patches that gained.
    patch_size: int  # Facilities in a patch: more let a change spread further, at a cost in proportion.
    trials: int  # Changes tried in a visit.
    boldness: float  # The chance that a trial makes one more move before it settles.
    patience: float  # A trial is given up once this many steps like its last would not make it the best.
    tolerance: float  # Settling ends once a step gains under this share of what the points pay.
    may_round: bool = True  # Patches may be priced in single precision, which is several times as fast.
    spare_sites: int = 3  # The most facilities that one visit can add. With 0, none closes either.
    max_steps: int = 60  # Of one settling.
    # One Weiszfeld step in three is plain, and lands on a tight cluster at once. The others are stretched by
    # this factor, and cross even demand faster. Any factor below 2 still descends.
    stretch: float = 1.9
    # A split parts two sites by this share of the way to a point. In many dimensions a site opened right on a
    # point attracts no other, so splits are what adds facilities there.
    split_step: float = 0.3
    notable_gain: float = 0.02  # The opening costs that a visit must gain to earn its patch another.


QUICK = Intensity(sweeps=5, patch_size=7, trials=3, boldness=0.0, patience=4.0, tolerance=3e-4)
GLANCE = QUICK._replace(sweeps=1, patch_size=2, trials=0)
USUAL = QUICK._replace(trials=6)
THOROUGH = Intensity(sweeps=7, patch_size=10, trials=8, boldness=0.25, patience=6.0, tolerance=1e-4)
# Moves each facility onto the geometric median of its points.
SETTLE_ONLY = GLANCE._replace(patch_size=1, tolerance=1e-6, may_round=False)


def schedule(effort: float) -> tuple[int, Intensity]:
    """How many rounds of which plan an effort buys. A thorough round takes twice as long as a usual one."""
    if effort < 0.5:
        return 1, QUICK if effort > 0 else GLANCE
    return (round(2 * effort), USUAL) if effort < 3 else (round(effort), THOROUGH)


def search_patches(
    demand: Demand,
    start: Floats | None,
    opening_cost: float,
    effort: float,
    seed: int,
    keep_count: bool = False,
) -> Floats:
    """Each round finds every point's two nearest facilities anew, since the search lets them go stale."""
    demand = demand._replace(points=plain(demand.points, np.float64))
    facilities = (
        first_facilities(demand, opening_cost, CUT_ROUNDS, CUT_SAMPLE, seed) if start is None else start
    )
    rounds, plan = schedule(effort)
    plan = plan._replace(spare_sites=0) if keep_count else plan
    for turn in range(1, 1 + rounds + EXTRA_ROUNDS):
        network = Network(demand, facilities, nearby(demand.points, facilities, 2)[0])
        network.search(opening_cost, plan, seed ^ turn << 48)
        before, facilities = len(facilities), network.facilities()
        rounds -= abs(len(facilities) - before) <= 2 + LARGE_CHANGE * before
        if rounds == 0:
            break
    network.search(opening_cost, SETTLE_ONLY, seed)
    return network.facilities()
