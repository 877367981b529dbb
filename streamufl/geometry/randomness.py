"""Seeded random numbers that are the same on every machine and in every release.

They come from MurmurHash3 in counter mode, since numpy makes no such promise for its generators.
"""

from statistics import NormalDist

import mmh3
import numpy as np

from streamufl.arrays import Floats, Words

# MurmurHash3's 64-bit finaliser is: shift-xor, times the first, shift-xor, times the second, shift-xor.
MIX_MULTIPLIERS = (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53)
MIX_SHIFT = 33

# Standard deviation of `normal_integers`. Larger is closer to normal, but leaves fewer exact bits for inputs.
NORMAL_SCALE = 16


def random_words(seed: int, purpose: str, count: int) -> Words:
    """`count` uniform 64-bit words, independent for each seed and purpose."""
    start, step = mmh3.hash64(f"{purpose}:{seed}".encode(), signed=False)
    words = np.arange(count, dtype=np.uint64) * np.uint64(step | 1) + np.uint64(start)
    for multiplier in MIX_MULTIPLIERS:
        words ^= words >> np.uint64(MIX_SHIFT)
        words *= np.uint64(multiplier)
    return words ^ (words >> np.uint64(MIX_SHIFT))


def normal_integers(seed: int, purpose: str, count: int) -> Floats:
    """Normal draws with standard deviation NORMAL_SCALE, rounded to whole numbers."""
    reach = 5 * NORMAL_SCALE
    cdf = NormalDist(0, NORMAL_SCALE).cdf
    edges = np.array([round(cdf(k + 0.5) * 2**24) for k in range(-reach, reach)], np.uint64)
    draws = random_words(seed, purpose, count) >> np.uint64(40)
    return np.searchsorted(edges, draws, side="right").astype(np.float64) - reach
