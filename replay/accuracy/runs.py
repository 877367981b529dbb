"""Runs a scenario through sketches, and through a uniform sample of as many bytes."""

from typing import NamedTuple

import numpy as np

from replay.accuracy.scenario import Scenario, solved
from streamufl import Estimate, Sketch

# Draws of the uniform sample.
SAMPLES = 3


class Runs(NamedTuple):
    """One estimate for each seed."""

    reference: float
    facilities: int
    nbytes: int
    estimates: list[Estimate]

    @property
    def errors(self) -> np.ndarray:
        return np.array([estimate.value for estimate in self.estimates]) / self.reference - 1

    @property
    def worst(self) -> float:
        return float(max(self.errors, key=abs))

    @property
    def methods(self) -> str:
        return ", ".join(sorted({estimate.method for estimate in self.estimates}))

    @property
    def held(self) -> int:
        return sum(estimate.lower <= self.reference <= estimate.upper for estimate in self.estimates)

    @property
    def met(self) -> int:
        return sum(estimate.meets_epsilon for estimate in self.estimates)


def sketched(scenario: Scenario, seed: int = 0) -> Sketch:
    sketch = scenario.empty_sketch(seed)
    for batch in scenario.events():
        sketch.update(*batch)
    return sketch


def run(scenario: Scenario, seeds: int) -> Runs:
    estimates = []
    for seed in range(seeds):
        sketch = sketched(scenario, seed)
        estimates.append(sketch.estimate(scenario.opening_cost))
    return Runs(*scenario.reference, sketch.nbytes, estimates)


def sample_error(scenario: Scenario, nbytes: int) -> float:
    """The median relative error of solving a uniform sample of the live records, of 8 bytes for each number.

    The sample is spared the cost of surviving deletes. The copies are alike, so one stands for all.
    """
    points, weights, _ = scenario.base
    record_bytes = 8 * (scenario.dim + (scenario.weigh is not None))
    rate = nbytes / (record_bytes * len(points) * scenario.copies)
    if rate >= 1:
        return 0.0
    rng, errors = np.random.default_rng(0), []
    for _ in range(SAMPLES):
        kept = rng.random(len(points)) < rate
        cost = solved(points[kept], weights[kept] / rate, scenario.opening_cost, 1).value
        errors.append(cost * scenario.copies / scenario.reference.value - 1)
    return float(np.median(np.abs(errors)))
