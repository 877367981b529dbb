"""Algorithm 1: Talwar's random hierarchy of clusters, carved by balls around nested nets."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.solver.paper.nets import first_within, net
from streamufl.solver.spaces import Space

# Halvings below the diameter. More would tell apart points that are closer than a trillionth of it.
MOST_LEVELS = 40


class Level(NamedTuple):
    """One partition of the points. Each cluster lies inside a cluster of the next level."""

    diameter: float  # No cluster is wider: the paper's 2^i * gamma.
    net: Ints  # A (diameter / 8)-net of the net below.
    clusters: Ints  # Each point's cluster, numbered from 0.


def random_hierarchy(space: Space, finest: float, rng: np.random.Generator) -> list[Level]:
    """Levels of doubling diameter, from `finest` (the paper's gamma) up to one cluster of all the points."""
    span = 2 * float(space.paired(space.everyone, np.zeros_like(space.everyone)).max())
    finest = max(min(finest, span), span / 2**MOST_LEVELS)
    height = math.ceil(math.log2(span / finest)) if finest else 0
    diameters = [finest * 2**level for level in range(height + 1)]

    nets, rows = [], rng.permutation(len(space))
    for diameter in diameters:
        rows = net(space, rows, diameter / 8)
        nets.append(rows)

    rho, mu = rng.uniform(0.5, 1), rng.permutation(len(space))
    levels = [Level(diameters.pop(), nets.pop(), np.zeros(len(space), np.int64))]
    for diameter, centres in zip(reversed(diameters), reversed(nets), strict=True):
        balls = first_within(space, centres[mu[centres].argsort()], rho * diameter / 2)
        _, clusters = np.unique(levels[-1].clusters * (len(centres) + 1) + balls, return_inverse=True)
        levels.append(Level(diameter, centres, clusters))
    return levels[::-1]
