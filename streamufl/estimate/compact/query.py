"""Puts a question to the methods for a compact sketch."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from streamufl.arrays import Floats
from streamufl.estimate.advice import advice
from streamufl.estimate.compact.correction import corrected
from streamufl.estimate.compact.reading import CompactReading
from streamufl.estimate.compact.regions import from_regions
from streamufl.estimate.compact.strays import from_sample_and_strays
from streamufl.estimate.compact.tree import from_tree
from streamufl.estimate.compact.wrapping import wrapping_doubt
from streamufl.estimate.finding import Finding, from_all_points
from streamufl.estimate.question import Question
from streamufl.estimate.solving import place
from streamufl.estimate.thinning import Coreset
from streamufl.estimate.weights import from_uneven_sample

# In the order in which they are tried, once the points no longer fit. Each gives None if it cannot answer.
METHODS: tuple[Callable[[CompactReading, Question], Finding | None], ...] = (
    from_tree,
    from_sample_and_strays,
    lambda reading, question: from_uneven_sample(reading.sample, reading.weight, question),
    from_regions,
)


class CompactQuery(CompactReading):
    def findings(self, question: Question) -> Iterator[Finding]:
        for finding in self._findings(question):
            if self.view.period < math.inf:
                finding.doubts.append(wrapping_doubt(finding, self, question))
            yield finding

    def _findings(self, question: Question) -> Iterator[Finding]:
        points, weights, rate = self.sample
        if rate == 1:
            plan = place(Coreset(points, weights, np.zeros(len(points))), question)
            yield corrected(from_all_points(plan, "cells"), self, self.view)
        else:
            yield from filter(None, (method(self, question) for method in METHODS))

    def advice(self, finding: Finding, opening_cost: float) -> str:
        return advice(finding, self.settings, opening_cost, self.sample.weights, self.sample.weights)

    def demand(self) -> tuple[Floats, Floats] | None:
        points, weights, rate = self.sample
        return (points, weights / rate) if rate else None
