"""An estimate's facilities in the sketch's own space, where points can be matched to them."""

import math
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.errors import InputError, MismatchError, spelled
from streamufl.geometry.earth import arcs
from streamufl.readers.tables import given_points
from streamufl.settings import Settings
from streamufl.solver import assign
from streamufl.space import check_points, in_callers_space, in_sketchs_space
from streamufl.view import View

# Points are projected this many at a time, to bound the memory.
BLOCK_ROWS = 8192
# The settings that fix a projection.
PROJECTION = "dim", "projection_dim", "seed", "compact", "normalize"


class Locator(NamedTuple):
    settings: Settings
    view: View
    centres: Floats  # In the view.
    numbers: Ints
    next_number: int  # No earlier estimate of this series has used it.

    @property
    def places(self) -> Floats | None:
        """The centres in the caller's space, or None where a projection or wrapping has lost them."""
        if self.view.period < math.inf:
            return None
        return in_callers_space(self.settings, self.view.back(self.centres))

    def assign(self, points: Any) -> tuple[Ints, Floats]:
        """Each point's facility number, and its distance as the sketch measures it."""
        table = given_points(points, None, self.settings.dim, self.settings.geo)[0]
        check_points(self.settings, table)
        if len(table) and not len(self.centres):
            raise InputError("the sketch is empty, so there is no facility to assign points to")
        labels, distances = np.empty(len(table), np.int64), np.empty(len(table))
        for start in range(0, len(table), BLOCK_ROWS):
            rows = slice(start, start + BLOCK_ROWS)
            images = self.view.of(in_sketchs_space(self.settings, table[rows]))
            labels[rows], distances[rows] = assign(images, self.centres)
        distances *= self.view.unit
        return self.numbers[labels], arcs(distances) if self.settings.geo else distances

    def centres_in(self, settings: Settings, view: View) -> Floats:
        """The centres as another sketch sees them. Raises MismatchError if they cannot be brought there."""
        mine, places = self.settings, self.places
        fixed = ["dim", "geo"] if places is not None else [*PROJECTION]
        fixed += ["opening_cost"] * (self.view.period < math.inf)
        theirs = mine._replace(**{name: getattr(settings, name) for name in fixed})
        differences = mine.differences(theirs)
        if self.view.period < view.period == math.inf:
            differences.append("its points lay so far from the origin that their coordinates wrapped around")
        if differences:
            reasons = "; ".join(differences)
            raise MismatchError(f"the estimate in {spelled('existing')} does not fit this sketch: {reasons}")
        if places is None:
            return view.of(self.view.back(self.centres))
        # The median of unit vectors is shorter than they are, and must stay so.
        scaled = settings._replace(normalize=settings.normalize and not mine.normalize)
        return view.of(in_sketchs_space(scaled, places))
