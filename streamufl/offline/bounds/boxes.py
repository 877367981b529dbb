"""Make bids feasible at every place in up to three dimensions, by branch and bound over boxes.

A client at x that bids v offers a place c its rate times max(0, v - |x - c|). Putting the tangent plane at a
box's centre in place of the distance can only raise that, and makes the total convex in c. So no place in
the box is offered more than its best corner, and that estimate errs only by the square of the box's width.
"""

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.geometry.vectors import add_in_any_order
from streamufl.jit import inline, kernel

DIMS = 3
Point = tuple[float, float, float]
# The rows of the table of clients, after the coordinates.
RATE, BID, ROW = 3, 4, 5
# A box's estimate is refined to within this share of an opening cost. The bound loses about 1.5 times as
# much, and a tenth of it takes about twice as long.
LEAST_TOLERANCE = 1e-4
TOLERANCE_PER_POINT = 1e-9
# Boxes waiting at once: enough to halve each axis from 1e100 down to the least float.
STACK = 5000
# Distances are shortened by this share of their inputs, which covers their rounding.
ROUNDING = 1e-14


def feasible_bids(points: Floats, rates: Floats, bids: Floats, *, discrete: bool) -> Floats:
    """The bids, lowered until no place is offered more than 1 + 1e-9 opening costs.

    Bids are distances. With `discrete` the places are the points, which should be in spatial order. A box
    that is offered too much is split until its estimate is within tolerance; then its clients' bids fall.
    """
    tolerance = max(LEAST_TOLERANCE, TOLERANCE_PER_POINT * len(points))
    places = np.zeros((len(points), DIMS))
    places[:, : points.shape[1]] = points
    clients = np.ascontiguousarray(np.vstack([places.T, rates, bids, np.arange(len(bids))]))
    boxes, ranges = np.empty((STACK, 2, DIMS)), np.empty((STACK, 3), np.int64)
    # Some best facility for any set of clients lies within their bounding box.
    boxes[0], ranges[0] = (places.min(axis=0), places.max(axis=0)), (len(points), 0, len(places))
    _search(clients, places if discrete else places[:0], boxes, ranges, np.empty((4, len(points))), tolerance)
    lowered = np.empty_like(bids)
    lowered[clients[ROW].astype(np.int64)] = np.maximum(clients[BID], 0)
    return lowered


@kernel
def _search(
    clients: Floats, places: Floats, boxes: Floats, ranges: Ints, planes: Floats, tolerance: float
) -> None:
    """Work off a stack of boxes. Each has a count of leading clients in reach, and a run of places."""
    top = 0
    while top >= 0:
        box, (count, first, last) = boxes[top], ranges[top]
        if len(places):
            _enclose(places, first, last, box)
        count = _gather(clients, count, box, planes)
        centre = _flatten(clients, count, box, planes)
        least, most = np.inf, 0.0
        for corner in range(8):
            if _is_corner(box, corner):
                offer = _offer(clients, count, planes, corner)
                least, most = min(least, offer), max(most, offer)
        # A centre that is no place says nothing of the places around it.
        known = min(least, centre) if len(places) else centre
        if most - max(1.0, known) > tolerance and (last - first > 1 if len(places) else _halve(boxes, top)):
            middle = (first + last) // 2
            ranges[top, 0], ranges[top, 2] = count, middle
            top += 1
            ranges[top, 0], ranges[top, 1], ranges[top, 2] = count, middle, last
            continue
        for corner in range(8 * (most > 1 + 1e-9)):
            if _is_corner(box, corner):
                _lower(clients, count, planes, corner)
        top -= 1


@kernel
def _enclose(places: Floats, first: int, last: int, box: Floats) -> None:
    """Fit the box to a run of places."""
    for axis in range(DIMS):
        low = high = places[first, axis]
        for place in range(first, last):
            low, high = min(low, places[place, axis]), max(high, places[place, axis])
        box[0, axis], box[1, axis] = low, high


@kernel
def _halve(boxes: Floats, top: int) -> bool:
    """Cut the top box across its widest axis that floats can still cut, if any, and push the upper half."""
    widest, cut, width = -1, 0.0, 0.0
    for axis in range(DIMS):
        low, high = boxes[top, 0, axis], boxes[top, 1, axis]
        boxes[top + 1, 0, axis], boxes[top + 1, 1, axis] = low, high
        if low < (low + high) / 2 < high and high - low > width:
            widest, cut, width = axis, (low + high) / 2, high - low
    if widest >= 0:
        boxes[top, 1, widest] = boxes[top + 1, 0, widest] = cut
    return widest >= 0


