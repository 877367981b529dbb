"""An ambient bound for any dimension, from discrete bounds on samples that together make up the input.

Some point of a Euclidean cluster serves it at no more than sqrt(2) times the cost of its geometric median.
So the ambient optimum at f is at least the discrete optimum at sqrt(2) f, divided by sqrt(2). And if the
points are dealt into s samples, a solution's cost at f is the sum of its costs on the samples at f / s.
"""

import math

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.solver.bounds.dual import MARGIN, scanned_bound, uniform_model
from streamufl.solver.spaces import Euclidean

# Up to this many points the input is its own only sample. The time grows with its square.
WHOLE = 40_000
# Points in a sample of a larger input: so many per facility, or the floor. More are tighter and take longer.
POINTS_PER_FACILITY = 16
POINTS_FLOOR = 1024


def sample_count(labels: Ints) -> int:
    size = max(POINTS_FLOOR, POINTS_PER_FACILITY * (int(labels.max()) + 1))
    return 1 if len(labels) <= WHOLE else max(1, len(labels) // size)


def bound_by_samples(
    space: Euclidean, opening_cost: float, labels: Ints, distances: Floats, rng: np.random.Generator
) -> float:
    demand = np.flatnonzero(space.weights)
    demand = demand[np.lexsort((distances[demand], labels[demand]))]
    count = min(sample_count(labels), len(demand))
    total = 0.0
    for rows in (np.sort(demand[first::count]) for first in range(count)):
        fallbacks = None if space.fallbacks is None else math.sqrt(2) * space.fallbacks[rows]
        sample = Euclidean(space.points[rows], space.weights[rows], fallbacks)
        model = uniform_model(sample, math.sqrt(2) * opening_cost / count, labels[rows], distances[rows], rng)
        total += scanned_bound(model, rng)
    return max(opening_cost * space.fewest_facilities, total / math.sqrt(2) * (1 - MARGIN))
