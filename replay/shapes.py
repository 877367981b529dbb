"""Seeded point sets of known character, for the studies, the benchmarks and the tests."""

from collections.abc import Callable

import numpy as np

from streamufl.arrays import Floats

Shape = Callable[[np.random.Generator, int, int], Floats]


def uniform(rng: np.random.Generator, count: int, dim: int) -> Floats:
    return rng.random((count, dim))


def clustered(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Towns: overlapping Gaussians whose sizes and widths vary over orders of magnitude."""
    towns = max(4, count // 1500)
    sizes = rng.pareto(1.5, towns) + 0.2
    widths = rng.lognormal(np.log(0.25 * towns ** (-1 / dim)), 0.8, towns) / max(1, dim / 8) ** 0.5
    homes = rng.choice(towns, count, p=sizes / sizes.sum())
    return rng.random((towns, dim))[homes] + widths[homes, None] * rng.normal(size=(count, dim))


def blobs(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Tight, well separated clusters of 250 points."""
    centres = rng.random((max(1, count // 250), dim))
    width = 0.02 * len(centres) ** (-1 / dim)
    return centres[rng.integers(len(centres), size=count)] + width * rng.normal(size=(count, dim))


def heavy_tailed(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """A dense core with ever sparser outskirts, of infinite variance."""
    return 0.1 * rng.normal(size=(count, dim)) / np.sqrt(rng.chisquare(2, (count, 1)) / 2)


def hot_spots(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Twenty spots a ten-thousandth wide, and one point in two thousand astray far away."""
    points = rng.random((20, dim))[rng.integers(20, size=count)] + 1e-4 * rng.normal(size=(count, dim))
    points[::2000] = rng.uniform(-1000, 1000, points[::2000].shape)
    return points


def curve(rng: np.random.Generator, count: int, dim: int) -> Floats:
    return np.sin(rng.uniform(0, 40, (count, 1)) * rng.uniform(0.6, 1.4, dim) + rng.uniform(0, 6, dim))


def lattice(rng: np.random.Generator, count: int, dim: int) -> Floats:
    side = round(count ** (1 / dim))
    return rng.permutation(np.indices((side,) * dim).reshape(dim, -1).T / side)


def cube(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """A 3-d cube, turned at random inside `dim` dimensions."""
    return rng.random((count, 3)) @ np.linalg.qr(rng.normal(size=(dim, 3)))[0].T


def gaussian(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """No structure at all: the worst case for any small summary."""
    return rng.normal(size=(count, dim)) / np.sqrt(dim)


def cascade(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Rough at every scale, as settlements are: each halving of a box shares its points out unevenly."""
    corners, counts, side = np.zeros((1, dim)), np.array([count]), 1.0
    halves = np.indices((2,) * dim).reshape(dim, -1).T
    for _ in range(10):
        side /= 2
        counts = rng.multinomial(counts, rng.dirichlet(np.full(2**dim, 0.7), len(counts))).ravel()
        corners, counts = (corners[:, None] + side * halves).reshape(-1, dim)[counts > 0], counts[counts > 0]
    return rng.permutation(corners.repeat(counts, axis=0)) + side * rng.random((count, dim))


def streets(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Thin straight segments of very different lengths and traffic, crowded towards a centre."""
    total = max(4, count // 400)
    starts = 0.1 * rng.standard_t(3, (total, dim))
    spans = rng.lognormal(-3.5, 0.8, (total, 1)) * rng.normal(size=(total, dim))
    traffic = rng.lognormal(0, 1.2, total)
    on = rng.choice(total, count, p=traffic / traffic.sum())
    return starts[on] + rng.random((count, 1)) * spans[on] + 1e-4 * rng.normal(size=(count, dim))


def rings(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Fifty hollow shells of different radii, which cross."""
    centres, radii, on = rng.random((50, dim)), rng.uniform(0.02, 0.3, 50), rng.integers(50, size=count)
    ways = rng.normal(size=(count, dim))
    lengths = radii[on] * rng.normal(1, 0.02, count)
    return centres[on] + ways * (lengths / np.linalg.norm(ways, axis=1))[:, None]


def galaxy(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Three spiral arms that thin out and fray towards their ends, in a plane with a little depth."""
    radii = rng.gamma(2, 0.12, count)
    turns = 3 * np.log(radii) + rng.integers(3, size=count) * np.pi / 1.5
    points = 0.08 * radii[:, None] * rng.normal(size=(count, dim))
    points[:, :2] += radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    return points


def flight(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """The track of a Lévy flight: long stays, and jumps of every length."""
    steps = rng.normal(size=(count, dim)) * (1 + rng.pareto(1.4, (count, 1)))
    track = steps.cumsum(axis=0)
    return rng.permutation(track - track.mean(axis=0)) / track.std()


def districts(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Sixty boxes of different shapes, each evenly filled to its own density, with sharp edges."""
    corners, sides, sizes = rng.random((60, dim)), rng.uniform(0.02, 0.25, (60, dim)), rng.lognormal(0, 1, 60)
    homes = rng.choice(60, count, p=sizes / sizes.sum())
    return corners[homes] + sides[homes] * rng.random((count, dim))


def sheet(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """A square, crumpled smoothly into all the dimensions."""
    return np.sin(rng.random((count, 2)) @ rng.normal(0, 4, (2, dim)) + rng.uniform(0, 6, dim)) / np.sqrt(dim)


def topics(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Like text embeddings: unit vectors in topics within topics, with a few strong directions."""
    spectrum, points = np.arange(1, dim + 1) ** -0.4, 0.6 * rng.normal(size=(count, dim))
    homes = (1000 * rng.random(count) ** 2).astype(int)
    for members in 100, 10, 1:
        points += 0.5 * rng.normal(size=(1000 // members, dim))[homes // members]
    points *= spectrum
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def reposts(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Near copies of originals, of which a few are copied very often and most hardly at all."""
    originals = rng.normal(size=(count // 4, dim))
    homes = (len(originals) * rng.random(count) ** 4).astype(int)
    return (originals[homes] + rng.uniform(0.05, 0.4, (count, 1)) * rng.normal(size=(count, dim))) / np.sqrt(
        dim
    )


def bursts(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Aftershocks: each point follows an earlier one after a heavy-tailed delay, but for the first few."""
    points = rng.random((max(2, count // 500), dim))
    while len(points) < count:
        delays = 3e-4 * rng.standard_t(2, points.shape)
        points = np.concatenate([points, rng.choice(points, len(points)) + delays])
    return rng.permutation(points)[:count]


def villages(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Oblong villages of unequal sizes, grouped in counties, and one point in thirty on a farm between."""
    counties, total = rng.random((12, dim)), max(4, count // 400)
    centres = rng.choice(counties, total) + 0.07 * rng.normal(size=(total, dim))
    sizes, axes = rng.lognormal(0, 1.2, total), 0.003 * rng.normal(size=(total, dim, dim))
    homes = rng.choice(total, count, p=sizes / sizes.sum())
    steps = np.einsum("ij,ijk->ik", rng.laplace(size=(count, dim)), axes[homes])
    points = centres[homes] + sizes[homes, None] ** 0.3 * steps
    points[::30] = rng.random(points[::30].shape)
    return points


def coast(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Homes that thin out with the distance from a jagged line."""
    line = rng.normal(0, 0.02, (2000, dim)).cumsum(axis=0)
    return rng.choice(line, count) + rng.exponential(0.015, (count, 1)) * rng.normal(size=(count, dim))


def filaments(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """A web of threads between near nodes, which are densest at their ends."""
    nodes = rng.random((80, dim))
    near = np.linalg.norm(nodes[:, None] - nodes, axis=2).argsort(axis=1)
    starts, along = rng.integers(80, size=count), rng.beta(0.5, 0.5, (count, 1))
    ends = near[starts, rng.integers(1, 4, count)]
    return along * nodes[starts] + (1 - along) * nodes[ends] + 0.008 * rng.normal(size=(count, dim))


def survey(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Correlated columns of a table: every other one is skewed, and the rest are scores from -2 to 2."""
    columns = rng.normal(size=(count, dim)) @ rng.normal(0, dim**-0.5, (dim, dim))
    columns[:, ::2] = np.exp(columns[:, ::2] / 1.5)
    columns[:, 1::2] = np.clip(columns[:, 1::2].round(), -2, 2)
    return columns / 4


def needles(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Forty clusters of unequal sizes, each stretched along three directions of its own."""
    axes = rng.normal(size=(40, 3, dim)) * np.array([[0.15], [0.05], [0.02]])
    homes = rng.choice(40, count, p=rng.dirichlet(np.ones(40)))
    steps = np.einsum("ij,ijk->ik", rng.normal(size=(count, 3)), axes[homes])
    return rng.random((40, dim))[homes] + steps + 0.005 * rng.normal(size=(count, dim))


def documents(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Unit vectors of word counts, for texts of 60 words that each mix a few of 50 subjects."""
    subjects, mixes = rng.dirichlet(np.full(dim, 0.05), 50), rng.dirichlet(np.full(50, 0.03), count)
    counts = rng.multinomial(60, mixes @ subjects)
    return counts / np.linalg.norm(counts, axis=1, keepdims=True)


def prices(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Skewed amounts, of which two in five are heaped just under a round number."""
    amounts = rng.lognormal(-1, 0.7, (count, dim))
    heaped = np.ceil(amounts * 20) / 20 - rng.exponential(0.001, (count, dim))
    return np.where(rng.random((count, 1)) < 0.4, heaped, amounts)
