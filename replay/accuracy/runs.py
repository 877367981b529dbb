"""Runs a scenario through sketches, and through a uniform sample of as many bytes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from replay.accuracy.scenario import Scenario, cached, solved
from streamufl import Estimate, Sketch

# Draws of the uniform sample.
SAMPLES = 3
FIGURES = ["runs", "median error", "worst", "half-width", "holds", "meets ε"]


class Outcome(NamedTuple):
    """An estimate, relative to the reference."""

    value: float
    lower: float
    upper: float
    meets_epsilon: bool

    @property
    def holds(self) -> bool:
        return self.lower - 1e-9 <= 1 <= self.upper + 1e-9


def sketched(scenario: Scenario, seed: int = 0) -> Sketch:
    def filled() -> Sketch:
        sketch = scenario.empty_sketch(seed)
        for batch in scenario.events():
            sketch.update(*batch)
        return sketch

    return cached((scenario.title, seed), filled, "sketches")


def judged(scenario: Scenario, estimate: Estimate) -> Outcome:
    value, lower, upper = np.divide(
        [estimate.value, estimate.lower, estimate.upper], scenario.reference.value
    )
    return Outcome(value, lower, upper, estimate.meets_epsilon)


def run(scenario: Scenario, seeds: int) -> list[Outcome]:
    def outcome(seed: int) -> Outcome:
        return judged(scenario, sketched(scenario, seed).estimate(scenario.opening_cost))

    return [cached((scenario.title, seed), partial(outcome, seed), "runs") for seed in range(seeds)]


def figures(outcomes: list[Outcome]) -> list[str]:
    """The cells under FIGURES."""
    errors = np.array([outcome.value - 1 for outcome in outcomes])
    widths = [(outcome.upper - outcome.lower) / 2 for outcome in outcomes]
    return [
        str(len(outcomes)),
        f"{np.median(np.abs(errors)):.1%}",
        f"{max(errors, key=abs):+.1%}",
        f"{np.median(widths):.1%}",
        f"{np.mean([outcome.holds for outcome in outcomes]):.0%}",
        f"{np.mean([outcome.meets_epsilon for outcome in outcomes]):.0%}",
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
