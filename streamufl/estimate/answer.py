"""From what a query finds, in either layout, to the estimate that the caller gets."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from streamufl.arrays import Floats, sums_by
from streamufl.errors import InputError, MismatchError, spelled
from streamufl.estimate.estimate import Estimate
from streamufl.estimate.finding import Cause, Doubt, Finding, combined
from streamufl.estimate.locator import Locator
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan
from streamufl.estimate.steady import same_places
from streamufl.estimate.view import View
from streamufl.layouts.settings import Settings
from streamufl.layouts.space import in_callers_space, in_sketchs_space
from streamufl.offline.sites import Siting, facility_table


class Query(Protocol):
    """One reading of a sketch's tables, which may be asked many questions. It works in its `view`."""

    settings: Settings
    weight: float

    @property
    def view(self) -> View: ...

    @property
    def most_records(self) -> float: ...

    def findings(self, question: Question) -> Iterator[Finding]:
        """From the method that is likeliest to do, on."""

    def advice(self, finding: Finding, opening_cost: float) -> str:
        """Why the finding misses epsilon, and what would help."""

    def demand(self) -> tuple[Floats, Floats] | None:
        """Points and weights that stand for the live ones."""


def answer(query: Query, opening_cost: float, siting: Siting | None, previous: Estimate | None) -> Estimate:
    settings, view = query.settings, query.view
    question = Question(opening_cost, settings.epsilon, siting, None, view.unit if settings.geo else None)
    question = question.moved(lambda points: view.of(in_sketchs_space(settings, points))).dearer(
        1 / view.unit
    )
    before = previous._locator if previous else None
    if before is not None:
        if before.settings != settings:
            raise MismatchError("the previous estimate is of a sketch with other settings")
        question = question._replace(previous=view.of(before.view.back(before.centres)))

    finding, (lower, value, upper) = _found(query, question)
    meets_epsilon = value * (1 - settings.epsilon) <= lower and upper <= value * (1 + settings.epsilon)
    estimate = Estimate(
        value=value,
        lower=lower,
        upper=upper,
        meets_epsilon=meets_epsilon,
        facility_count=max(round(finding.facility_count), int(value > 0)),
        points=query.weight,
        opening_cost=opening_cost,
        epsilon=settings.epsilon,
        method=finding.method,
        advice=None if meets_epsilon else query.advice(finding, opening_cost),
        facilities=None,
        facility_weights=None,
    )
    if (sites := question.siting) and (count := sites.existing_count):
        saving = 0.0
        if finding.facility_count > count:
            alone = Siting(sites.existing, sites.names[:count], sites.own_costs[:count], count, False)
            saving = max(0.0, _found(query, question._replace(siting=alone))[1][1] - value)
        estimate = replace(estimate, existing_count=count, saving=saving)
    if finding.plan is None or not finding.is_whole:
        return estimate
    return _with_facilities(estimate, query, finding.plan, siting, before)


def in_callers_terms(query: Query, points: Floats) -> Floats | None:
    """None where a projection or a grid that wraps has lost them."""
    return None if query.view.period < math.inf else in_callers_space(query.settings, query.view.back(points))


def _found(query: Query, question: Question) -> tuple[Finding, list[float]]:
    """The finding, and its lower end, value and upper end in the caller's unit, kept to what is certain."""
    finding, siting = combined(query.findings(question), question.epsilon), question.siting
    least = (siting.prices(question.opening_cost).min() if siting else question.opening_cost) * (
        query.weight > 0
    )
    most = question.opening_cost * query.most_records if question.anywhere else math.inf
    if finding is None:
        if siting:
            raise InputError(
                f"the sketch sees too few points to price given sites; raise {spelled('max_bytes')}"
            )
        value = math.sqrt(least * most)
        doubt = Doubt(Cause.SAMPLE, value - least, most - value)
        finding = Finding("sample", value, value / question.opening_cost, [doubt])
    lower, upper = finding.interval()
    return finding, [
        float(min(max(end, least), most) * query.view.unit) for end in (lower, finding.value, upper)
    ]


def _with_facilities(
    estimate: Estimate, query: Query, plan: Plan, siting: Siting | None, before: Locator | None
) -> Estimate:
    centres, loads = plan.facilities.astype(np.float64), plan.loads
    numbers, first_new = np.arange(len(centres)), 0
    if before is not None and plan.question.previous is not None:
        origins, first_new = same_places(centres, plan.question.previous), before.next_number
        numbers = np.append(before.numbers, 0)[origins]
        numbers[origins < 0] = opened = first_new + np.arange(np.count_nonzero(origins < 0))
        estimate = replace(
            estimate, opened=opened.tolist(), closed=np.setdiff1d(before.numbers, numbers).tolist()
        )
    facilities = in_callers_terms(query, centres)
    if siting and len(plan.sites) == len(centres):
        facilities = siting.points[plan.sites]
    elif siting and facilities is not None:
        facilities[: len(plan.sites)] = siting.points[plan.sites]
    paid = sums_by(plan.labels, plan.payments, len(centres)) * query.view.unit
    table = facility_table(siting, plan.sites, estimate.opening_cost, loads, paid) | {"facility": numbers}
    return replace(
        estimate,
        facilities=facilities,
        facility_weights=None if facilities is None else loads,
        facility_table=table,
        _locator=Locator(
            query.settings, query.view, centres, numbers, int(numbers.max(initial=first_new - 1)) + 1
        ),
    )
