"""The compact layout's ingest again, in plain Python, one event at a time."""

import math
import struct

from streamufl.geometry.randomness import random_words
from tests.layouts.model import LOW_63, PRIME, WORD, Model, mix

HALVINGS = {2: 0, 0: 1, -2: 3, -4: 5}


def bits(number):
    return struct.unpack("<Q", struct.pack("<d", number))[0]


def depth_of(hashed):
    return 64 - (hashed | 1).bit_length()


def length(point):
    sums, whole = [0.0] * 4, len(point) // 4 * 4
    for axis, x in enumerate(point):
        sums[axis % 4 if axis < whole else 0] += x * x
    return math.sqrt(sums[0] + sums[1] + (sums[2] + sums[3]))


def hadamard(point, target, seed):
    pieces, rounds = -(-len(point) // 64), -(-target // 64)
    signs = iter(
        -1 if word >> 63 else 1 for word in random_words(seed, "signs", rounds * pieces * 128).tolist()
    )
    order = random_words(seed, "outputs", 64).argsort(kind="stable").tolist()
    padded, image = point + [0.0] * 63, []
    for _ in range(rounds):
        total = [0.0] * 64
        for start in range(0, len(point), 64):
            piece = [x * next(signs) for x in padded[start : start + 64]]
            for bit in (1, 2, 4, 8, 16, 32):
                piece = [piece[i ^ bit] + (-x if i & bit else x) for i, x in enumerate(piece)]
            total = [before + x * next(signs) for before, x in zip(total, piece, strict=True)]
        image += [total[i] * (1 / math.sqrt(target)) for i in order]
    return image[:target]


class CompactModel(Model):
    def update(self, point, count, record_id=None):
        """`point` is a float64 array: Earth-centred with `geo`, and otherwise the caller's."""
        layout, point = self.layout, point.tolist()
        place = self._placed(point, layout.settings.kept_dim)
        total = sum(bits(x + 0.0) ^ bits(x + 0.0) >> 1 + axis % 32 for axis, x in enumerate(place))
        id_bits = 0 if record_id is None else record_id * 0xC4CEB9FE1A85EC53 % WORD >> 46
        name = mix(mix(total % WORD ^ layout.cells.salts.tolist()[-1] % WORD) + id_bits)
        depth = self._grid_row(layout.cells, place, name, count)
        self._grid_row(layout.coarse, place, 0, count)
        if layout.splits:
            self._splits(place, count)
        if lane := layout.witnesses:
            self._grid_row(lane, self._placed(point, layout.grids[lane].dim), name, count, depth)
        for lane in layout.regions:
            if (name >> 20) % 2 ** HALVINGS[lane.scale] == 0:
                hashed = lane.salts.tolist()[-1]
                for x, shift in zip(place, layout.region_shift.tolist(), strict=False):
                    hashed = mix(hashed + bits(float(math.floor(x / layout.region_side(lane) + shift))))
                self._grid_row(lane, place, name, count, depth_of(hashed))

    def _placed(self, point, dim):
        settings = self.layout.settings
        image = point if dim == len(point) else hadamard(point, dim, settings.seed)
        if settings.normalize:
            size = length(point)
            image = [x / size for x in image]
        return [x * (1 / settings.opening_cost) for x in image]

    def _grid_row(self, lane, place, name, count, depth=None):
        grid = self.layout.grids[lane]
        exponent = max(bits(x * 1.01) >> 52 & 2047 for x in place[: grid.dim])
        step = min(max(exponent - 1021 - grid.bits, grid.finest), grid.coarsest)
        words = [0] * grid.words
        for axis, x in enumerate(place[: grid.dim]):
            index = bits(x * 2.0**-step + 1.5 * 2**52) % 2**grid.bits
            words[axis % grid.words] |= index << axis // grid.words * grid.bits
        head = (step + 80) << 20 | name % 2**20
        terms = [*(word ^ word >> 29 for word in words), head, 1]
        hashed = mix(sum(term * salt for term, salt in zip(terms, lane.salts.tolist(), strict=True))) & LOW_63
        depth = depth_of(mix(hashed)) if depth is None else depth
        self._add(lane, depth, hashed, [1, *words, head << 35 | hashed % 2**35], count)
        return depth

    def _splits(self, place, count):
        counters, name = self.layout.splits, self.layout.coarse.salts.tolist()[-1]
        scaled = [x * 32 for x in place]
        steps = [min(int((x - round(x) + 0.5) * 2**16), 2**16 - 1) for x in scaled]
        for x in scaled:
            name = mix(name + round(x))
        for level in reversed(range(16)):
            path = 1
            for half in (step >> level & 1 for step in steps):
                for probe in range(3):
                    hashed = mix(name + 16 * (probe + 1))
                    line = (hashed >> 32) * ((counters.stop - counters.start) // 8) >> 32
                    at, sign = counters.start + 8 * line + (hashed ^ path) % 8, (hashed >> 2 + path & 2) - 1
                    self.words[at] = (self.words[at] + count * sign * (2 * half - 1)) % PRIME
                path = 2 * path + half
            name = mix(name + path)
