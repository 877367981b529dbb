"""Facilities that every point can be assigned to, even if the sketch's estimate saw only some."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.errors import InputError, spelled
from streamufl.estimate.estimate import Estimate
from streamufl.estimate.locator import Locator
from streamufl.estimate.methods.ladder import refined
from streamufl.estimate.question import Question
from streamufl.estimate.solving import place
from streamufl.estimate.thinning import Coreset
from streamufl.settings import FLAT_DIMS
from streamufl.sketch import Sketch


class WholePlan(NamedTuple):
    estimate: Estimate
    locator: Locator  # The estimate's own, if it has one.
    remark: str | None  # Says so if it is not.

    @property
    def names(self) -> np.ndarray:
        table = self.estimate.facility_table
        return np.full(len(self.locator.numbers), "", object) if table is None else table["name"]


def whole_plan(sketch: Sketch, opening_cost: float | None = None, **question: Any) -> WholePlan:
    """Failing the estimate's plan, the best for the sketch's cells, or for its sample as if that were all."""
    estimate = sketch.estimate(opening_cost, **question)
    if estimate._locator is not None:
        return WholePlan(estimate, estimate._locator, None)
    summary, more = sketch._summary(), f"a larger {spelled('max_bytes')} or opening cost would"
    if any(value is not None for value in question.values()):
        raise InputError(f"the sketch sees only some of this plan's facilities; {more} let it see them all")
    asked = Question(estimate.opening_cost / summary.view.unit, summary.settings.epsilon)
    if summary.hierarchy and summary.settings.kept_dim <= FLAT_DIMS:
        coreset = refined(summary, summary.hierarchy, asked.opening_cost).coreset
    elif (sample := summary.sample) and len(sample.weights):
        coreset = Coreset(sample.points, sample.weights, np.zeros(len(sample.weights)))
    else:
        raise InputError(f"the sketch sees too few points to place facilities; {more} help")
    centres = place(coreset, asked).facilities.astype(np.float64)
    count = len(centres)
    remark = (
        f"the sketch cannot place all of its {estimate.facility_count:,} facilities, so points go to a rough "
        f"plan of {count:,}; {more} place them all"
    )
    return WholePlan(
        estimate, Locator(summary.settings, summary.view, centres, np.arange(count), count), remark
    )
