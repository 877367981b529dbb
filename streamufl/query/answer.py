"""From what a query finds, in either layout, to the estimate that the caller gets."""

from typing import Protocol

from streamufl.arrays import Floats
from streamufl.cells.settings import Settings
from streamufl.cells.space import in_callers_space
from streamufl.query.estimate import Estimate
from streamufl.query.finding import Finding
from streamufl.query.question import Question


class Query(Protocol):
    """One reading of a sketch's tables, which may be asked many questions."""

    settings: Settings
    weight: float

    def find(self, question: Question) -> Finding: ...

    def bounds(self, question: Question) -> tuple[float, float]:
        """What the value is certain to lie between."""

    def advice(self, finding: Finding, question: Question) -> str:
        """Why the finding misses epsilon, and what would help."""

    def demand(self) -> tuple[Floats, Floats] | None:
        """Points in the caller's space, and weights, that stand for the live ones."""


def answer(query: Query, question: Question) -> Estimate:
    finding, epsilon = query.find(question), question.epsilon
    least, most = query.bounds(question)
    lower, upper, value = (float(min(max(x, least), most)) for x in (*finding.interval(), finding.value))
    meets_epsilon = value * (1 - epsilon) <= lower and upper <= value * (1 + epsilon)
    facilities = None if finding.facilities is None else in_callers_space(query.settings, finding.facilities)
    return Estimate(
        value=value,
        lower=lower,
        upper=upper,
        meets_epsilon=meets_epsilon,
        facility_count=max(round(finding.facility_count), int(value > 0)),
        points=query.weight,
        opening_cost=question.opening_cost,
        epsilon=epsilon,
        method=finding.method,
        advice=None if meets_epsilon else query.advice(finding, question),
        facilities=facilities,
        facility_weights=None if facilities is None else finding.facility_weights,
    )
