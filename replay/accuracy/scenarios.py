"""The study's scenarios. Most have little memory, since with enough a sketch simply holds every point."""

import numpy as np

from replay.accuracy.scenario import Scenario
from replay.shapes import blobs, clustered, cube, curve, gaussian, heavy_tailed, hot_spots, lattice, uniform
from streamufl.arrays import Ints

MIB = 1 << 20
N = 200_000


def pareto(rng: np.random.Generator, count: int) -> Ints:
    return np.minimum(1 + rng.pareto(1.1, count), 1e7).astype(np.int64)


def lognormal(rng: np.random.Generator, count: int) -> Ints:
    return np.ceil(rng.lognormal(0, 1.5, count)).astype(np.int64)


def thousandfold(rng: np.random.Generator, count: int) -> Ints:
    return rng.integers(500, 1500, count)


def tenfold(rng: np.random.Generator, count: int) -> Ints:
    return rng.geometric(0.1, count)


FEW_FACILITIES = [
    Scenario("one facility", uniform, 2, N, 1e5, 2 * MIB),
    Scenario("a handful", clustered, 2, N, 4000, 2 * MIB),
    Scenario("line", clustered, 1, N, 3, 2 * MIB),
    Scenario("uniform plane", uniform, 2, N, 12, 4 * MIB),
    Scenario("clustered plane", clustered, 2, N, 6, 4 * MIB),
    Scenario("clustered solid", clustered, 3, N, 60, 4 * MIB),
    Scenario("heavy tails", heavy_tailed, 2, N, 20, 4 * MIB),
    Scenario("hot spots, far strays", hot_spots, 2, N, 2, 4 * MIB),
    Scenario("curve", curve, 3, N, 60, 4 * MIB),
    Scenario("lattice", lattice, 2, N, 20, 4 * MIB),
    Scenario("drifting", clustered, 2, N, 20, 2 * MIB, churn="drift"),
    Scenario("99% deleted", clustered, 2, N // 4, 5, 2 * MIB, churn="deletes"),
]
REPEATS = [
    Scenario("tenfold repeats", clustered, 2, N, 200, 4 * MIB, weigh=tenfold),
    Scenario("thousandfold repeats", clustered, 2, N, 20_000, 4 * MIB, weigh=thousandfold),
    Scenario("uneven weights", uniform, 2, N, 60, 4 * MIB, weigh=lognormal),
    Scenario("heavy-tailed weights", clustered, 2, N, 100, 4 * MIB, weigh=pareto),
    Scenario("heavy-tailed weights, ids", clustered, 2, N, 100, 4 * MIB, weigh=pareto, ids=True),
    Scenario("tenfold repeats, many facilities", clustered, 2, N, 5, copies=20, weigh=tenfold),
    Scenario("thousandfold repeats, many facilities", clustered, 2, N, 500, copies=20, weigh=thousandfold),
    Scenario("thousandfold repeats, many, ids", uniform, 2, N, 500, copies=10, weigh=thousandfold, ids=True),
]
HIGH_DIMENSION = [
    Scenario("16-d clusters", clustered, 16, N // 2, 150, 16 * MIB),
    Scenario("16-d hot spots, far strays", hot_spots, 16, N // 2, 5, 4 * MIB),
    Scenario("16-d noise", gaussian, 16, N // 2, 300, 8 * MIB),
    Scenario("16-d, many facilities", blobs, 16, N // 4, 20, 16 * MIB, copies=20),
    Scenario("128-d clusters", clustered, 128, N // 5, 300, 32 * MIB),
    Scenario("128-d curve", curve, 128, N // 5, 400, 32 * MIB),
    Scenario("128-d noise", gaussian, 128, N // 5, 15, 32 * MIB),
    Scenario("128-d cube, projected to 32", cube, 128, N // 5, 50, 16 * MIB, projection_dim=32),
    Scenario("128-d clusters, projected to 8", clustered, 128, N // 5, 300, 16 * MIB, projection_dim=8),
    Scenario("1024-d cube", cube, 1024, N // 5, 100),
    Scenario("1024-d cube, projected to 256", cube, 1024, N // 5, 100, 64 * MIB, projection_dim=256),
]
MANY_FACILITIES = [
    Scenario("uniform plane, 30k", uniform, 2, N, 7.2, copies=100),
    Scenario("uniform plane, 200k", uniform, 2, N, 0.42, copies=100),
    Scenario("clustered plane, 30k", clustered, 2, N, 4.2, copies=100),
    Scenario("clustered plane, 200k", clustered, 2, N, 0.3, copies=100),
    Scenario("uniform solid, 30k", uniform, 3, N, 16, copies=100),
    Scenario("uniform solid, 200k", uniform, 3, N, 1.3, copies=100),
    Scenario("clustered solid, 30k", clustered, 3, N, 11, copies=100),
    Scenario("clustered solid, 200k", clustered, 3, N, 0.95, copies=100),
    Scenario("blobs, many", blobs, 2, N, 0.4, copies=25),
    Scenario("heavy tails, many", heavy_tailed, 2, N, 1.5, copies=25),
    Scenario("curves, many", curve, 3, N, 3, copies=25),
    Scenario("lattices, many", lattice, 2, N, 1.2, copies=25),
    Scenario("lines, many", clustered, 1, N, 0.01, copies=25),
    Scenario("clustered plane, many, 4 MiB", clustered, 2, N, 1, 4 * MIB, copies=10),
    Scenario("asked at 30 f", clustered, 2, N, 1, copies=25, asked_ratio=30),
    Scenario("asked at f / 30", clustered, 2, N, 1, copies=25, asked_ratio=1 / 30),
]
SCENARIOS = [*FEW_FACILITIES, *REPEATS, *HIGH_DIMENSION, *MANY_FACILITIES]

# Each is run at default settings, and its facilities are priced too.
HARD_CASES = [
    Scenario("tight hot spots, far strays", hot_spots, 2, 5 * N, 5),
    Scenario("heavy-tailed weights", clustered, 2, N, 100, weigh=pareto),
    Scenario("3-d cube in 1,024 dimensions", cube, 1024, N // 8, 60),
]
# Each is copied until the ladder is about to hand over to the parts.
HANDOVER = [
    Scenario("uniform plane", uniform, 2, N, 7),
    Scenario("clustered plane", clustered, 2, N, 4),
    Scenario("clustered solid", clustered, 3, N, 20),
]
# Each is run at every size of memory.
ACROSS_MEMORY = [
    Scenario("clustered plane", clustered, 2, N, 100, copies=20),
    Scenario("clustered plane", clustered, 2, N, 0.5, copies=20),
    Scenario("hot spots, far strays", hot_spots, 2, N, 2, copies=20),
]
MEMORY_SIZES = [MIB << doublings >> 2 for doublings in range(9)]
