"""An answer at one moment, and the flat shapes that show it on a page."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import Voronoi

from streamufl.arrays import Floats, Ints
from streamufl.geometry.copies import distinct_rows
from streamufl.geometry.earth import to_cartesian, to_degrees
from streamufl.pictures.wording import readable
from streamufl.solver import assign
from streamufl.streams.tracker import Moment

# The sphere of Web Mercator, in metres, and the latitude at which its maps end.
RADIUS, TOP = 6_378_137, 85.05
# The first view is this many of the page's whole-number steps wide: detail on zooming, against digits.
STEPS = 20_000
# The first view leaves out up to this share of the weight on each side, if that shrinks it by half: shows the
# bulk, against showing every stray.
STRAY_SHARE = 0.005


class Scene(NamedTuple):
    headline: dict[str, str]
    table: dict[str, np.ndarray] | None
    facilities: Floats | None
    demand: tuple[Floats, Floats] | None
    moment: Moment | None = None

    @property
    def is_map(self) -> bool:
        """More than two coordinates have no true map."""
        return (
            self.facilities is not None
            and self.demand is not None
            and self.facilities.shape[1] <= 2
            and len(self.demand[0]) > 0
        )


class Flattening(NamedTuple):
    middle: float | None  # The longitude around which a globe is cut open.
    origin: list[float]
    step: float
    box: Floats

    def flat(self, points: Floats) -> Floats:
        if self.middle is None:
            return np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
        north = np.arcsinh(np.tan(np.radians(points[:, 0].clip(-TOP, TOP))))
        return RADIUS * np.column_stack([np.radians(around(points[:, 1], self.middle)), north])

    def whole(self, flat: Floats) -> Ints:
        return np.rint((flat - self.origin) / self.step).astype(np.int64)


def middle_longitude(points: Floats) -> float:
    """Where to centre a map: on Greenwich, unless the points straddle the date line."""
    middle = to_degrees(to_cartesian(points).mean(axis=0, keepdims=True))[0, 1]
    return middle if np.ptp(around(points[:, 1], middle)) < 0.75 * np.ptp(around(points[:, 1], 0)) else 0.0


def around(longitudes: Floats, middle: float) -> Floats:
    return (longitudes - middle + 180) % 360 - 180 + middle


def first_view(dots: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The corners of the box to show."""
    shares = [STRAY_SHARE, 1 - STRAY_SHARE]
    low, high = np.quantile(dots, shares, axis=0, weights=weights, method="inverted_cdf")
    margin = 0.1 * (high - low)
    if 0 < (high - low).max() < np.ptp(dots, axis=0).max() / 2:
        return low - margin, high + margin
    return dots.min(axis=0), dots.max(axis=0)


def resampled(points: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """At most `count` distinct points, drawn evenly by weight, that stand for all."""
    first, copies = distinct_rows(points)
    points, weights = points[first], np.bincount(copies, weights).astype(np.float64)
    if len(points) <= count:
        return points[weights > 0], weights[weights > 0]
    total = np.cumsum(weights)
    rows, hits = np.unique(
        total.searchsorted((np.arange(count) + 0.5) * total[-1] / count), return_counts=True
    )
    return points[rows], hits * (total[-1] / count)


def flattening(scene: Scene, geo: bool) -> Flattening:
    assert scene.demand is not None
    points, weights = scene.demand
    flatten = Flattening(middle_longitude(points) if geo else None, [0, 0], 1, np.zeros((2, 2)))
    box = np.array(first_view(flatten.flat(points), weights))
    span = np.ptp(box, axis=0).max() or 1000.0
    return flatten._replace(
        origin=box[0].tolist(), step=span / STEPS, box=box + np.array([[-0.02], [0.02]]) * span
    )


def drawn(scene: Scene, flatten: Flattening | None, most_dots: int) -> dict[str, Any]:
    """What the page's script needs, with places as whole steps from the origin."""
    table = scene.table or dict.fromkeys(
        ("facility", "name", "existing", "weight", "mean_distance"), np.zeros(0)
    )
    sites = {
        "number": table["facility"].tolist(),
        "name": table["name"].tolist(),
        "existing": table["existing"].tolist(),
        "load": [float(f"{load:.6g}") for load in table["weight"]],
        "distance": ["" if math.isnan(mean) else readable(mean) for mean in table["mean_distance"]],
    }
    frame: dict[str, Any] = {"headline": list(scene.headline.items()), "sites": sites}
    if flatten is None or scene.facilities is None or scene.demand is None or not scene.is_map:
        return frame
    points, weights = resampled(*scene.demand, most_dots)
    measured = np.asarray if flatten.middle is None else to_cartesian
    places = flatten.flat(scene.facilities)
    return frame | {
        "places": flatten.whole(places).T.tolist(),
        "dots": flatten.whole(flatten.flat(points)).T.tolist(),
        "homes": assign(measured(points), measured(scene.facilities))[0].tolist(),
        "sizes": np.rint(np.clip(2 * np.sqrt(weights / weights.mean()), 2, 9) + (len(points) < 3000))
        .astype(int)
        .tolist(),
        "areas": [flatten.whole(area).T.tolist() for area in _service_areas(places, flatten.box)],
    }


def _service_areas(places: Floats, box: Floats) -> list[Floats]:
    """Each facility's Voronoi cell. Four far corners close the outer ones."""
    low, high = np.minimum(places.min(axis=0), box[0]), np.maximum(places.max(axis=0), box[1])
    centre, span = (low + high) / 2, (high - low).max()
    corners = 4 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    cells = Voronoi(np.vstack([(places - centre) / span, corners]))
    return [
        centre + span * cells.vertices[cells.regions[region]] for region in cells.point_region[: len(places)]
    ]
