"""Two sketches' loads on the facilities of one plan."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats
from streamufl.drift.cells import readings
from streamufl.drift.plan import WholePlan
from streamufl.drift.significance import ROUNDING, Evidence, p_value
from streamufl.errors import InputError, option, spelled
from streamufl.estimate.methods.sample import lacking_weight
from streamufl.settings import Settings
from streamufl.sketch import Sketch
from streamufl.summary import Summary

# Advice is given if a sample lacks this share of the weight.
LACKING = 0.02
# The p-value below which reports speak of a change.
SIGNIFICANT = 0.01


class Shift(NamedTuple):
    before: Floats  # Each facility's share of the load.
    after: Floats
    margins: Floats
    moved_share: float
    chance_share: float
    p_value: float
    advice: list[str]


def shift(before: Sketch, after: Sketch, both: Sketch, plan: WholePlan, counts: bool) -> Shift:
    """`plan` is that of `both`, their sum."""
    settings, view, centres = plan.locator[:3]
    if not len(centres):
        raise InputError("the plan opens no facility, so there are no loads to compare")
    sides = _summary(before, settings), _summary(after, settings)
    # Whatever the question, a third of what each facility costs with its points stands for the opening cost.
    each = plan.estimate.value / (plan.estimate.distance_cost or 1) / max(plan.estimate.facility_count, 1)
    opening_cost = min(each / 3 or math.inf, settings.opening_cost) / view.unit
    if not (found := readings(sides, _summary(both, settings), opening_cost, centres)):
        raise InputError(f"the sketches see too few points to compare; raise {spelled('max_bytes')}")
    evidence = [Evidence(cells, centres) for cells in found]
    loads, chance = evidence[0].loads(counts), p_value(evidence, counts)
    after_shares = np.where(np.abs(loads.after - loads.before) < ROUNDING, loads.before, loads.after)
    # Half the sum of the changes' mean sizes, were they normal.
    chance_share = float(np.sqrt(loads.variances()[0]).sum() / math.sqrt(math.tau))

    advice = [plan.remark] if plan.remark else []
    if not found[0].is_whole and max(_lacking(side) for side in sides) > LACKING:
        advice.append(
            "the sketches' samples lack some heavy points, whose weight the shares leave out; "
            f"a larger {spelled('max_bytes')} would hold them"
        )
    if not counts and chance >= SIGNIFICANT > p_value(evidence, True):
        advice.append(
            "the test allows that all the weight at one place is a single row; if weights and repeats count "
            f"separate events, give {option('counts', True)}, and the change is then significant"
        )
    return Shift(
        loads.before,
        after_shares,
        np.minimum(loads.margins(), 1),
        min(float(np.abs(after_shares - loads.before).sum() / 2), 1.0),
        min(chance_share, 1.0),
        chance,
        advice,
    )


def _lacking(side: Summary) -> float:
    return lacking_weight(side.sample, side.weight) if side.sample else 0.0


def _summary(sketch: Sketch, settings: Settings) -> Summary:
    return next(each for each in sketch._flushed().summaries(sketch._total) if each.settings == settings)
