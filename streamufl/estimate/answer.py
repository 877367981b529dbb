"""From what the methods find in a summary to the estimate that the caller gets."""

import math
from dataclasses import replace

import numpy as np

from streamufl.arrays import Floats
from streamufl.errors import InputError, MismatchError, option, spelled
from streamufl.estimate.advice import advice, plan_advice
from streamufl.estimate.asking import Asked
from streamufl.estimate.distortion import true_over_projected
from streamufl.estimate.estimate import Estimate
from streamufl.estimate.finding import Cause, Doubt, Finding, combined
from streamufl.estimate.methods import findings
from streamufl.estimate.methods.ladder import refined
from streamufl.estimate.question import Question
from streamufl.estimate.report import in_callers_terms, with_plan, without_plan
from streamufl.estimate.solving import Plan
from streamufl.estimate.standing import with_standing
from streamufl.geometry.neighbours import assign
from streamufl.solver.start import draw
from streamufl.space import in_sketchs_space
from streamufl.summary import Summary


def answer(summary: Summary, asked: Asked, previous: Estimate | None) -> Estimate:
    settings, view, (terms, siting, opening_cost) = summary.settings, summary.view, asked
    question, before = _question(summary, asked), previous._locator if previous else None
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
        opening_cost=None if math.isnan(opening_cost) else opening_cost,
        epsilon=settings.epsilon,
        method=finding.method,
        advice=None if meets_epsilon else advice(finding, summary, question.opening_cost * view.unit),
        facilities=None,
        facility_weights=None,
        existing_count=siting.existing_count if siting else 0,
        service_exact=finding.method == "exact" and not settings.projection_dim,
    )
    if (sites := question.siting) and (count := sites.existing_count) and not terms.constraints:
        saving = 0.0
        if finding.facility_count > count:
            alone = question._replace(siting=sites.only(slice(count)))
            saving = max(0.0, _found(summary, alone)[1][1] - value)
        estimate = replace(estimate, saving=saving, today=value + saving)
    if finding.plan is None or not finding.is_whole:
        return without_plan(estimate, terms)
    estimate = _with_plan_cost(estimate, summary, finding, finding.plan, question)
    return with_plan(estimate, summary, finding.plan, siting, terms, before)


def demand(summary: Summary) -> tuple[Floats, Floats] | None:
    """Points in the caller's space, and weights, that stand for the live ones."""
    if (found := _demand_in_view(summary)) is None or (places := in_callers_terms(summary, found[0])) is None:
        return None
    return places, found[1]


def _demand_in_view(summary: Summary) -> tuple[Floats, Floats] | None:
    sample = summary.sample
    if not (sample and sample.rate == 1) and summary.hierarchy:
        return refined(summary, summary.hierarchy, summary.opening_cost).coreset[:2]
    if sample and sample.rate:
        return sample.points, sample.weights / sample.rate
    if leaves := summary.leaves or summary.grid_leaves(summary.settings.epsilon * summary.opening_cost):
        return leaves.centres, leaves.weights
    return None


def _question(summary: Summary, asked: Asked) -> Question:
    """In the summary's view, with every price in units of weight times distance."""
    settings, view, (terms, siting, opening_cost) = summary.settings, summary.view, asked
    if terms.max_distance is not None and (settings.projection_dim or summary.wrapping):
        raise InputError(
            f"{spelled('max_distance')} limits single distances, and this sketch has changed them by "
            f"projecting or wrapping its points; use `solve`, or the classic {spelled('layout')} with "
            f"{option('projection_dim', settings.dim)}",
            setting="max_distance",
        )
    price = float(np.nan_to_num(opening_cost))
    siting = siting and siting._replace(own_costs=siting.prices(price))
    unit = view.unit if settings.geo else None
    is_centred = settings.geo and view.period == math.inf and not settings.projection_dim
    question = Question(
        price,
        settings.epsilon,
        siting,
        None,
        unit,
        is_centred,
        terms.in_units(view.unit),
        price,
        summary.weight,
    )
    question = question.moved(lambda points: view.of(in_sketchs_space(settings, points)))
    question = with_standing(question.dearer(1 / view.unit / terms.rate), summary)
    if terms.k is not None:
        return question._replace(
            opening_cost=_scale(summary, terms.k + (siting.existing_count if siting else 0))
        )
    return question._replace(opening_cost=question.opening_cost or summary.opening_cost)


def _scale(summary: Summary, count: int) -> float:
    """About the opening cost at which so many facilities are best, from the travel to drawn ones."""
    points, weights = _demand_in_view(summary) or (np.empty((0, 1)), np.empty(0))
    odds, distances, drawn, rng = weights, np.full(len(weights), np.inf), 0, np.random.default_rng(0)
    while drawn < count and odds.any():
        batch = min(count - drawn, 1 + drawn // 2)
        distances = np.minimum(distances, assign(points, points[draw(odds, batch, rng)])[1])
        odds, drawn = weights * distances, drawn + batch
    # Drawn facilities cost about half as much again as the best, and travel falls as the root of their count.
    return float(odds.sum()) / (3 * count) or summary.opening_cost


def _found(summary: Summary, question: Question) -> tuple[Finding, list[float]]:
    """The finding, and its lower end, value and upper end in the caller's unit, kept to what is certain."""
    finding, siting, terms = (
        combined(findings(summary, question), question.epsilon),
        question.siting,
        question.terms,
    )
    least = siting.own_costs.min() if siting else question.price
    least *= summary.weight > 0 and (terms.max_distance is None or not siting)
    most = question.opening_cost * summary.most_points if question.anywhere else math.inf
    most += siting.own_costs[: siting.existing_count].sum() if siting else 0
    if finding is None:
        if siting or terms.constraints:
            what = "price given sites" if siting else f"answer with {spelled(terms.constraints[0])}"
            raise InputError(f"the sketch sees too few points to {what}; raise {spelled('max_bytes')}")
        value = math.sqrt(least * most)
        doubt = Doubt(Cause.SAMPLE, value - least, most - value)
        finding = Finding("sample", value, value / question.opening_cost, [doubt])
    lower, upper = finding.interval()
    unit = summary.view.unit * terms.rate
    return finding, [float(min(max(end, least), most) * unit) for end in (lower, finding.value, upper)]


def _with_plan_cost(
    estimate: Estimate, summary: Summary, finding: Finding, plan: Plan, question: Question
) -> Estimate:
    if not plan.cost or (stretch := true_over_projected(summary, plan.facilities)) is None:
        return estimate
    (points, weights, _), unit = plan.coreset, summary.view.unit * question.terms.rate
    opened = plan.opened * unit * question.opening_cost / plan.question.opening_cost
    connection = ((finding.plan_cost or plan.cost) + finding.unplanned) * unit - opened
    alone = math.inf  # What one facility would cost.
    if summary.settings.projection_dim and not plan.question.siting:
        # Only labels leave a projection. Centres refitted to them lie midway between fitted and held out.
        connection = (connection + plan.connection * unit) / 2
        centre = (weights.astype(points.dtype) @ points / weights.sum())[None].astype(points.dtype)
        alone = (
            float(weights @ assign(points, centre)[1]) * unit * (true_over_projected(summary, centre) or 1)
        )
    cost, alone = (
        opened + stretch * connection,
        (question.opening_cost * unit + alone) if question.anywhere else math.inf,
    )
    return replace(
        estimate, plan_cost=float(cost), plan_advice=plan_advice(summary, estimate.value, cost, alone)
    )
