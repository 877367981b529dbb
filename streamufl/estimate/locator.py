"""An estimate's facilities in the sketch's own space, where points can be matched to them."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.errors import InputError
from streamufl.estimate.view import View
from streamufl.layouts.batch import checked_batch
from streamufl.layouts.blocks import block_slices
from streamufl.layouts.settings import Settings
from streamufl.layouts.space import in_sketchs_space
from streamufl.solver import assign


class Locator(NamedTuple):
    settings: Settings
    view: View
    centres: Floats  # In the view.
    numbers: Ints
    next_number: int  # No earlier estimate of this series has used it.

    def assign(self, points: Any) -> Ints:
        table = checked_batch(self.settings, points, 1, None, 1).points
        if len(table) and not len(self.centres):
            raise InputError("the sketch is empty, so there is no facility to assign points to")
        labels = np.empty(len(table), np.int64)
        for rows in block_slices(len(table), 16):
            labels[rows] = assign(self.view.of(in_sketchs_space(self.settings, table[rows])), self.centres)[0]
        return self.numbers[labels]
