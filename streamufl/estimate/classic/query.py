"""Puts a question to the methods for a version 1 sketch."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from streamufl.arrays import Floats
from streamufl.estimate.advice import advice
from streamufl.estimate.classic.ladder import from_ladder
from streamufl.estimate.classic.parts import from_parts
from streamufl.estimate.classic.projection import projection_doubt
from streamufl.estimate.classic.reading import Reading
from streamufl.estimate.classic.walk import walk
from streamufl.estimate.finding import Finding, from_all_points
from streamufl.estimate.question import Question
from streamufl.estimate.sample import from_sample
from streamufl.estimate.solving import place
from streamufl.estimate.thinning import Coreset
from streamufl.estimate.view import View
from streamufl.estimate.weights import from_uneven_sample

# In the order in which they are tried, once the points no longer fit. Each gives None if it cannot answer.
METHODS: tuple[Callable[[Reading, Question], Finding | None], ...] = (
    from_ladder,
    from_parts,
    lambda reading, question: from_sample(reading.sample, reading.weight, question),
    lambda reading, question: from_uneven_sample(reading.sample, reading.weight, question),
)


class ClassicQuery(Reading):
    view = View()

    def findings(self, question: Question) -> Iterator[Finding]:
        points, weights, rate = self.sample
        found: Iterable[Finding | None] = (method(self, question) for method in METHODS)
        if rate == 1:
            found = [from_all_points(place(Coreset(points, weights, np.zeros(len(points))), question))]
        for finding in filter(None, found):
            if finding.value and self.settings.projection_dim:
                finding.doubts.append(
                    projection_doubt(finding, question.opening_cost, self.settings.projection_dim)
                )
            yield finding

    def advice(self, finding: Finding, opening_cost: float) -> str:
        return advice(finding, self.settings, opening_cost, self.sample.weights, self.lumps)

    def demand(self) -> tuple[Floats, Floats] | None:
        points, weights, rate = self.sample
        if rate < 1 and self.cells:
            return walk(self, self.cells, self.settings.opening_cost).coreset[:2]
        return (points, weights / rate) if rate else None

    @cached_property
    def most_records(self) -> float:
        return len(self.sample.points) if self.sample.rate == 1 else self.weight / self.step
