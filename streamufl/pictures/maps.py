"""Sites over demand, as the flat shapes of a square map."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.geometry.earth import RADIUS_KM, to_cartesian, to_degrees
from streamufl.pictures.areas import service_areas
from streamufl.pictures.demand import Demand
from streamufl.pictures.wording import percent
from streamufl.solver import assign

# The latitude at which Web Mercator's maps end.
TOP = 85.05
# A map is this many whole-number steps wide: detail on zooming, against digits.
STEPS = 20_000
# The first view leaves out up to this share of the weight on each side, if that shrinks it by half: shows the
# bulk, against showing every stray. It never leaves out a site.
STRAY_SHARE = 0.005
# The close view leaves out this share on each side. It is offered if it is so many times smaller.
CLOSE_SHARE, CLOSE_ZOOM = 0.04, 3
# Areas are drawn if they give the right facility for this share of the weight. With capacities, or over a
# continent, they may not.
AREAS_AGREE = 0.98
# In pixels: the smallest and the largest marker, a line of a label, a letter of it, and a phone's map.
SMALLEST, LARGEST, LINE, LETTER, NARROWEST = 7, 24, 14, 7, 320
# So many markers have a label, of at most so many letters.
MOST_LABELS, MOST_LETTERS = 300, 24
_SIDES, _DIRECTIONS = ("east", "west", "north", "south"), np.array([[1, 0], [-1, 0], [0, -1], [0, 1]])


class Square(NamedTuple):
    """In flat coordinates, where y grows downwards. On the globe they are kilometres at the equator."""

    left: float
    top: float
    side: float

    @classmethod
    def around(cls, places: Floats) -> "Square":
        low, high = places.min(axis=0), places.max(axis=0)
        side = 1.16 * float((high - low).max()) or 1.0
        left, top = ((low + high - side) / 2).tolist()
        return cls(left, top, side)

    def shares(self, places: Floats) -> Floats:
        return (places - self[:2]) / self.side

    def path(self, places: Floats, step: str) -> str:
        """SVG path data, with `step` formatted for each move to the next place."""
        moves = np.diff(np.rint(STEPS * self.shares(places)).astype(np.int64), axis=0, prepend=0)
        return step * len(moves) % tuple(moves.ravel().tolist())


class Marker(NamedTuple):
    """It stands for the table's row of the same index. Its place is in shares of the map."""

    x: float
    y: float
    size: float
    label: str = ""
    side: str = ""
    room: float = 0  # The label covers nothing once the map is this many pixels wide.


class Map(NamedTuple):
    square: Square
    close: Square | None
    dots: list[tuple[str, int, str]]  # Colour, width and path.
    areas: list[tuple[int, str]]
    markers: list[Marker]
    scale: tuple[float, float]  # The bar's length, and its share of the map's width.
    remark: str
    has_unreached: bool


def middle_longitude(points: Floats) -> float:
    """Where to centre a map: on Greenwich, unless the points straddle the date line."""
    middle = to_degrees(to_cartesian(points).mean(axis=0, keepdims=True))[0, 1]
    return middle if np.ptp(around(points[:, 1], middle)) < 0.75 * np.ptp(around(points[:, 1], 0)) else 0.0


def around(longitudes: Floats, middle: float) -> Floats:
    return (longitudes - middle + 180) % 360 - 180 + middle


def first_view(dots: Floats, weights: Floats, sites: Floats) -> Floats:
    """Places to keep in view: every site, and the demand but for far strays."""
    bulk = _bulk(dots, weights, STRAY_SHARE)
    has_strays = 0 < np.ptp(bulk, axis=0).max() < np.ptp(dots, axis=0).max() / 2
    return np.vstack([bulk if has_strays else dots, sites])


