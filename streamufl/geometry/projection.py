"""The Gaussian projection of Theorem 1.1, computed exactly.

A plain `points @ matrix` gives a row different last bits alone and in a batch, and then a delete misses its
insert. Here inputs and matrix are whole numbers, small enough that no float64 sum can round.
"""

import math
from functools import lru_cache

import numpy as np

from streamufl.arrays import Floats
from streamufl.geometry.randomness import NORMAL_SCALE, normal_integers

_LIMB = 2.0**31


def project(points: Floats, target_dim: int, quantum: float, seed: int) -> Floats:
    """Round `points` to multiples of `quantum` and map them to `target_dim` dimensions, keeping distances."""
    matrix, exact_below = _matrix(points.shape[1], target_dim, seed)
    whole = points * (1 / quantum)
    np.rint(whole, out=whole)
    image = _product(whole, matrix, exact_below)
    image *= quantum / (NORMAL_SCALE * math.sqrt(target_dim))
    return image


def _product(whole: Floats, matrix: Floats, exact_below: float) -> Floats:
    if whole.size == 0 or max(whole.max(), -whole.min()) < exact_below:
        return whole @ matrix
    # Too large for one exact product, so split the numbers into high and low bits. A row that the line above
    # could have handled gets the same result here, since both products and their sum are then exact.
    high = np.rint(whole / _LIMB)
    return _product(high, matrix, exact_below) * _LIMB + (whole - high * _LIMB) @ matrix


@lru_cache(maxsize=4)
def _matrix(dim: int, target_dim: int, seed: int) -> tuple[Floats, float]:
    """The matrix, and the size of input up to which products with it are exact."""
    draws = normal_integers(seed, f"projection {dim} to {target_dim}", dim * target_dim)
    matrix = draws.reshape(dim, target_dim)
    return matrix, 2.0**53 / max(np.abs(matrix).sum(axis=0).max(), 1)
