"""The area nearest to each facility, and colours that tell neighbours apart."""

import numpy as np
from scipy.spatial import Voronoi

from streamufl.arrays import Floats, Ints
from streamufl.pictures.wording import DEMAND_COLOURS

# Four corners, this many times the facilities' extent away, close the outer areas.
FAR = 200


def service_areas(places: Floats, extent: float, numbers: Ints) -> tuple[list[Floats], Ints]:
    """Each place's Voronoi cell, and its colour, which follows its number unless a neighbour has that."""
    centre, span = places.mean(axis=0), max(extent, np.ptp(places, axis=0).max())
    corners = FAR * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    cells = Voronoi(np.vstack([(places - centre) / span, corners]))
    regions = [cells.regions[region] for region in cells.point_region[: len(places)]]
    borders = cells.ridge_points[(cells.ridge_points < len(places)).all(axis=1)]
    return [centre + span * cells.vertices[region] for region in regions], _coloured(borders, numbers)


def _coloured(borders: Ints, numbers: Ints) -> Ints:
    """A planar graph always has nodes of at most five neighbours. Those are coloured after all the rest."""
    palette, count = len(DEMAND_COLOURS), len(numbers)
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for one, other in borders.tolist():
        neighbours[one].append(other)
        neighbours[other].append(one)
    order: list[int] = []
    is_left = np.ones(count, bool)
    while is_left.any():
        degrees = np.bincount(borders[is_left[borders].all(axis=1)].ravel(), minlength=count)
        easy = np.flatnonzero(is_left & (degrees < palette))
        order, is_left[easy] = [*easy.tolist(), *order], False
    colours = [-1] * count
    for node in order:
        taken = {colours[other] for other in neighbours[node]}
        wishes = ((numbers[node] + step) % palette for step in range(palette))
        colours[node] = next(colour for colour in wishes if colour not in taken)
    return np.array(colours, np.int64)
