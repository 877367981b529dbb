"""Make bids feasible at every place in up to three dimensions, by branch and bound over boxes."""

from streamufl.arrays import Floats
from streamufl.native import solve

DIMS = 3
# A box's estimate is refined to within this share of an opening cost. The bound loses about 1.5 times as
# much, and a tenth of it takes about twice as long.
LEAST_TOLERANCE = 1e-4
TOLERANCE_PER_POINT = 1e-9


def feasible_bids(points: Floats, rates: Floats, bids: Floats, *, discrete: bool) -> Floats:
    """The bids, lowered until no place is offered more than 1 + 1e-9 opening costs.

    Bids are distances. With `discrete` the places are the points, which should be in spatial order. A box
    that is offered too much is split until its estimate is within tolerance; then its clients' bids fall.
    """
    tolerance = max(LEAST_TOLERANCE, TOLERANCE_PER_POINT * len(points))
    return solve.feasible_bids(points, rates, bids, bool(discrete), tolerance)
