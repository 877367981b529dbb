"""Facilities that every point can be assigned to, even if the sketch's estimate saw only some."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Rows
from streamufl.errors import InputError, spelled
from streamufl.estimate.estimate import Estimate
from streamufl.estimate.locator import Locator
from streamufl.estimate.methods.ladder import refined
from streamufl.estimate.question import Question
from streamufl.estimate.solving import place
from streamufl.estimate.thinning import Coreset
from streamufl.settings import FLAT_DIMS
from streamufl.sketch import Sketch
from streamufl.summary import Sample

# A plan for a sample has a facility for so many of its points, or at least this many in all. More facilities
# locate a change better, and have noisier shares.
POINTS_EACH, ENOUGH = 30, 40
# The opening cost falls by this factor until it does.
CHEAPER = 0.7


class WholePlan(NamedTuple):
    estimate: Estimate
    locator: Locator  # The estimate's own, if it has one.
    remark: str | None  # Says so if it is not.

    @property
    def names(self) -> np.ndarray:
        table = self.estimate.facility_table
        return np.full(len(self.locator.numbers), "", object) if table is None else table["name"]


def whole_plan(sketch: Sketch, opening_cost: float | None = None, **question: Any) -> WholePlan:
    """Failing the estimate's plan, a rough one for the sketch's cells or its sample."""
    estimate = sketch.estimate(opening_cost, **question)
    if estimate._locator is not None:
        return WholePlan(estimate, estimate._locator, None)
    summary, more = sketch._summary(), f"a larger {spelled('max_bytes')} or opening cost would"
    if estimate.existing_count or estimate.opening_cost is None or estimate.k or estimate.max_distance:
        raise InputError(f"the sketch sees only some of this plan's facilities; {more} let it see them all")
    price = estimate.opening_cost / (estimate.distance_cost or 1)
    asked = Question(price / summary.view.unit, summary.settings.epsilon)
    if summary.hierarchy and summary.settings.kept_dim <= FLAT_DIMS:
        facilities = place(refined(summary, summary.hierarchy, asked.opening_cost).coreset, asked).facilities
    elif summary.sample and len(summary.sample.weights):
        facilities = _for_sample(summary.sample, asked)
    else:
        raise InputError(f"the sketch sees too few points to place facilities; {more} help")
    centres = facilities.astype(np.float64)
    count = len(centres)
    remark = (
        f"the sketch cannot place all of its {estimate.facility_count:,} facilities, so points go to a rough "
        f"plan of {count:,}; {more} place them all"
    )
    return WholePlan(
        estimate, Locator(summary.settings, summary.view, centres, np.arange(count), count), remark
    )


def _for_sample(sample: Sample, question: Question) -> Rows:
    """As if the sample were all, with cheaper facilities if there would be too few to tell places apart."""
    coreset = Coreset(sample.points, sample.weights, np.zeros(len(sample.weights)))
    wanted, cheapest = min(len(sample.weights) / POINTS_EACH, ENOUGH), question.opening_cost * sample.rate
    while (
        len(facilities := place(coreset, question).facilities) < wanted and question.opening_cost > cheapest
    ):
        question = question.dearer(CHEAPER)
    return facilities
