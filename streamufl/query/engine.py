"""Chooses a method, and turns its finding into an estimate."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from streamufl.arrays import Floats
from streamufl.query.advice import advice
from streamufl.query.estimate import Estimate
from streamufl.query.finding import Cause, Doubt, Finding
from streamufl.query.methods.exact import from_all_points
from streamufl.query.methods.ladder import from_ladder
from streamufl.query.methods.parts import from_parts
from streamufl.query.methods.sample import from_sample
from streamufl.query.methods.walk import walk
from streamufl.query.projection import projection_doubt
from streamufl.query.reading import Reading


class Query:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._settings = reading.settings

    def estimate(self, opening_cost: float) -> Estimate:
        reading, epsilon = self._reading, self._settings.epsilon
        finding = self._best_finding(opening_cost)
        if self._settings.projection_dim and finding.value:
            doubt = projection_doubt(finding, opening_cost, self._settings.projection_dim)
            finding = finding._replace(doubts=[*finding.doubts, doubt])
        least, most = self._certain_bounds(opening_cost)
        lower, upper = (float(min(max(end, least), most)) for end in finding.interval())
        value = float(min(max(finding.value, least), most))
        meets_epsilon = value * (1 - epsilon) <= lower and upper <= value * (1 + epsilon)
        facilities = None if finding.facilities is None else reading.in_callers_space(finding.facilities)
        return Estimate(
            value=value,
            lower=lower,
            upper=upper,
            meets_epsilon=meets_epsilon,
            facility_count=max(round(finding.facility_count), int(value > 0)),
            points=reading.weight,
            opening_cost=opening_cost,
            epsilon=epsilon,
            method=finding.method,
            advice=None if meets_epsilon else advice(finding, reading, opening_cost),
            facilities=facilities,
            facility_weights=None if facilities is None else finding.facility_weights,
        )

    def demand(self) -> tuple[Floats, Floats] | None:
        reading, sample = self._reading, self._reading.sample
        if sample.rate < 1 and reading.cells:
            points, weights, _ = walk(reading, reading.cells, self._settings.opening_cost).coreset
        elif sample.rate > 0:
            points, weights = sample.points, sample.weights / sample.rate
        else:
            return None
        shown = reading.in_callers_space(points)
        return None if shown is None else (shown, weights)

    def _best_finding(self, opening_cost: float) -> Finding:
        """The first that meets epsilon, or else the one with the narrowest interval."""
        findings = []
        for finding in filter(None, self._findings(opening_cost)):
            if finding.error() <= self._settings.epsilon:
                return finding
            findings.append(finding)
        least, most = self._certain_bounds(opening_cost)

        def width(finding: Finding) -> float:
            lower, upper = finding.interval()
            return min(upper, most) / max(lower, least)

        return findings[0] if len(findings) == 1 else min(findings, key=width)

    def _findings(self, opening_cost: float) -> Iterator[Finding | None]:
        reading = self._reading
        if reading.sample.rate == 1:
            yield self._exact(opening_cost)
            return
        if reading.cells:
            yield from_ladder(reading, reading.cells, opening_cost)
        if reading.layout.flat:
            yield from_parts(reading, opening_cost)
        yield from_sample(reading, opening_cost)
        least, most = self._certain_bounds(opening_cost)
        value = math.sqrt(least * most)
        yield Finding(
            "sample", value, value / opening_cost, [Doubt(Cause.SAMPLE, value - least, most - value)]
        )

    def _exact(self, opening_cost: float) -> Finding:
        sample = self._reading.sample
        if len(sample.points):
            return from_all_points(sample, opening_cost, self._settings.epsilon)
        return Finding("exact", 0.0, 0, [], sample.points, np.zeros(0))

    def _certain_bounds(self, opening_cost: float) -> tuple[float, float]:
        """One facility at least, and at most one for each record."""
        return opening_cost * min(self._most_records, 1), opening_cost * self._most_records

    @cached_property
    def _most_records(self) -> float:
        sample = self._reading.sample
        return len(sample.points) if sample.rate == 1 else max(1, self._reading.weight / self._reading.step)