@inline
def _gap(clients: Floats, j: int, low: Point, high: Point) -> float:
    """The distance from a client to a box."""
    x, y, z = clients[0, j], clients[1, j], clients[2, j]
    x, y, z = (
        x - min(max(x, low[0]), high[0]),
        y - min(max(y, low[1]), high[1]),
        z - min(max(z, low[2]), high[2]),
    )
    return np.sqrt(x * x + y * y + z * z) * (1 - ROUNDING)


@inline
def _ends(box: Floats) -> tuple[Point, Point]:
    """A box's lowest and highest corners, as values that stay in registers."""
    return (box[0, 0], box[0, 1], box[0, 2]), (box[1, 0], box[1, 1], box[1, 2])


@kernel
def _gather(clients: Floats, count: int, box: Floats, planes: Floats) -> int:
    """Among the leading `count` clients, move those whose bids reach the box to the front, and count them."""
    low, high = _ends(box)
    for j in range(count):
        planes[0, j] = clients[BID, j] - _gap(clients, j, low, high)
    front, back = 0, count - 1
    while front <= back:
        if planes[0, front] > 0:
            front += 1
        elif planes[0, back] <= 0:
            back -= 1
        else:
            for row in range(ROW + 1):
                clients[row, front], clients[row, back] = clients[row, back], clients[row, front]
            front, back = front + 1, back - 1
    return front


@kernel
def _flatten(clients: Floats, count: int, box: Floats, planes: Floats) -> float:
    """Put a plane under each client's distance, and return what the box's centre is offered.

    A plane is its height at the centre and its rise from there to each face. A client inside the box's
    sphere, or whose bid is small beside it, gets a level one.
    """
    low, high = _ends(box)
    wide, deep, tall = (high[0] - low[0]) / 2, (high[1] - low[1]) / 2, (high[2] - low[2]) / 2
    radius, total = np.sqrt(wide * wide + deep * deep + tall * tall), 0.0
    for j in range(count):
        x, y, z = low[0] - clients[0, j] + wide, low[1] - clients[1, j] + deep, low[2] - clients[2, j] + tall
        distance = np.sqrt(x * x + y * y + z * z)
        total = add_in_any_order(total, clients[RATE, j] * max(0.0, clients[BID, j] - distance))
        tangent, gap = min(distance, clients[BID, j]) > radius, _gap(clients, j, low, high)
        slope = 1 / distance if tangent else 0.0
        planes[0, j], planes[1, j], planes[2, j] = x * slope * wide, y * slope * deep, z * slope * tall
        planes[3, j] = distance * (1 - ROUNDING) if tangent else gap
    return total


@inline
def _is_corner(box: Floats, corner: int) -> bool:
    """A corner's bits choose the upper face of each axis. A flat axis has none."""
    low, high = _ends(box)
    return corner & ((low[0] == high[0]) + 2 * (low[1] == high[1]) + 4 * (low[2] == high[2])) == 0


@inline
def _height(planes: Floats, j: int, corner: int) -> float:
    """A client's plane at a corner."""
    x, y, z = 2.0 * (corner & 1) - 1, (corner & 2) - 1.0, (corner & 4) / 2 - 1
    return planes[3, j] + x * planes[0, j] + y * planes[1, j] + z * planes[2, j]


@kernel
def _offer(clients: Floats, count: int, planes: Floats, corner: int) -> float:
    """What a corner is offered, going by the planes."""
    total = 0.0
    for j in range(count):
        total = add_in_any_order(
            total, clients[RATE, j] * max(0.0, clients[BID, j] - _height(planes, j, corner))
        )
    return total


@kernel
def _lower(clients: Floats, count: int, planes: Floats, corner: int) -> None:
    """Shrink the offers to a corner by one factor, until they add up to one opening cost."""
    total = _offer(clients, count, planes, corner)
    for j in range(count * (total > 1)):
        height = _height(planes, j, corner)
        clients[BID, j] = min(clients[BID, j], height + (clients[BID, j] - height) / total)
