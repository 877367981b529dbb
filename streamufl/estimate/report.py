"""An estimate's facilities, money and service, from the plan behind its value."""

import math
from dataclasses import replace

import numpy as np

from streamufl.arrays import Floats
from streamufl.estimate.constrained import alternatives
from streamufl.estimate.estimate import Estimate
from streamufl.estimate.locator import Locator
from streamufl.estimate.solving import Plan
from streamufl.estimate.standing import standing_numbers
from streamufl.estimate.steady import same_places
from streamufl.solver.outcome import (
    Openings,
    Trips,
    coordinate_columns,
    coordinate_names,
    service,
    site_tables,
)
from streamufl.solver.sites import Siting
from streamufl.solver.terms import Terms
from streamufl.space import in_callers_space
from streamufl.summary import Summary


def in_callers_terms(summary: Summary, points: Floats) -> Floats | None:
    """None where a projection or a grid that wraps has lost them."""
    if summary.view.period < math.inf:
        return None
    return in_callers_space(summary.settings, summary.view.back(points))


def without_plan(estimate: Estimate, terms: Terms) -> Estimate:
    """Where the sketch saw only some of the facilities, their count still divides the value."""
    new = max(estimate.facility_count - estimate.existing_count, 0)
    rent = min(new * (estimate.opening_cost or 0.0), estimate.value)
    travel, nobody = estimate.value - rent, Trips(np.empty(0, np.int64), np.empty(0), np.empty(0))
    return replace(
        estimate,
        **service(terms, nobody, 0.0),
        facility_cost=rent,
        travel_cost=travel,
        mean_distance=travel / terms.rate / estimate.points if estimate.points else None,
    )


def with_plan(
    estimate: Estimate,
    summary: Summary,
    plan: Plan,
    siting: Siting | None,
    terms: Terms,
    before: Locator | None,
) -> Estimate:
    """The siting and the terms are the caller's, and the plan is in the summary's view."""
    settings, centres = summary.settings, plan.facilities.astype(np.float64)
    numbers, first_new = standing_numbers(siting, plan.sites, len(centres))
    if before is not None and plan.question.previous is not None:
        origins, first_new = same_places(centres, plan.question.previous), before.next_number
        numbers = np.append(before.numbers, 0)[origins]
        numbers[origins < 0] = opened = first_new + np.arange(np.count_nonzero(origins < 0))
        estimate = replace(
            estimate, opened=opened.tolist(), closed=np.setdiff1d(before.numbers, numbers).tolist()
        )
    facilities = in_callers_terms(summary, centres)
    if is_placeholder := bool(siting and siting.origin and siting.origin.places is None):
        facilities = None
    elif siting and len(plan.sites) == len(centres):
        facilities = siting.points[plan.sites]
    elif siting and facilities is not None:
        facilities[: len(plan.sites)] = siting.points[plan.sites]

    price = np.nan if estimate.opening_cost is None else estimate.opening_cost
    rent = (len(centres) - len(plan.sites)) * np.nan_to_num(price)
    rent = min(float(rent + (np.nansum(siting.prices(price)[plan.sites]) if siting else 0)), estimate.value)
    trips, unreached = _trips(estimate, summary, plan, (estimate.value - rent) / terms.rate, terms)
    losses, extra_today = _what_ifs(plan, terms)
    opened_ones = Openings(
        len(centres), plan.sites, facilities, None if losses is None else losses * summary.view.unit
    )
    table, turned_down = site_tables(terms, siting, price, opened_ones, trips, settings.geo)
    for name in coordinate_names(settings.dim, settings.geo) if is_placeholder else ():
        del (turned_down or {})[name]
    if extra_today is not None:
        saving = extra_today * summary.view.unit * terms.rate
        estimate = replace(estimate, saving=saving, today=estimate.value + saving)
    figures = service(terms, trips, unreached)
    if estimate.method == "sample":  # The furthest point is seldom in a sample.
        figures["largest_distance"] = None
    if terms.max_distance is not None:
        rows = np.flatnonzero(plan.unreached)
        places = in_callers_terms(summary, plan.coreset.points[rows])
        figures["unreached_table"] = coordinate_columns(places, settings.geo) | {
            "weight": plan.unreached[rows]
        }
    next_number = int(numbers.max(initial=first_new - 1)) + 1
    return replace(
        estimate,
        **figures,
        existing_count=int(table["existing"].sum()),
        facility_cost=rent,
        travel_cost=estimate.value - rent,
        facilities=facilities,
        facility_weights=None if facilities is None else table["weight"],
        facility_table=table | {"facility": numbers},
        turned_down=turned_down,
        _locator=Locator(settings, summary.view, centres, numbers, next_number),
    )


def _trips(
    estimate: Estimate, summary: Summary, plan: Plan, travel: float, terms: Terms
) -> tuple[Trips, float]:
    """And the unreached weight. The trips take on the corrections that the value has had."""
    if plan.flows is None:
        rows = np.flatnonzero(plan.coreset.weights > plan.unreached)
        labels, weights, distances = plan.labels[rows], plan.coreset.weights[rows], plan.distances[rows]
    else:
        rows, labels, weights, distances = plan.flows
    distances = np.sqrt(distances**2 + plan.coreset.spread[rows]) * summary.view.unit
    if not estimate.service_exact and (paid := weights @ distances):
        distances *= travel / paid
    return Trips(labels, weights, distances.clip(0, terms.max_distance)), float(plan.unreached.sum())


def _what_ifs(plan: Plan, terms: Terms) -> tuple[np.ndarray | None, float | None]:
    """The losses and, unless the plain problem's methods can tell it, what today's network costs more."""
    question, count = plan.question, len(plan.sites)
    if not (question.siting or terms.constraints):
        return None, None
    others, unit = alternatives(plan.coreset, question, plan.facilities[count:]), question.km_per_unit or 1
    opened = np.append(plan.sites, np.arange(count - len(plan.facilities), 0) + len(others.sites))
    losses = others.losses(opened) / unit
    if not (terms.constraints and question.siting and (existing := others.existing_count)):
        return losses, None
    if np.array_equal(opened, np.arange(existing)):
        return losses, 0.0
    reached = plan.coreset.weights - plan.unreached
    today = (
        question.siting.own_costs[:existing].sum()
        + others.today(np.pad(reached, (0, len(others.sites)))) / unit
    )
    return losses, float(today - plan.opened - plan.coreset.weights @ plan.distances)
