"""The grid layout's ingest again, in plain Python. It is docs/sketch-format.md made runnable."""

import math

from streamufl.geometry.randomness import random_words

HALF, WORD = 2**32, 2**64


def stir(word):
    word %= HALF
    return (word ^ word >> 15) * 0x2C1B3C6D % HALF


class GridModel:
    def __init__(self, dim, opening_cost, seed, max_bytes, geo=False):
        self.geo, self.max_bytes = geo, max_bytes
        top, bottom = (38, 6) if geo else (64, 0)
        step = 2 if dim == 1 else 4
        halvings = range(0, dim * (top - bottom) + 1, step)
        self.levels = [[top - (done + axis) // dim for axis in range(dim)] for done in halvings]
        self.words = [
            word % HALF for word in random_words(seed, "grid hashes", 9 + 3 * len(halvings)).tolist()
        ]
        self.origin = [
            (word >> 69 - top) + 2 ** (top - 1) for word in random_words(seed, "grid shift", dim).tolist()
        ]
        self.zoom = 2.0**28 if geo else 2.0**32 / opening_cost
        self.counters = [0] * (max_bytes * 63 // 512 + 1)

    def update(self, point, count):
        if self.geo:
            latitude, longitude = point
            longitude += -360 if longitude >= 180 else 360 if longitude < -180 else 0
            point = [latitude, 0 if abs(latitude) == 90 else longitude]
        place = [math.floor(x * self.zoom) + origin for x, origin in zip(point, self.origin, strict=True)]
        for level, shifts in list(enumerate(self.levels))[1:]:
            side = sum(shifts) // len(shifts)
            for probe in range(3):
                hashed = stir(self._hash(place, shifts, probe) + self.words[9 + 3 * level + probe])
                at = (hashed - (hashed >> 6)) * self.max_bytes >> 35
                self.counters[at] = (self.counters[at] + (count << min(max(side - 7, side // 2), 22))) % WORD

    def _hash(self, place, shifts, probe):
        axes = list(zip(place, shifts, (word | 1 for word in self.words[3 * probe :]), strict=False))
        if shifts[0] >= 32:
            return sum((x >> shift) * multiplier for x, shift, multiplier in axes)
        prefix = 1
        for x, _, multiplier in axes:
            prefix = stir(stir(prefix + (x >> 32)) ^ multiplier)
        return prefix + sum((x % HALF >> shift) * multiplier for x, shift, multiplier in axes)
