"""One method's answer, and the sources of its error."""

import math
from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

import numpy as np

from streamufl import factors
from streamufl.estimate.solving import Plan, effort_for
from streamufl.view import View

# Standard deviations to each side of a 95% interval.
NORMAL_QUANTILE = 1.96
# The rule of three: with 95% confidence, what a sample never saw was due to be seen under 3 times.
UNSEEN = 3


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
    LIMIT = "the points near the limit on distance are not known closely enough"
    ROUNDING = "the distances are too unlike the sketch's opening cost for its grid"


class Doubt(NamedTuple):
    """One source of error: a bias that may put the truth `below` or `above` the value, and a noise."""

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
    plan_cost: float | None = None  # What the plan would cost on all the points, if not `plan.cost`.

    def times(self, factor: float) -> "Finding":
        return self._replace(
            value=factor * self.value,
            unplanned=factor * self.unplanned,
            doubts=[doubt.times(factor) for doubt in self.doubts],
        )

    def interval(self) -> tuple[float, float]:
        """Biases add up, and so do the variances of the noises."""
        noise = NORMAL_QUANTILE * math.hypot(*(doubt.deviation for doubt in self.doubts))
        below, above = sum(doubt.below for doubt in self.doubts), sum(doubt.above for doubt in self.doubts)
        return self.value - below - noise, self.value + above + noise

    def error(self) -> float:
        """The interval's longer side, relative to the value."""
        lower, upper = self.interval()
        side = max(self.value - lower, upper - self.value)
        return side / self.value if self.value else math.inf if side else 0.0


def bracketed(cause: Cause, low: float, value: float, high: float, deviation: float = 0.0) -> Doubt:
    """For a value between two bounds, which the truth seldom comes near."""
    return Doubt(
        cause, factors.BRACKET_SHARE * (value - low), factors.BRACKET_SHARE * (high - value), deviation
    )


def solver_doubt(connection_cost: float, epsilon: float) -> Doubt:
    """The optimum lies below what the solver finds; what another good solver finds may lie a little above."""
    slack = factors.SLACK / math.sqrt(effort_for(epsilon)) * connection_cost
    return Doubt(Cause.SOLVER, below=slack, above=slack)


def combined(findings: Iterable[Finding], epsilon: float) -> Finding | None:
    """Their geometric mean, weighted by inverse squared error, with the name and plan of the most accurate.

    No finding is drawn after one that meets epsilon.
    """
    found = []
    for finding in findings:
        found.append(finding)
        if finding.error() <= epsilon:
            break
    if len(found) <= 1 or not all(finding.value for finding in found):  # Zero has no logarithm to average.
        return min(found, key=lambda finding: np.ptp(finding.interval()), default=None)
    errors = np.array([max(finding.error(), 1e-9) for finding in found])
    best, logs = found[int(errors.argmin())], np.log([finding.value for finding in found])
    mean = np.average(logs, weights=errors**-2)
    # The interval grows if the methods disagree by more than the best one's error explains.
    spread = NORMAL_QUANTILE * math.sqrt(np.average((logs - mean) ** 2, weights=errors**-2))
    doubts = [doubt.times(max(1, spread / errors.min())) for doubt in best.doubts]
    # It also keeps the best one's own ends, in case the others are wrong.
    shift, cause = math.exp(mean) - best.value, max(doubts, key=lambda doubt: doubt.size).cause
    return best._replace(value=math.exp(mean), doubts=[*doubts, Doubt(cause, max(shift, 0), max(-shift, 0))])
