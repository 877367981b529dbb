"""The paper's algorithm A: a solution within a constant factor, in a logarithmic number of passes.

Facilities are drawn in growing batches, each point in proportion to what it pays to connect, and the cheapest
prefix of batches wins. Drawing O(k) centres this way is within a constant of the best k in expectation
(Aggarwal, Deshpande and Kannan, "Adaptive Sampling for k-Means Clustering").
"""

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.solver.assignment import Assignment, no_demand, priced
from streamufl.solver.spaces import Space

# Each batch adds this share of the facilities so far: less lands nearer the best count, in more passes.
GROWTH = 0.6
# Drawing stops after this many batches in a row that bring no gain.
PATIENCE = 2


def rough_solution(space: Space, opening_cost: float, rng: np.random.Generator) -> Assignment:
    if not space.weights.any():
        return no_demand(space)
    sites = np.empty(0, np.int64)
    labels, distances = np.zeros(len(space), np.int64), np.full(len(space), np.inf)
    best = Assignment(np.inf, sites, labels, distances)
    payments, failures = space.weights, 0
    while failures < PATIENCE and payments.any():
        batch = draw(payments, 1 + int(GROWTH * len(sites)), rng)
        nearest, gaps = (column[:, 0] for column in space.nearest(space.everyone, batch))
        labels = np.where(gaps < distances, len(sites) + nearest, labels)
        distances = np.minimum(gaps, distances)
        sites = np.concatenate([sites, batch])
        solution = priced(space, sites, labels, distances, opening_cost)
        best, failures = (solution, 0) if solution.cost < best.cost else (best, failures + 1)
        payments = space.weights * distances
    return best


def draw(odds: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Up to `count` distinct positions, each drawn in proportion to its odds."""
    totals = np.cumsum(odds)
    return np.unique(totals.searchsorted((1 - rng.random(count)) * totals[-1]))
