"""Arithmetic modulo PRIME, and hashing.

A slot that holds one key `count` times holds `count * key`. Modulo a prime, dividing gives the key back for
every count. Modulo 2**64 an even count would lose the key's top bits.
"""

import numpy as np

from streamufl.arrays import Ints
from streamufl.cells.tables.intrinsics import PRIME, multiply_residues, shift_right
from streamufl.geometry.randomness import MIX_MULTIPLIERS, MIX_SHIFT
from streamufl.jit import inline

LOW_63_BITS = 2**63 - 1
_FIRST, _SECOND = (multiplier - 2**64 for multiplier in MIX_MULTIPLIERS)


@inline
def mix(word: int) -> int:
    """MurmurHash3's 64-bit finaliser."""
    word = (word ^ shift_right(word, MIX_SHIFT)) * _FIRST
    word = (word ^ shift_right(word, MIX_SHIFT)) * _SECOND
    return word ^ shift_right(word, MIX_SHIFT)


@inline
def residue(value: int) -> int:
    """From -PRIME..PRIME to 0..PRIME."""
    return value + ((value >> 63) & PRIME)


@inline
def signed(value: int) -> int:
    """The number nearest zero that a residue stands for."""
    return value - PRIME if value > PRIME // 2 else value


@inline
def add(left: int, right: int) -> int:
    """The sum of two residues."""
    return residue(left - PRIME + right)


@inline
def multiply(left: int, right: int) -> int:
    """The product of two numbers in -PRIME..PRIME, as a residue."""
    return multiply_residues(residue(left), residue(right))


@inline
def inverse(value: int) -> int:
    """The reciprocal of a non-zero number, by Euclid's algorithm, which is quick for small counts."""
    high, low, before, factor = PRIME, abs(value), 0, 1
    while low > 1:
        quotient = high // low
        high, low, before, factor = low, high - quotient * low, factor, before - quotient * factor
    return factor if value > 0 else -factor


def all_signed(residues: Ints) -> Ints:
    return np.where(residues > PRIME // 2, residues - PRIME, residues)


def add_all(target: Ints, source: Ints, sign: int) -> None:
    """Add `sign * source` to `target`, a cache-sized piece at a time."""
    for start in range(0, len(target), 1 << 15):
        piece = slice(start, start + (1 << 15))
        total = target[piece] - (PRIME - source[piece] if sign > 0 else source[piece])
        target[piece] = total + ((total >> 63) & PRIME)
