"""Doubling dimension: how to estimate it, and how far it lets a projection shrink the points.

A set has doubling dimension ddim when each of its balls is covered by 2^ddim balls of half the radius.
"""

import math
import sys
from collections.abc import Iterator
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from streamufl.arrays import Floats, Ints
from streamufl.errors import InputError
from streamufl.geometry.points import as_points, check_range

# Stands for Theorem 1.1's hidden constant and logarithm. A larger one makes a bad projection rarer, and the
# sketch's rows wider.
DIMENSIONS_PER_DOUBLING = 0.5
# Points that the estimate looks at. Time and memory grow with its square, the largest answer with its log.
SAMPLE = 3000
# Radii halve this many times at most: distances from inner products resolve no finer.
HALVINGS = 20


def target_dimension(doubling_dim: float, epsilon: float) -> int:
    """Dimensions in which a Gaussian projection keeps the UFL value within about 1 ± epsilon.

    This is Theorem 1.1's order, doubling_dim / epsilon^2, with a practical constant that carries no proof.

    >>> target_dimension(3, 0.1)
    200
    """
    if not (isinstance(doubling_dim, Real) and 0 <= doubling_dim < math.inf):
        raise InputError(f"doubling_dim must be a finite number of at least 0, not {doubling_dim!r}")
    if not (isinstance(epsilon, Real) and 0 < epsilon < 1):
        raise InputError(f"epsilon must lie between 0 and 1, not {epsilon!r}")
    return math.ceil(DIMENSIONS_PER_DOUBLING * (doubling_dim + 1) / epsilon / epsilon)


def doubling_dimension(points: ArrayLike, seed: int = 0) -> float:
    """Estimate the doubling dimension of an (n, dim) array from nested nets on a sample of it.

    The answer is log2 of the number of half-radius balls that a typical ball splits into, at the radius where
    that is largest. A curve gives about 1.4, a plane 2.4 and a solid 3, however many coordinates they have.
    It cannot exceed log2 of the sample's size, which is 11.6.
    """
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed must be a whole number of at least 0, not {seed!r}")
    array = as_points(points)
    check_range(array, sys.float_info.max)
    distances = _sample_distances(array, seed)
    splits = [np.bincount(parents)[parents].mean() for parents in _net_parents(distances)]
    return math.log2(max(splits, default=1))


def _sample_distances(points: Floats, seed: int) -> Floats:
    """All distances within a sample of distinct points, in an arbitrary unit."""
    if points.size == 0:
        return np.zeros((1, 1))
    sample = points[np.random.default_rng(seed).permutation(len(points))[:SAMPLE]]
    sample = sample / 2 - np.median(sample / 2, axis=0)
    sample /= np.abs(sample).max() or 1.0
    products = sample @ sample.T
    norms = products.diagonal()
    return np.sqrt(np.maximum(norms[:, None] + norms - 2 * products, 0))


def _net_parents(distances: Floats) -> Iterator[Ints]:
    """For each halving of the radius, the nearest point of the coarser net to each point of the finer."""
    net = [0]
    gaps = distances[0].copy()
    radius = gaps.max()
    for _ in range(HALVINGS):
        coarser = len(net)
        radius /= 2
        while gaps.max() > radius:
            net.append(int(gaps.argmax()))
            np.minimum(gaps, distances[net[-1]], out=gaps)
        if len(net) > coarser:
            yield distances[np.ix_(net, net[:coarser])].argmin(axis=1)
