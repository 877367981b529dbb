"""One method's answer, with an itemised account of what it may have got wrong."""

import math
from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

import numpy as np

from streamufl.estimate.factors import NORMAL_QUANTILE, SLACK, TRUST_POWER, WIDTHS
from streamufl.estimate.solving import Plan, effort_for
from streamufl.view import View


class Cause(Enum):
    """A source of error, and how to put it to a user."""

    SOLVER = "the solver may not have found the best facilities"
    CELLS = "the cells that fit in memory are coarse"
    SAMPLE = "too few of the points fit in memory"
    REGIONS = "too few regions fit in memory"
    REPEATS = "heavy weights or repeated points starve the sample"
    WEIGHTS = "too few of the heavy points fit in memory"
    CURVE = "too few points for each facility fit in memory"
    PROJECTION = "the projection distorts distances"
    WRAPPING = "the points lie too far from the origin for the compact layout to tell far ones from near ones"
    ROUNDING = "the distances are too unlike the sketch's opening cost for its grid"


class Doubt(NamedTuple):
    """The truth may lie `below` or `above` the value for this cause, give or take a standard deviation."""

    cause: Cause
    below: float = 0.0
    above: float = 0.0
    deviation: float = 0.0

    @property
    def size(self) -> float:
        return max(self.below, self.above) + NORMAL_QUANTILE * self.deviation

    def times(self, factor: float) -> "Doubt":
        return Doubt(self.cause, factor * self.below, factor * self.above, factor * self.deviation)


class Finding(NamedTuple):
    method: str
    value: float
    facility_count: float
    doubts: list[Doubt]
    plan: Plan | None = None
    is_whole: bool = False  # The plan has all the facilities, and not those of a sample alone.
    view: View | None = None  # That of the plan, if it is not the summary's.
    unplanned: float = 0.0  # The part of the value that the plan does not stand for.

    def times(self, factor: float) -> "Finding":
        return self._replace(
            value=factor * self.value,
            unplanned=factor * self.unplanned,
            doubts=[doubt.times(factor) for doubt in self.doubts],
        )

    def interval(self) -> tuple[float, float]:
        """Biases add up, and noises add in squares."""
        noise = NORMAL_QUANTILE * math.hypot(*(doubt.deviation for doubt in self.doubts))
        below, above = sum(doubt.below for doubt in self.doubts), sum(doubt.above for doubt in self.doubts)
        return self.value - below - noise, self.value + above + noise

    def error(self) -> float:
        """The interval's longer side, relative to the value."""
        lower, upper = self.interval()
        side = max(self.value - lower, upper - self.value)
        return side / self.value if self.value else math.inf if side else 0.0


def solver_doubt(connection_cost: float, epsilon: float) -> Doubt:
    """The optimum lies below what the solver finds; what another good solver finds may lie a little above."""
    slack = SLACK * effort_for(epsilon) ** -0.3 * connection_cost
    return Doubt(Cause.SOLVER, below=slack, above=slack)


def calibrated(finding: Finding, widths: dict[tuple[str, str], float]) -> Finding:
    """The evidence for each doubt, times what such evidence has been found to mean."""
    return finding._replace(
        doubts=[doubt.times(widths.get((finding.method, doubt.cause.name), 1)) for doubt in finding.doubts]
    )


def combined(
    findings: Iterable[Finding], epsilon: float, widths: dict[tuple[str, str], float] = WIDTHS
) -> Finding | None:
    """Their mean, each trusted by its own error, under the name and with the plan of the most trusted.

    The methods after one that is good enough are never run.
    """
    found = []
    for finding in findings:
        found.append(calibrated(finding, widths))
        if found[-1].error() <= epsilon:
            break
    if len(found) <= 1 or not all(finding.value for finding in found):  # Zero has no logarithm to average.
        return min(found, key=lambda finding: np.ptp(finding.interval()), default=None)
    errors = np.array([max(finding.error(), 1e-9) for finding in found])
    trust = (errors.min() / errors) ** TRUST_POWER
    best = found[int(errors.argmin())]
    logs = np.log([finding.value for finding in found])
    mean = np.average(logs, weights=trust)
    best = best.times(math.exp(mean) / best.value)
    # How far the methods disagree is evidence too, where it exceeds what the best one admits.
    spread = best.value * math.sqrt(np.average((logs - mean) ** 2, weights=trust))
    excess = NORMAL_QUANTILE * spread / (best.error() * best.value or math.inf)
    return best._replace(doubts=[doubt.times(max(1, excess)) for doubt in best.doubts])
