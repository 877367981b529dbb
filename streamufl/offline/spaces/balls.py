"""Which of many balls, each with its own radius, hold a point: a tree of boxes, for few dimensions."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from streamufl.arrays import Floats, Ints
from streamufl.jit import kernel

# Balls under one leaf: more of them mean fewer boxes to test and more centres to measure.
LEAF = 8
# Matches gathered before they are handed over.
CHUNK = 1 << 20

Matches = tuple[Ints, Ints, Floats]


def spatial_order(points: Floats) -> Ints:
    """An order in which every half, quarter and so on of the points is compact."""
    return KDTree(points, leafsize=LEAF).indices


def balls_holding(points: Floats, centres: Floats, radii: Floats) -> Iterator[Matches]:
    """For runs of points: how many balls hold each strictly inside, which, and how far their centres are."""
    order = spatial_order(centres)
    centres, radii = centres[order], radii[order]
    leaves = 1 << (len(centres) // LEAF).bit_length()
    edges = np.arange(leaves + 1) * len(centres) // leaves
    extents = np.column_stack([-centres, centres, radii])
    layers = [np.maximum.reduceat(extents, edges[:-1])]
    while len(layers[-1]) > 1:
        layers.append(np.maximum(layers[-1][::2], layers[-1][1::2]))
    boxes = np.concatenate([layers[-1], *layers[::-1]])

    counts = np.empty(len(points), np.int64)
    balls, distances = np.empty(CHUNK + len(centres), np.int64), np.empty(CHUNK + len(centres))
    while len(points):
        done, found = _search(points, centres, radii, boxes, edges, counts, balls, distances)
        yield counts[:done].copy(), order[balls[:found]], distances[:found].copy()
        points = points[done:]


@kernel
def _search(
    points: Floats,
    centres: Floats,
    radii: Floats,
    boxes: Floats,
    edges: Ints,
    counts: Ints,
    balls: Ints,
    distances: Floats,
) -> tuple[int, int]:
    """Walk the tree, whose node v has the children 2v and 2v + 1, for each point until a chunk is full."""
    dim, leaves = points.shape[1], len(edges) - 1
    done = found = 0
    while done < len(points) and found <= CHUNK:
        before, node = found, 1
        while node:
            square = 0.0
            for axis in range(dim):
                at = points[done, axis]
                square += max(0.0, -boxes[node, axis] - at, at - boxes[node, dim + axis]) ** 2
            if square < boxes[node, 2 * dim] ** 2:
                if node < leaves:
                    node *= 2
                    continue
                for ball in range(edges[node - leaves], edges[node - leaves + 1]):
                    square = 0.0
                    for axis in range(dim):
                        square += (points[done, axis] - centres[ball, axis]) ** 2
                    balls[found], distances[found] = ball, np.sqrt(square)
                    found += distances[found] < radii[ball]
            while node & 1:
                node >>= 1
            node += node > 0
        counts[done] = found - before
        done += 1
    return done, found
