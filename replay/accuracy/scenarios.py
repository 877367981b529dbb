"""The study's scenarios. Most have little memory, since with enough a sketch simply holds every point."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from replay.accuracy.scenario import MIB, Reference, Scenario
from replay.datasets import Real
from replay.shapes import (
    Shape,
    blobs,
    bursts,
    cascade,
    clustered,
    coast,
    cube,
    curve,
    districts,
    documents,
    filaments,
    flight,
    galaxy,
    gaussian,
    heavy_tailed,
    hot_spots,
    lattice,
    needles,
    prices,
    reposts,
    rings,
    sheet,
    streets,
    survey,
    topics,
    uniform,
    villages,
)
from streamufl.arrays import Ints
from streamufl.settings import FLAT_DIMS

N = 200_000


def pareto(rng: np.random.Generator, count: int) -> Ints:
    return np.minimum(1 + rng.pareto(1.1, count), 1e7).astype(np.int64)


def lognormal(rng: np.random.Generator, count: int) -> Ints:
    return np.ceil(rng.lognormal(0, 1.5, count)).astype(np.int64)


def zipf(rng: np.random.Generator, count: int) -> Ints:
    """Drawn from Zipf's distribution: three in five are 1."""
    return np.minimum(rng.zipf(2, count), 10**7)


def ranked(rng: np.random.Generator, count: int) -> Ints:
    """Zipf's law of towns: the r-th heaviest has 1/r of the weight of the first."""
    return count // rng.permutation(np.arange(1, count + 1))


def busy(rng: np.random.Generator, count: int) -> Ints:
    """One place in ten is a station with a hundred visits or so, and the others have one."""
    return np.where(rng.random(count) < 0.1, np.ceil(rng.lognormal(4.3, 1, count)), 1).astype(np.int64)


def thousandfold(rng: np.random.Generator, count: int) -> Ints:
    return rng.integers(500, 1500, count)


def tenfold(rng: np.random.Generator, count: int) -> Ints:
    return rng.geometric(0.1, count)


def orders(rng: np.random.Generator, count: int) -> Ints:
    """Most customers order once or twice, and a few some hundreds of times."""
    return 1 + rng.gamma(0.3, 30, count).astype(np.int64)


