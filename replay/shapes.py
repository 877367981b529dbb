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
