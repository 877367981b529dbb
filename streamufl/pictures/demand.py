"""The live points as a bounded number of dots, alike for the page and for `plot`."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.geometry.copies import distinct_rows
from streamufl.geometry.earth import RADIUS_KM, to_cartesian
from streamufl.pictures.wording import rounded
from streamufl.solver import assign
from streamufl.space import in_callers_space

if TYPE_CHECKING:
    from streamufl import Sketch

# A grid's cell is read whole if its weight times its side is below this share of the opening cost: a finer
# picture, against the time to read the grid.
CELL_COST = 0.002


class Demand(NamedTuple):
    """Weighted points or, with `sides`, the centres of boxes whose weight may lie anywhere inside."""

    points: Floats
    weights: Floats
    sides: Floats | None = None
    homes: Ints | None = None  # The facility that serves each, or -1.
    remark: str = ""

    @classmethod
    def of(cls, sketch: "Sketch") -> "Demand | None":
        """None where the sketch cannot know where its points are."""
        summary = sketch._summary()
        if (leaves := summary.grid_leaves(CELL_COST * summary.opening_cost)) is None:
            known = sketch.demand()
            is_all = summary.sample is not None and summary.sample.rate == 1
            remark = "The sketch holds a summary of the points, and the dots show that. " * (not is_all)
            return known and cls(*known, remark=remark)
        centres, sides = in_callers_space(summary.settings, leaves.centres), leaves.sides
        assert centres is not None
        if sketch.geo:
            sides = np.degrees(sides / RADIUS_KM)
            sides[:, 1] /= np.cos(np.radians(centres[:, 0]))
        return cls(centres, leaves.weights, sides)

    def dots(self, most: int) -> "Demand":
        """At most so many distinct points, drawn evenly by weight. Those of a box are scattered over it."""
        live = np.flatnonzero(self.weights > 0)
        total, remark = self.weights[live].sum(), self.remark
        if self.sides is None:
            first, copies = distinct_rows(self.points[live])
            rows, weights = live[first], np.bincount(copies, self.weights[live]).astype(np.float64)
            if len(rows) > most:
                chosen, hits = np.unique(_drawn(weights, most), return_counts=True)
                rows, weights = rows[chosen], hits * (total / most)
                remark += f"A small dot stands for a weight of {rounded(total / most, 2)}. "
            points = self.points[rows]
        else:
            count = int(min(most, max(total, len(live))))
            rows, weights = live[_drawn(self.weights[live], count)], np.full(count, total / max(count, 1))
            offsets = np.random.default_rng(0).uniform(-0.5, 0.5, (count, self.points.shape[1]))
            points = self.points[rows] + offsets * self.sides[rows]
            each = rounded(total / max(count, 1), 2).removesuffix(".0")
            remark += (
                "The sketch holds the weight in each cell of a grid, not the points, so dots are scattered "
                f"over their cell: one for a weight of {each}. "
            )
        return Demand(points, weights, None, None if self.homes is None else self.homes[rows], remark)

    def served(self, facilities: Floats, geo: bool, reach: float | None = None) -> "Demand":
        """With the nearest facility within reach as each point's home, unless homes are known."""
        if self.homes is not None or not (len(facilities) and len(self.points)):
            return self
        measured = to_cartesian if geo else np.asarray
        homes, distances = assign(measured(self.points), measured(facilities))
        return self._replace(homes=np.where(distances > (reach or np.inf), -1, homes))


def _drawn(weights: Floats, count: int) -> Ints:
    """Systematic sampling: each row about as often as its share of the weight."""
    ends = np.cumsum(weights)
    return ends.searchsorted((np.arange(count) + 0.5) * ends[-1] / count) if count else np.zeros(0, np.int64)
