"""Chooses among the methods for a version 1 sketch."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from streamufl.arrays import Floats
from streamufl.cells.space import in_callers_space
from streamufl.query.advice import advice
from streamufl.query.finding import Cause, Doubt, Finding
from streamufl.query.methods.exact import from_all_points
from streamufl.query.methods.ladder import from_ladder
from streamufl.query.methods.parts import from_parts
from streamufl.query.methods.sample import from_sample
from streamufl.query.methods.walk import walk
from streamufl.query.projection import projection_doubt
from streamufl.query.question import Question
from streamufl.query.reading import Reading


class ClassicQuery:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self.settings, self.weight = reading.settings, reading.weight

    def find(self, question: Question) -> Finding:
        finding = self._best_finding(question)
        if self.settings.projection_dim and finding.value:
            doubt = projection_doubt(finding, question.opening_cost, self.settings.projection_dim)
            finding = finding._replace(doubts=[*finding.doubts, doubt])
        return finding

    def advice(self, finding: Finding, question: Question) -> str:
        return advice(finding, self._reading, question.opening_cost)

    def demand(self) -> tuple[Floats, Floats] | None:
        reading, sample = self._reading, self._reading.sample
        if sample.rate < 1 and reading.cells:
            points, weights, _ = walk(reading, reading.cells, self.settings.opening_cost).coreset
        elif sample.rate > 0:
            points, weights = sample.points, sample.weights / sample.rate
        else:
            return None
        shown = in_callers_space(self.settings, points)
        return None if shown is None else (shown, weights)

    def _best_finding(self, question: Question) -> Finding:
        """The first that meets epsilon, or else the one with the narrowest interval."""
        findings = []
        for finding in filter(None, self._findings(question)):
            if finding.error() <= self.settings.epsilon:
                return finding
            findings.append(finding)
        least, most = self.bounds(question)

        def width(finding: Finding) -> float:
            lower, upper = finding.interval()
            return min(upper, most) / max(lower, least)

        return findings[0] if len(findings) == 1 else min(findings, key=width)

    def _findings(self, question: Question) -> Iterator[Finding | None]:
        reading = self._reading
        if reading.sample.rate == 1:
            yield self._exact(question)
            return
        if reading.cells:
            yield from_ladder(reading, reading.cells, question)
        if reading.layout.flat:
            yield from_parts(reading, question)
        yield from_sample(reading, question)
        least, most = self.bounds(question)
        value = math.sqrt(least * most)
        yield Finding(
            "sample", value, value / question.opening_cost, [Doubt(Cause.SAMPLE, value - least, most - value)]
        )

    def _exact(self, question: Question) -> Finding:
        sample = self._reading.sample
        if len(sample.points):
            return from_all_points(sample, question)
        return Finding("exact", 0.0, 0, [], sample.points, np.zeros(0))

    def bounds(self, question: Question) -> tuple[float, float]:
        """One facility at least, and at most one for each record."""
        return question.opening_cost * min(self._most_records, 1), question.opening_cost * self._most_records

    @cached_property
    def _most_records(self) -> float:
        sample = self._reading.sample
        return len(sample.points) if sample.rate == 1 else max(1, self._reading.weight / self._reading.step)
