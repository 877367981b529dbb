"""Runs a scenario through sketches, and through a uniform sample of as many bytes."""

from typing import NamedTuple

import numpy as np

from replay.accuracy.scenario import Scenario, cached, solved
from streamufl import Sketch
from streamufl.checks import DEFAULT_EPSILON
from streamufl.estimate.factors import WIDTHS
from streamufl.estimate.finding import Finding, combined
from streamufl.estimate.methods import findings
from streamufl.estimate.question import Question

# Draws of the uniform sample.
SAMPLES = 3


class Outcome(NamedTuple):
    """Relative to the reference."""

    method: str
    value: float
    lower: float
    upper: float

    @property
    def holds(self) -> bool:
        return self.lower <= 1 <= self.upper

    @property
    def meets_epsilon(self) -> bool:
        return max(self.value - self.lower, self.upper - self.value) <= DEFAULT_EPSILON * self.value


class Run(NamedTuple):
    """What every method found in one sketch, so that it can be judged under any widths."""

    scenario: Scenario
    findings: list[Finding]
    most: float

    def outcome(self, widths: dict[tuple[str, str], float] = WIDTHS) -> Outcome:
        finding = combined(self.findings, DEFAULT_EPSILON, widths)
        if finding is None:
            least = self.scenario.opening_cost / self.scenario.reference.value
            return Outcome("none", (least * self.most) ** 0.5, least, self.most)
        return Outcome(finding.method, *(min(end, self.most) for end in (finding.value, *finding.interval())))


def sketched(scenario: Scenario, seed: int = 0) -> Sketch:
    sketch = scenario.empty_sketch(seed)
    for batch in scenario.events():
        sketch.update(*batch)
    return sketch


def run(scenario: Scenario, seeds: int) -> list[Run]:
    def evidence(seed: int) -> tuple[list[Finding], float]:
        summary = sketched(scenario, seed)._summary()
        unit = summary.view.unit
        found = findings(summary, Question(scenario.opening_cost / unit, DEFAULT_EPSILON))
        relative = [finding._replace(plan=None).times(unit / scenario.reference.value) for finding in found]
        return relative, scenario.opening_cost * summary.most_points / scenario.reference.value

    return [
        Run(scenario, *cached((scenario.title, seed), lambda seed=seed: evidence(seed), "runs"))
        for seed in range(seeds)
    ]


def sample_error(scenario: Scenario) -> float:
    """The median relative error of solving a uniform sample of the live records, of the sketch's bytes.

    The sample is spared the cost of surviving deletes. The copies are alike, so one stands for all.
    """

    def error() -> float:
        points, weights, _ = scenario.base
        record_bytes = points.itemsize * scenario.dim + 8 * (scenario.weigh is not None)
        if scenario.inside:
            record_bytes = 4 * scenario.inside
        rate = scenario.empty_sketch(0).max_bytes / (record_bytes * len(points) * scenario.copies)
        rng, errors = np.random.default_rng(0), []
        for _ in range(SAMPLES if rate < 1 else 0):
            kept = rng.random(len(points)) < rate
            cost = solved(points[kept], weights[kept] / rate, scenario.opening_cost, 1).value
            errors.append(cost * scenario.copies / scenario.reference.value - 1)
        return float(np.median(np.abs(errors or [0])))

    return cached((scenario.title, "sample"), error)
