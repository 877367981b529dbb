"""The compact layout's projection: random signs and Hadamard transforms.

It distorts distances no more than a Gaussian matrix does, and takes nine operations a coordinate.
"""

import math
from functools import lru_cache

import numpy as np

from streamufl.arrays import Floats, Ints, Rows
from streamufl.geometry.randomness import random_words
from streamufl.native.geometry import HadamardProjection

PIECE = 64


def transformed(points: Rows, target_dim: int, seed: int) -> Floats:
    """The C-ordered points in `target_dim` dimensions, with squared distances kept on average.

    Up to a common factor, the result is the first columns of the result for any larger `target_dim`.
    """
    image = np.empty((len(points), target_dim))
    projection(points.shape[1], target_dim, seed).project_all(points, image)
    return image


@lru_cache(maxsize=8)
def projection(dim: int, target_dim: int, seed: int) -> HadamardProjection:
    signs, order = _choices(dim, target_dim, seed)
    return HadamardProjection(dim, target_dim, signs.reshape(-1, 2 * PIECE), order)


def _choices(dim: int, target_dim: int, seed: int) -> tuple[Floats, Ints]:
    """The random signs for each round and piece, and a random order for a round's outputs.

    The order makes the first few outputs a random subset of them.
    """
    shape = (-(-target_dim // PIECE), -(-dim // PIECE), 2 * PIECE)
    words = random_words(seed, "signs", math.prod(shape))
    signs = np.where(words >> np.uint64(63), -1.0, 1.0).reshape(shape)
    return signs, random_words(seed, "outputs", PIECE).argsort(kind="stable")