def baskets(rng: np.random.Generator, count: int) -> Ints:
    """Items in a purchase, by a Weibull law with a long tail: half are under 4."""
    return np.ceil(6 * rng.weibull(0.5, count)).astype(np.int64)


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
# Rough ground, uneven weights and middling dimensions, each in several sizes of memory.
VARIED = [
    Scenario("cascade, few", cascade, 2, N // 4, 20),
    Scenario("cascade", cascade, 2, N // 4, 2),
    Scenario("cascade, many", cascade, 2, N // 4, 0.1),
    Scenario("solid cascade", cascade, 3, N // 4, 10),
    Scenario("solid cascade, many", cascade, 3, N // 4, 0.5),
    Scenario("small uniform solid", uniform, 3, N // 8, 8),
    Scenario("small blobs", blobs, 2, N // 4, 3),
    Scenario("small curve", curve, 3, N // 4, 30),
    Scenario("small heavy tails", heavy_tailed, 3, N // 4, 10),
    Scenario("Zipf weights, cascade", cascade, 2, N // 2, 50, weigh=zipf),
    Scenario("Zipf weights, clusters", clustered, 2, N // 2, 5, weigh=zipf),
    Scenario("Zipf weights, many", uniform, 2, N // 4, 1, weigh=zipf),
    Scenario("Zipf's law, uniform", uniform, 2, N // 2, 500, weigh=ranked),
    Scenario("Zipf's law, clusters", clustered, 2, N // 2, 30, weigh=ranked),
    Scenario("Zipf's law, solid", cascade, 3, N // 4, 5, weigh=ranked),
    Scenario("uneven weights, cascade", cascade, 2, N // 10, 10, weigh=lognormal),
    Scenario("stations", clustered, 2, N // 40, 300, weigh=busy),
    Scenario("5-d cascade", cascade, 5, N // 10, 20),
    Scenario("8-d heavy tails", heavy_tailed, 8, N // 10, 15),
    Scenario("8-d clusters, Zipf weights", clustered, 8, N // 10, 200, weigh=zipf),
    Scenario("12-d uniform", uniform, 12, N // 20, 10),
    Scenario("24-d clusters", clustered, 24, N // 20, 8),
    Scenario("32-d cube", cube, 32, N // 10, 5),
    Scenario("64-d noise", gaussian, 64, N // 40, 3),
]
# The factors were set on these, and on smaller sketches of these and of the maps.
FITTED = [*FEW_FACILITIES, *REPEATS, *HIGH_DIMENSION, *MANY_FACILITIES]
FITTED += [scenario.sized(mebibytes) for scenario in VARIED for mebibytes in (1, 3, 10)]

FITTED += [
    replace(scenario, compact=True)
    for scenario in FITTED
    if scenario.dim <= 3 and scenario.churn == "none" and (scenario.max_bytes or inf) <= 4 * MIB
]

# Maps and other real data. The count of a real set is that of its distinct points.
MAP_SETS = [
    Scenario("streets", streets, 2, N // 2, 10),
    Scenario("streets, many", streets, 2, N // 2, 0.5),
    Scenario("streets, uneven weights", streets, 2, N // 4, 30, weigh=lognormal),
    Scenario("rings", rings, 2, N // 2, 20),
    Scenario("shells", rings, 3, N // 2, 60),
    Scenario("10-d shells", rings, 10, N // 8, 20),
    Scenario("uber at 2,000", Real("uber"), 3, 185_316, 2000),
    Scenario("uber at 50", Real("uber"), 3, 185_316, 50),
    Scenario("divvy at 200", Real("divvy"), 3, 26_000, 200),
    Scenario("quakes at 2,000", Real("quakes"), 3, 26_000, 2000),
    Scenario("quakes at 50", Real("quakes"), 3, 26_000, 50),
    Scenario("revisions at 2,000", Real("revisions"), 3, 20_000, 2000),
    Scenario("usa13509", Real("usa13509"), 2, 13_509, 5e5),
    Scenario("sw24978", Real("sw24978"), 2, 24_978, 2e4),
    Scenario("pla85900", Real("pla85900"), 2, 85_900, 5e6),
    Scenario("letter at 600", Real("letter"), 16, 18_668, 600),
    Scenario("letter at 60", Real("letter"), 16, 18_668, 60),
    Scenario("mnist", Real("mnist"), 784, 10_000, 40_000),
]
MAPS = [
    scenario.sized(mebibytes << turn % 2)
    for turn, scenario in enumerate(MAP_SETS)
    for mebibytes in (2, 8, 32)
]
MAPS += [replace(scenario, compact=True) for scenario in MAPS]
# 2 MiB hold 13,000 points of the plane, so these have ten times as many as fit.
ZIPF = [
    Scenario("Zipf weights, streets", streets, 2, 130_000, 100, 2 * MIB, weigh=zipf),
    Scenario("Zipf weights, rings", rings, 2, 130_000, 150, 2 * MIB, weigh=zipf),
    Scenario("Zipf's law, streets", streets, 2, 130_000, 500, 2 * MIB, weigh=ranked),
    Scenario("Zipf's law, rings", rings, 2, 130_000, 100, 2 * MIB, weigh=ranked),
    Scenario("Zipf weights, rings, many", rings, 2, 130_000, 10, 16 * MIB, 8, weigh=zipf),
    Scenario("Zipf's law, streets, many", streets, 2, 130_000, 10, 16 * MIB, 8, weigh=ranked),
    Scenario("divvy at 200", Real("divvy"), 3, 26_000, 200, 2 * MIB),
]
ZIPF += [replace(scenario, compact=True) for scenario in ZIPF]


def _wide(name: str, shape: Shape, dim: int, count: int, opening_cost: float, **more: Any) -> Scenario:
    return Scenario(name, shape, dim, count, opening_cost, compact=True, churn="half", **more)


def _glosses(opening_cost: float, value: float, facilities: int) -> Scenario:
    known = Reference(value, facilities)
    return _wide(
        f"glosses, f = {opening_cost:g}", Real("glosses"), 384, 117_659, opening_cost, best_known=known
    )


# The compact layout, in its default 128 MiB unless a size is given.
FITTED += [
    _wide("100-d noise", gaussian, 100, 20_000, 3),
    _wide("128-d clusters, compact", clustered, 128, 30_000, 20),
    _wide("80-d heavy tails", heavy_tailed, 80, 20_000, 5),
    _wide("12-d uniform inside 200-d", uniform, 12, 20_000, 5, inside=200),
    _wide("curve inside 200-d", curve, 3, 20_000, 5, inside=200),
    _wide("128-d clusters, compact", clustered, 128, 30_000, 20, max_bytes=4 * MIB),
    _wide("12-d uniform inside 200-d", uniform, 12, 20_000, 5, inside=200, max_bytes=4 * MIB),
    *(
        _wide(name, shape, 2, N // 4, cost, inside=80, copies=20, max_bytes=64 * MIB)
        for name, shape, cost in [
            ("cascade, many", cascade, 0.1),
            ("cascade", cascade, 2),
            ("cascade, sparse", cascade, 0.005),
            ("small blobs", blobs, 3),
            ("uniform plane inside 80-d", uniform, 0.3),
        ]
    ),
]
WIDE = [
    _glosses(1.5, 86_050.5, 4983),
    _glosses(5, 93_728.5, 1115),
    _glosses(50, 104_490.1, 87),
    _wide("MNIST", Real("mnist"), 784, 10_000, 40_000, best_known=Reference(1.543021e7, 27)),
    _wide("photo patches, f = 20", Real("patches"), 768, 150_000, 20),
    _wide("photo patches, f = 400", Real("patches"), 768, 150_000, 400),
    _wide("tokens, f = 50", Real("tokens"), 384, 10**6, 50),
    _wide("tokens, f = 1,000", Real("tokens"), 384, 10**6, 1000),
    _wide("plane inside 256-d, 0.4 million", clustered, 2, N, 0.33, inside=256, copies=2),
    *(
        _wide(
            f"vocabulary, f = 3, {size:g} MiB", Real("vocabulary"), 384, 30_522, 3, max_bytes=int(size * MIB)
        )
        for size in (0.25, 1)
    ),
    _wide(
        "each alone, 16 MiB",
        gaussian,
        100,
        300_000,
        0.3,
        max_bytes=16 * MIB,
        best_known=Reference(90_000, 300_000),
    ),
    _wide("far strays, 16 MiB", hot_spots, 100, 600_000, 20, max_bytes=16 * MIB),
]

# Planes inside 256 dimensions, of which the sketch holds only sampled regions. The villages are held out.
PLANES = [
    Scenario(f"{name}, {copies // 5} million", shape, 2, N, cost, inside=256, copies=copies, compact=True)
    for copies in (20, 100)
    for name, shape, cost in [
        ("towns", clustered, 0.33),
        ("galaxies", galaxy, 0.3),
        ("villages", villages, 0.2),
    ]
]
# The factors were also set on these, in the smallest sketches.
STARVED = [
    sized
    for scenario in [
        Scenario("districts on a line", districts, 1, 60_000, 1),
        Scenario("bursts on a line", bursts, 1, 50_000, 0.5),
        Scenario("galaxy", galaxy, 2, 60_000, 5),
        Scenario("districts, uneven weights", districts, 2, 50_000, 100, weigh=orders),
        Scenario("3-d flight", flight, 3, 50_000, 30),
        Scenario("8-d sheet", sheet, 8, 30_000, 10),
        Scenario("32-d reposts", reposts, 32, 20_000, 3),
        Scenario("96-d topics", topics, 96, 15_000, 4),
        Scenario("16-d hot spots", hot_spots, 16, 40_000, 5),
        Scenario("uniform plane, uneven weights", uniform, 2, 50_000, 30, weigh=lognormal),
        Scenario("8,000 of the vocabulary", Real("vocabulary", 8000), 384, 8000, 3),
        *(each for each in VARIED if each.dim < 12 and "many" not in each.name),
        *(
            each
            for each in MAP_SETS
            if each.name in ("divvy at 200", "quakes at 50", "sw24978", "letter at 60")
        ),
    ]
    for sized in scenario.from_least(1, 4, 16, 64)
    if sized.dim <= FLAT_DIMS or (sized.max_bytes or 0) < 64 * sized.least_bytes
]
# No factor was set, and no method designed, with these in view. Keep it so, or replace them.
HELD_OUT = [
    sized
    for scenario in [
        Scenario("prices on a line", prices, 1, 50_000, 2),
        Scenario("villages", villages, 2, 60_000, 3),
        Scenario("coast, uneven weights", coast, 2, 50_000, 60, weigh=baskets),
        Scenario("3-d filaments", filaments, 3, 50_000, 15),
        Scenario("6-d survey", survey, 6, 30_000, 25),
        Scenario("20-d needles", needles, 20, 20_000, 8),
        Scenario("150-d documents", documents, 150, 12_000, 5),
    ]
    for sized in scenario.from_least(1, 4, 16, 64)
]
# Quick enough for the tests.
SMALL = [
    sized
    for scenario in VARIED + MAP_SETS
    if scenario.name
    in (
        "small heavy tails",
        "uneven weights, cascade",
        "5-d cascade",
        "24-d clusters",
        "64-d noise",
        "usa13509",
        "quakes at 2,000",
        "letter at 600",
    )
    for sized in scenario.from_least(1, 4, 32)
]

SECTIONS = {
    "held-out": HELD_OUT,
    "planes": PLANES,
    "wide": WIDE,
    "maps": MAPS,
    "weights": ZIPF,
    "fitted": FITTED,
    "starved": STARVED,
}
