"""A sample that follows a solution's cost, so that every facility's surroundings are seen in equal detail."""

import numpy as np

from streamufl.arrays import Floats, Ints


def sample_by_cost(costs: Floats, labels: Ints, count: int, rng: np.random.Generator) -> Ints:
    """At most `count` points, spread evenly over the clusters' costs.

    A point that costs a `count`th of the total is certain. Points in spatial order are spread in space too.
    """
    order = labels.argsort(kind="stable")
    totals = np.cumsum(costs[order])
    marks = (np.arange(1, count + 1) - rng.random()) / count * totals[-1]
    return np.unique(order[totals.searchsorted(marks)])
