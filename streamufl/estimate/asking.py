"""From the arguments of a sketch's query to checked questions."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from streamufl.checks import checked_opening_cost
from streamufl.errors import InputError, option
from streamufl.estimate.standing import sketch_siting
from streamufl.settings import Settings
from streamufl.solver.sites import Siting
from streamufl.solver.terms import Terms, checked_terms, completed


class Asked(NamedTuple):
    """In the caller's coordinates and money."""

    terms: Terms
    siting: Siting | None
    opening_cost: float  # NaN if a count was asked for without one.


def curve_points(opening_costs: Any, k: Any) -> list[tuple[Any, Any]]:
    """Pairs of an opening cost and a count, from several of the one and at most one of the other."""
    over_costs, over_counts = (
        isinstance(each, Iterable) and not isinstance(each, str) for each in (opening_costs, k)
    )
    if over_costs == over_counts:
        raise InputError("a curve needs several opening_costs or several values of k, and not both")
    if over_counts:
        return [(opening_costs, count) for count in k]
    return [(checked_opening_cost(cost), k) for cost in opening_costs]


def checked_questions(
    settings: Settings,
    like: Any,
    costs_and_counts: Iterable[tuple[Any, Any]],
    *,
    existing: Any = None,
    candidates: Any = None,
    max_distance: Any = None,
    within: Any = None,
    distance_cost: Any = None,
    may_close: Any = False,
    capacities: Any = None,
    split: Any = True,
) -> list[Asked]:
    """One for each pair of an opening cost and a count. `like` is as in `checked_siting`."""
    pairs = [
        (cost, checked_terms(k, max_distance, within, distance_cost, may_close, split))
        for cost, k in costs_and_counts
    ]
    unread = max((terms.unread(candidates is not None) for _, terms in pairs), key=len, default=[])
    siting, found = sketch_siting(settings, existing, candidates, like, unread), []
    for cost, terms in pairs:
        if cost is None and not terms.is_counted:
            cost = settings.opening_cost * terms.rate
        cost = cost if terms.is_counted else checked_opening_cost(cost)
        found.append(Asked(*completed(terms, siting, cost, capacities)))
        if found[-1].terms.capacity is not None and not split:
            raise InputError(
                "a sketch does not know single customers, so it cannot keep each at one facility; "
                f"give {option('split', True)}, or use `solve`",
                setting="split",
            )
    return found
