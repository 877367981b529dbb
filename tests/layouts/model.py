"""The ingest again, in plain Python, one event at a time. It is docs/sketch-format.md made runnable."""

import math
import struct

from streamufl.geometry.projection import project

PRIME = 2**63 - 25
WORD, LOW_63 = 2**64, 2**63 - 1
PROBES = (0x1E3779B97F4A7C15, 0x3F58476D1CE4E5B9, 0x54D049BB133111EB)
LEVEL_DEPTHS = (0, 0, 0, *range(1, 30, 2))


def mix(word):
    word %= WORD
    for multiplier in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53):
        word = (word ^ word >> 33) * multiplier % WORD
    return word ^ word >> 33


def code(coordinate):
    (bits,) = struct.unpack("<Q", struct.pack("<d", coordinate))
    size = (bits & LOW_63) - (512 << 52)
    return size | (bits >> 63) << 62 if size > 0 else 0


class Model:
    def __init__(self, layout):
        self.layout = layout
        self.words = [0] * layout.words

    def update(self, point, count, record_id=None):
        """`point` is a float64 array in the sketch's own space."""
        layout, settings = self.layout, self.layout.settings
        tag = 0 if record_id is None else abs(count) << 18 | record_id * 0xC4CEB9FE1A85EC53 % WORD >> 46
        fingerprint = self._record(point.tolist(), count, tag)
        if layout.grid_dim < layout.dim:
            place = project(point[None], layout.grid_dim, layout.quantum, settings.seed)[0].tolist()
        else:
            place = point.tolist()
        grid = [
            x * (1 / settings.opening_cost) + shift
            for x, shift in zip(place, layout.shift.tolist(), strict=True)
        ]
        for depth, share in self._pieces(count, tag, fingerprint):
            for rung in layout.rungs:
                self._cell(rung, point.tolist(), grid, share, depth)
            for lane in layout.tallies:
                self._tallies(lane, grid, share, depth)

    def _add(self, lane, depth, hashed, row, count):
        for table in lane.tables:
            if depth in table.depths:
                third = table.slots // 3
                for probe, multiplier in enumerate(PROBES):
                    slot = probe * third + ((hashed * multiplier % WORD >> 32) * third >> 32)
                    for at, word in enumerate(row, table.start + slot * lane.width):
                        self.words[at] = (self.words[at] + count * word) % PRIME

    def _record(self, point, count, tag):
        lane, codes = self.layout.records, [code(x) for x in point]
        hashed = mix(sum(mix(c ^ salt % WORD) for c, salt in zip(codes, lane.salts.tolist(), strict=False)))
        scrambled = (tag ^ tag >> 32) * 0xFF51AFD7ED558CCD & LOW_63
        fingerprint = hashed & LOW_63 ^ scrambled ^ scrambled >> 32
        self._add(lane, 63 - fingerprint.bit_length(), fingerprint, [1, *codes, fingerprint], count)
        return fingerprint

    def _pieces(self, count, tag, fingerprint):
        weight, grain = abs(count), max(1, round(1 / (self.layout.settings.weight_step or 1)))
        if not tag or weight <= grain:
            return [(63 - fingerprint.bit_length(), count)]
        draw = (fingerprint >> 10) / 2**53
        kept = [weight] + [grain * math.ceil(weight / grain / 2**depth - draw) for depth in range(1, 64)]
        return [(depth, (kept[depth] - kept[depth + 1]) * (count // weight)) for depth in range(63)]

    def _cell(self, rung, point, grid, count, depth):
        flat, level = self.layout.flat, depth // 2
        exponent = math.frexp(max(1, *map(abs, grid)))[1] - 1
        scale = max(0, min(rung.scale + 2 * level, (50 if flat else 38) - exponent))
        corners = [math.floor(y * 2**scale) for y in grid]
        key = [corners[0] * 256 + scale * 4 + min(level, 3), *corners[1:]]
        hashed = mix(sum(word * salt for word, salt in zip([*key, 1], rung.salts.tolist(), strict=True))) >> 2
        if flat:
            offsets = [int((y * 2**scale - c) * 512) - 256 for y, c in zip(grid, corners, strict=True)]
            row = [1, *key, *offsets, hashed + sum(x * x for x in offsets)]
        else:
            steps = [round(x * (512 / self.layout.settings.opening_cost * 2**scale)) for x in point]
            row = [1, *key, *steps, sum(x * x for x in steps), hashed]
        self._add(rung, depth, hashed, row, count)

    def _tallies(self, lane, grid, count, depth):
        dim, salts, along = len(grid), lane.salts.tolist(), lane.scale if lane.name == "regions" else 1
        for level in (level for level, least in enumerate(LEVEL_DEPTHS) if depth >= least):
            positions = [y * (6 / lane.scale * 4**level) for y in grid]
            patch = [max(-(2**62), min(math.floor(u), 2**62)) for u in positions]
            draw = mix(sum(index * salt for index, salt in zip([*patch, level + 1], salts, strict=True)))
            steps = [min(int((u - math.floor(u)) * (8 * along)), 8 * along - 1) for u in positions]
            cell = sum(step // 8 * along**axis for axis, step in enumerate(steps))
            body = (draw % 2**27 * 32 + level) * 2**15 + cell
            hashed = mix(body + salts[dim])
            square = sum((step % 8 - 4) * (step % 8 - 3) // 2 for step in steps)
            fields = [*(step % 8 for step in steps), square]
            moments = sum(field << 60 // (dim + 1) * place for place, field in enumerate(fields))
            row = [1, body << 16 | hashed % 2**16, moments][: lane.width]
            self._add(lane, 64 - (draw | 1).bit_length(), hashed, row, count)