def drawn(
    dots: Demand,
    facilities: Floats,
    numbers: Ints,
    sites: Floats,
    loads: Floats,
    labels: list[str],
    geo: bool,
) -> Map:
    """The `facilities` own the dots' homes, and the `sites` get markers whose areas follow their loads."""
    middle = middle_longitude(np.vstack([dots.points, sites])) if geo else None
    points, owners, marked = (_flat(rows, middle) for rows in (dots.points, facilities, sites))
    square = Square.around(first_view(points, dots.weights, np.vstack([marked, owners])))
    close = Square.around(bulk := _bulk(points, dots.weights, CLOSE_SHARE))
    colours, areas = np.full(len(points), "plain", object), []
    if dots.homes is not None and len(owners):
        cells, palette = service_areas(owners, square.side, numbers)
        colours = np.array([*(f"c{colour}" for colour in palette), "unreached"], object)[dots.homes]
        is_wrong = (dots.homes >= 0) & (assign(points, owners)[0] != dots.homes)
        if len(owners) > 1 and np.average(~is_wrong, weights=dots.weights) >= AREAS_AGREE:
            paths = ("m" + square.path(cell, " %d %d") + "z" for cell in cells)
            areas = list(zip(palette.tolist(), paths, strict=True))
    shares = square.shares(points)
    strays = dots.weights[((shares < 0) | (shares > 1)).any(axis=1)].sum() / dots.weights.sum()
    remark = f"Of the demand, {percent(strays)} lies far off, and may be out of view. "
    width = square.side / (math.cosh((square.top + square.side / 2) / RADIUS_KM) if geo else 1)
    power = 10.0 ** math.floor(math.log10(width / 4))
    length = max(digit * power for digit in (1, 2, 5) if digit == 1 or digit * power <= width / 4)
    return Map(
        square,
        close if np.ptp(bulk, axis=0).any() and CLOSE_ZOOM * close.side < square.side else None,
        _dot_paths(square, points, dots.weights, colours),
        areas,
        _markers(square.shares(marked), loads, labels),
        (length, length / width),
        dots.remark + remark * bool(strays),
        "unreached" in colours,
    )


def _flat(points: Floats, middle: float | None) -> Floats:
    if middle is None:
        return np.pad(points, ((0, 0), (0, 2 - points.shape[1]))) * (1.0, -1.0)
    north = np.arcsinh(np.tan(np.radians(points[:, 0].clip(-TOP, TOP))))
    return RADIUS_KM * np.column_stack([np.radians(around(points[:, 1], middle)), -north])


def _bulk(dots: Floats, weights: Floats, share: float) -> Floats:
    return np.quantile(dots, [share, 1 - share], axis=0, weights=weights, method="inverted_cdf")


def _dot_paths(
    square: Square, points: Floats, weights: Floats, colours: np.ndarray
) -> list[tuple[str, int, str]]:
    """One path for each colour and width. Dots go in the order of rows, so that the moves compress well."""
    usual = np.clip(30 / len(points) ** 0.27, 2, 7)
    widths = np.rint(usual * np.clip(np.sqrt(weights / np.median(weights)), 0.7, 2.5)).astype(np.int64)
    order = np.lexsort((points[:, 0], np.floor(100 * square.shares(points)[:, 1])))
    points, widths, colours = points[order], widths[order], colours[order]
    return [
        (colour, width, square.path(points[(colours == colour) & (widths == width)], "m%d %dh0"))
        for width, colour in sorted(set(zip(widths.tolist(), colours, strict=True)), reverse=True)
    ]


def _markers(places: Floats, loads: Floats, labels: list[str]) -> list[Marker]:
    """Each label in turn takes the side on which it is soonest clear of all markers and earlier labels."""
    largest = np.clip(100 / math.sqrt(max(len(places), 1)), 1.8 * SMALLEST, LARGEST)
    sizes = SMALLEST + (largest - SMALLEST) * np.sqrt(loads / (loads.max(initial=0) or 1))
    markers = [Marker(x, y, size) for (x, y), size in zip(places.tolist(), sizes.tolist(), strict=True)]
    anchors, numbered = (
        places[:MOST_LABELS],
        np.flatnonzero([text.isdigit() for text in labels[:MOST_LABELS]]),
    )
    # Each box's middle, in pixels from its anchor, and half its width and height.
    boxes = np.outer(sizes[:MOST_LABELS] / 2, [0, 0, 1, 1])
    for index, text in enumerate(labels[:MOST_LABELS]):
        text = text if len(text) <= MOST_LETTERS else text[: MOST_LETTERS - 1] + "…"
        half = np.array([LETTER * len(text) + 6, LINE]) / 2
        middles = _DIRECTIONS * (half + sizes[index] / 2)
        gaps = anchors - places[index]
        reach = half + boxes[:, 2:] - np.sign(gaps) * (boxes[:, :2] - middles[:, None])
        needed = (reach / np.maximum(abs(gaps), 1e-9)).min(axis=2)
        needed[:, index] = 0
        if not text.isdigit():  # A name may cover the marker of a mere number.
            needed[:, numbered] = 0
        to_edge = np.where(_DIRECTIONS < 0, places[index], 1 - places[index])
        to_edge[_DIRECTIONS[:, 0] == 0, 0] = min(places[index, 0], 1 - places[index, 0])
        rooms = np.maximum(needed.max(axis=1), ((abs(middles) + half) / to_edge).max(axis=1))
        side = int(np.maximum(rooms, NARROWEST).argmin())
        markers[index] = markers[index]._replace(label=text, side=_SIDES[side], room=rooms[side])
        anchors, boxes = np.vstack([anchors, places[index]]), np.vstack([boxes, [*middles[side], *half]])
    return markers
