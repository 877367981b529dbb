"""An estimate's facilities in the sketch's own space, where points can be matched to them."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.errors import InputError
from streamufl.readers.tables import given_points
from streamufl.settings import Settings
from streamufl.solver import assign
from streamufl.space import check_points, in_sketchs_space
from streamufl.view import View

# Points are projected this many at a time, to bound the memory.
BLOCK_ROWS = 8192


class Locator(NamedTuple):
    settings: Settings
    view: View
    centres: Floats  # In the view.
    numbers: Ints
    next_number: int  # No earlier estimate of this series has used it.

    def assign(self, points: Any) -> Ints:
        table = given_points(points, None, self.settings.dim, self.settings.geo)[0]
        check_points(self.settings, table)
        if len(table) and not len(self.centres):
            raise InputError("the sketch is empty, so there is no facility to assign points to")
        labels = np.empty(len(table), np.int64)
        for start in range(0, len(table), BLOCK_ROWS):
            rows = slice(start, start + BLOCK_ROWS)
            labels[rows] = assign(self.view.of(in_sketchs_space(self.settings, table[rows])), self.centres)[0]
        return self.numbers[labels]
