"""From what the methods find in a summary to the estimate that the caller gets."""

import math
from dataclasses import replace

import numpy as np

from streamufl.arrays import Floats, sums_by
from streamufl.errors import InputError, MismatchError, spelled
from streamufl.estimate.advice import advice, plan_advice
from streamufl.estimate.distortion import true_over_projected
from streamufl.estimate.estimate import Estimate
from streamufl.estimate.finding import Cause, Doubt, Finding, combined
from streamufl.estimate.locator import Locator
from streamufl.estimate.methods import findings
from streamufl.estimate.methods.ladder import refined
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan
from streamufl.estimate.standing import standing_numbers, with_standing
from streamufl.estimate.steady import same_places
from streamufl.geometry.neighbours import assign
from streamufl.solver.sites import Siting, facility_table
from streamufl.space import in_callers_space, in_sketchs_space
from streamufl.summary import Summary


def answer(
    summary: Summary, opening_cost: float, siting: Siting | None, previous: Estimate | None
) -> Estimate:
    settings, view = summary.settings, summary.view
    question = Question(opening_cost, settings.epsilon, siting, None, view.unit if settings.geo else None)
    question = question.moved(lambda points: view.of(in_sketchs_space(settings, points))).dearer(
        1 / view.unit
    )
    question = with_standing(question, summary)
    before = previous._locator if previous else None
    if before is not None:
        if before.settings != settings:
            raise MismatchError("the previous estimate is of a sketch with other settings")
        question = question._replace(previous=view.of(before.view.back(before.centres)))

    finding, (lower, value, upper) = _found(summary, question)
    meets_epsilon = value * (1 - settings.epsilon) <= lower and upper <= value * (1 + settings.epsilon)
    estimate = Estimate(
        value=value,
        lower=lower,
        upper=upper,
        meets_epsilon=meets_epsilon,
        facility_count=max(round(finding.facility_count), int(value > 0)),
        points=summary.weight,
        opening_cost=opening_cost,
        epsilon=settings.epsilon,
        method=finding.method,
        advice=None if meets_epsilon else advice(finding, summary, opening_cost),
        facilities=None,
        facility_weights=None,
    )
    if (sites := question.siting) and (count := sites.existing_count):
        saving = 0.0
        if finding.facility_count > count:
            alone = Siting(sites.existing, sites.names[:count], sites.own_costs[:count], count, False)
            saving = max(0.0, _found(summary, question._replace(siting=alone))[1][1] - value)
        estimate = replace(estimate, existing_count=count, saving=saving)
    if finding.plan is None or not finding.is_whole:
        return estimate
    estimate = _with_plan_cost(estimate, summary, finding, finding.plan)
    return _with_facilities(estimate, summary, finding.plan, siting, before)


def demand(summary: Summary) -> tuple[Floats, Floats] | None:
    """Points in the caller's space, and weights, that stand for the live ones."""
    sample = summary.sample
    if not (sample and sample.rate == 1) and summary.hierarchy:
        points, weights, _ = refined(summary, summary.hierarchy, summary.opening_cost).coreset
    elif sample and sample.rate:
        points, weights = sample.points, sample.weights / sample.rate
    elif leaves := summary.leaves or summary.grid_leaves(summary.settings.epsilon * summary.opening_cost):
        points, weights = leaves.centres, leaves.weights
    else:
        return None
    places = _in_callers_terms(summary, points)
    return None if places is None else (places, weights)


def _in_callers_terms(summary: Summary, points: Floats) -> Floats | None:
    """None where a projection or a grid that wraps has lost them."""
    return (
        None
        if summary.view.period < math.inf
        else in_callers_space(summary.settings, summary.view.back(points))
    )


def _found(summary: Summary, question: Question) -> tuple[Finding, list[float]]:
    """The finding, and its lower end, value and upper end in the caller's unit, kept to what is certain."""
    finding, siting = combined(findings(summary, question), question.epsilon), question.siting
    least = (siting.prices(question.opening_cost).min() if siting else question.opening_cost) * (
        summary.weight > 0
    )
    most = question.opening_cost * summary.most_points if question.anywhere else math.inf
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
        float(min(max(end, least), most) * summary.view.unit) for end in (lower, finding.value, upper)
    ]


def _with_plan_cost(estimate: Estimate, summary: Summary, finding: Finding, plan: Plan) -> Estimate:
    if not plan.cost or (stretch := true_over_projected(summary, plan.facilities)) is None:
        return estimate
    (points, weights, _), unit = plan.coreset, summary.view.unit
    opened = plan.opened * estimate.opening_cost / plan.question.opening_cost
    connection = ((finding.plan_cost or plan.cost) + finding.unplanned) * unit - opened
    alone = math.inf  # What one facility would cost.
    if summary.settings.projection_dim and not plan.question.siting:
        # Only labels leave a projection. Centres refitted to them lie midway between fitted and held out.
        connection = (connection + plan.connection * unit) / 2
        centre = (weights.astype(points.dtype) @ points / weights.sum())[None].astype(points.dtype)
        alone = (
            float(weights @ assign(points, centre)[1]) * unit * (true_over_projected(summary, centre) or 1)
        )
    cost, alone = opened + stretch * connection, estimate.opening_cost + alone
    return replace(
        estimate, plan_cost=float(cost), plan_advice=plan_advice(summary, estimate.value, cost, alone)
    )


def _with_facilities(
    estimate: Estimate, summary: Summary, plan: Plan, siting: Siting | None, before: Locator | None
) -> Estimate:
    centres, loads = plan.facilities.astype(np.float64), plan.loads
    numbers, first_new = standing_numbers(siting, plan.sites, len(centres))
    if before is not None and plan.question.previous is not None:
        origins, first_new = same_places(centres, plan.question.previous), before.next_number
        numbers = np.append(before.numbers, 0)[origins]
        numbers[origins < 0] = opened = first_new + np.arange(np.count_nonzero(origins < 0))
        estimate = replace(
            estimate, opened=opened.tolist(), closed=np.setdiff1d(before.numbers, numbers).tolist()
        )
    facilities = _in_callers_terms(summary, centres)
    if siting and siting.origin and siting.origin.places is None:
        facilities = None
    elif siting and len(plan.sites) == len(centres):
        facilities = siting.points[plan.sites]
    elif siting and facilities is not None:
        facilities[: len(plan.sites)] = siting.points[plan.sites]
    paid = sums_by(plan.labels, plan.payments, len(centres)) * summary.view.unit
    table = facility_table(siting, plan.sites, estimate.opening_cost, loads, paid) | {"facility": numbers}
    return replace(
        estimate,
        facilities=facilities,
        facility_weights=None if facilities is None else loads,
        facility_table=table,
        _locator=Locator(
            summary.settings, summary.view, centres, numbers, int(numbers.max(initial=first_new - 1)) + 1
        ),
    )
