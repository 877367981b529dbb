"""The streams that the sections share."""

from collections.abc import Callable, Iterator

import numpy as np

from replay import shapes
from replay.speed.meters import seconds
from replay.speed.tools import BATCH
from streamufl.arrays import Floats

# Points of `shapes.clustered`, which makes a town for every 1,500.
TOWN_POINTS = 1 << 18
# An opening cost of this much for each event calls for about 400 facilities.
COST_PER_EVENT = 1e-5
WIDE_BATCH, TOPICS = 1 << 12, 100


def towns(events: int, seed: int = 0) -> Iterator[Floats]:
    """Batches of distinct 2-d points from the same towns, whatever the seed. `events` is rounded up."""
    homes = shapes.clustered(np.random.default_rng(0), TOWN_POINTS, 2)
    rng = np.random.default_rng(seed)
    for _ in range(0, events, BATCH):
        yield homes.take(rng.integers(TOWN_POINTS, size=BATCH), axis=0) + rng.normal(0, 0.003, (BATCH, 2))


def embeddings(events: int, dim: int, seed: int = 0) -> Iterator[np.ndarray]:
    """Batches of distinct float32 vectors of about length 1, around the same topics whatever the seed."""
    topics = np.random.default_rng(0).standard_normal((TOPICS, dim), np.float32)
    rng = np.random.default_rng(seed + 1)
    for _ in range(0, events, WIDE_BATCH):
        noise = rng.standard_normal((WIDE_BATCH, dim), np.float32)
        yield (topics[rng.integers(TOPICS, size=WIDE_BATCH)] + noise) * (2 * dim) ** -0.5


def feed(insert: Callable[[Floats], object], batches: Iterator[Floats] | list[Floats]) -> float:
    """Seconds spent inserting, without those spent making the batches."""
    return sum(seconds(insert, batch) for batch in batches)
