"""Seeded problems in the manner of the published benchmark families, for trying instances nobody tuned on."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from replay.offline.program import matrix_problem
from streamufl.arrays import Flags, Floats
from streamufl.solver.at_sites.problem import Problem

Rng = np.random.Generator


def graph_median(rng: Rng, nodes: int, count: int) -> Problem:
    """Shortest paths in a sparse random graph, as in OR-Library's p-median problems."""
    lengths, edges = np.zeros((nodes, nodes)), nodes**2 // 50
    lengths[np.arange(nodes - 1), np.arange(1, nodes)] = rng.integers(1, 101, nodes - 1)
    lengths[*rng.integers(nodes, size=(2, edges))] = rng.integers(1, 101, edges)
    return matrix_problem(shortest_path(lengths, directed=False), 0, count=count)


def _planar(rng: Rng, customers: int, sites: int) -> Floats:
    return cdist(rng.random((customers, 2)), rng.random((sites, 2)))


def warehouses(rng: Rng, customers: int, sites: int, ratio: float, split: bool = True) -> Problem:
    """Larger sites cost less per unit, and all together hold `ratio` times the demand."""
    demands, room = rng.integers(5, 36, customers) * 1.0, rng.uniform(10, 160, sites)
    prices = rng.uniform(0, 90, sites) + rng.uniform(100, 110, sites) * np.sqrt(room)
    room = np.ceil(room * ratio * demands.sum() / room.sum())
    return matrix_problem(10 * _planar(rng, customers, sites), prices, demands, capacities=room, split=split)


def depots(rng: Rng, customers: int, sites: int, ratio: float) -> Problem:
    """Single source, with costs that do not grow with demand and are about as large as the prices."""
    demands = rng.integers(10, 51, customers) * 1.0
    room = np.ceil(rng.uniform(0.6, 1.4, sites) * ratio * demands.sum() / sites)
    table = 600 * _planar(rng, customers, sites) / demands[:, None]
    return matrix_problem(table, rng.uniform(300, 700, sites), demands, capacities=room)


def tight(rng: Rng, customers: int, sites: int) -> Problem:
    """Single source, with random costs, high prices, and about three customers to a site."""
    demands, room = rng.integers(10, 30, customers) * 1.0, rng.integers(30, 120, sites) * 1.0
    room = np.ceil(room * max(1, 1.4 * demands.sum() / room.sum()))
    table = rng.integers(100, size=(customers, sites)) / demands[:, None]
    return matrix_problem(table, room * rng.uniform(4, 8, sites), demands, capacities=room)


def full_median(rng: Rng, nodes: int, count: int) -> Problem:
    """A single-source p-median problem whose sites are 90% full."""
    points, demands = rng.integers(100, size=(nodes, 2)), rng.integers(1, 21, nodes) * 1.0
    table, room = np.floor(cdist(points, points)) / demands[:, None], np.ceil(demands.sum() / count / 0.9)
    return matrix_problem(table, 0, demands, count=count, capacities=np.full(nodes, room))


def _covering(rng: Rng, linked: Flags) -> Problem:
    """Links cost 0 to 4, sites 3,000, and a missing link far more. The sites come in random order."""
    table = np.where(linked, rng.integers(5, size=linked.shape), 1e5)
    return matrix_problem(table[:, rng.permutation(table.shape[1])], 3000)


def gap(rng: Rng, kind: str) -> Problem:
    """Ten random links for each customer (A), for each site (B), or for both (C)."""
    linked = rng.random((100, 100)).argsort(axis=1) < 10
    if kind == "C":
        linked = (np.arange(100)[:, None] - np.arange(100)) % 100 < 10
        for one, other, left, right in rng.integers(100, size=(200_000, 4)):
            if linked[one, left] and linked[other, right] and not (linked[one, right] or linked[other, left]):
                linked[np.ix_([one, other], [left, right])] ^= True
    return _covering(rng, linked.T | np.diag(~linked.any(axis=0)) if kind == "B" else linked)


def projective_plane(rng: Rng, order: int) -> Problem:
    """Only the `order` + 1 lines through one point cover the plane cheaply."""
    span = range(order)
    points = np.array([(0, 0, 1), *((0, 1, z) for z in span), *((1, y, z) for y in span for z in span)])
    return _covering(rng, points @ points.T % order == 0)


def chessboard(rng: Rng, side: int) -> Problem:
    """Kings on a torus, of which one in nine squares' worth suffice."""
    squares = np.array(list(product(range(side), repeat=2)))
    return _covering(rng, ((squares[:, None] - squares + 1) % side <= 2).all(axis=2))


def perfect_code(rng: Rng, bits: int) -> Problem:
    """Corners of a cube, each covering its neighbours."""
    corners = np.array(list(product((0, 1), repeat=bits)))
    return _covering(rng, cdist(corners, corners, "cityblock") <= 1)


def stations(rng: Rng, customers: int, sites: int, reach: float, count: int | None = None) -> Problem:
    """A distance limit in the plane, with high prices or with too few sites to reach everyone."""
    weights = rng.integers(1, 100, customers) * 1.0
    prices = 0 if count else weights.sum() * reach / 4
    return matrix_problem(_planar(rng, customers, sites), prices, weights, max_distance=reach, count=count)


FAMILIES: dict[str, dict[str, Callable[[Rng], Problem]]] = {
    "count": {
        f"graph, {nodes} nodes, k = {count}": partial(graph_median, nodes=nodes, count=count)
        for nodes, count in [(200, 10), (200, 67), (400, 40), (400, 133), (700, 70), (900, 90)]
    },
    "capacities": {
        "warehouses 100 x 50, ratio 2, split": partial(warehouses, customers=100, sites=50, ratio=2),
        "warehouses 200 x 100, ratio 5, split": partial(warehouses, customers=200, sites=100, ratio=5),
        "warehouses 60 x 30, ratio 3": partial(warehouses, customers=60, sites=30, ratio=3, split=False),
        "depots 150 x 30, ratio 2": partial(depots, customers=150, sites=30, ratio=2),
        "tight 30 x 15": partial(tight, customers=30, sites=15),
        "tight 60 x 30": partial(tight, customers=60, sites=30),
        "median, 50 nodes, k = 5": partial(full_median, nodes=50, count=5),
        "median, 100 nodes, k = 10": partial(full_median, nodes=100, count=10),
    },
    "covering": {
        **{f"gap {kind}": partial(gap, kind=kind) for kind in "ABC"},
        "projective plane 11": partial(projective_plane, order=11),
        "chessboard 12": partial(chessboard, side=12),
        "perfect code 7": partial(perfect_code, bits=7),
        "stations 1,000 x 300": partial(stations, customers=1000, sites=300, reach=0.12),
        "stations 1,000 x 300, k = 20": partial(stations, customers=1000, sites=300, reach=0.12, count=20),
    },
}
