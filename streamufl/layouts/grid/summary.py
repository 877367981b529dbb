"""A grid sketch, decoded. Lengths are the caller's, or kilometres on the globe."""

import math

import numpy as np

from streamufl.arrays import Ints
from streamufl.errors import unmatched_delete
from streamufl.geometry.earth import RADIUS_KM, to_cartesian
from streamufl.layouts.grid.layout import GridLayout
from streamufl.layouts.grid.reading import FEW_LEAVES, read
from streamufl.summary import Leaves, Summary

KM_PER_DEGREE = math.radians(RADIUS_KM)


class GridSummary(Summary):
    def __init__(self, layout: GridLayout, counters: Ints, total: int) -> None:
        super().__init__(layout.settings, total)
        self._layout, self._counters, self._total = layout, counters, total
        self._readings: dict[float, Leaves] = {}

    def grid_leaves(self, least_cost: float) -> Leaves:
        # Rounded down to a power of 8, so that like questions share a reading.
        key = 8.0 ** math.floor(math.log(least_cost, 8)) * (len(self._counters) > FEW_LEAVES)
        if key not in self._readings:
            self._readings[key] = self._read(key)
        return self._readings[key]

    def _read(self, least_cost: float) -> Leaves:
        counters, total, geo = self._counters, self._total, self.settings.geo
        # Inserts alone leave no counter negative, except that the very heaviest may pass 2^63.
        is_negative = (counters < 0) & ((counters > -(2**60)) | (total < 2**34))
        if total < 0 or is_negative.any() or (total == 0 and counters.any()):
            raise unmatched_delete("a point")
        place = (KM_PER_DEGREE if geo else 1) / self._layout.zoom
        lows, highs, counts, noises, centroids, is_finest = read(
            self._layout, counters, total, least_cost / place / self.weight_step
        )
        centres, sides = (lows + highs) / 2, highs - lows
        if geo:
            sides *= KM_PER_DEGREE
            sides[:, 1] *= np.cos(np.radians(centres[:, 0]))
            centres, centroids = to_cartesian(centres), to_cartesian(centroids)
        weights, noises = counts.astype(np.float64) * self.weight_step, noises * self.weight_step
        return Leaves(centres, sides, weights, noises, centroids - centres, is_finest)
