"""From one answer to the next, a facility that is still about right keeps its place and its number."""

import numpy as np

from streamufl.arrays import Floats, Ints, Rows, sums_by
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.vectors import distances_to
from streamufl.solver import Placement, assign
from streamufl.solver.sites import Siting

# The share of the cost that may be spent on leaving facilities where they were.
STEADINESS = 0.01
# Candidates that were open look cheaper by this share.
DISCOUNT = 0.05
# Places that differ by this share of their coordinates are the same, but for rounding.
ROUNDING = 1e-9


def steadied(
    cells: Coreset, found: Placement, previous: Rows, opening_cost: float, siting: Siting | None
) -> Rows:
    """The previous facilities if the budget allows, or else the new ones with as many put back as it does."""
    if not (len(found.facilities) and len(previous)):
        return found.facilities
    # The search goes on from the previous plan, so it finds small gains even if no point has changed.
    existing = siting.existing if siting else previous[:0]
    places = np.concatenate([existing, previous[same_places(previous, existing) < 0]])
    labels, distances = assign(cells.points, places)
    cost = opening_cost * (len(places) - len(existing)) + cells.weights @ np.sqrt(distances**2 + cells.spread)
    if (
        cost <= (1 + STEADINESS) * found.cost
        and np.bincount(labels, None, len(places))[len(existing) :].all()
    ):
        return places[len(existing) :]
    return put_back(cells, found, previous)


def put_back(cells: Coreset, found: Placement, previous: Rows) -> Rows:
    """The facilities, with as many on the nearest previous places as the budget allows."""
    origins, served = assign(found.facilities, previous)[0], np.flatnonzero(found.labels >= 0)
    labels, (points, weights, spread) = found.labels[served], (column[served] for column in cells)
    before = np.sqrt(distances_to(points, previous, origins[labels]) ** 2 + spread)
    losses = sums_by(labels, weights * (before - found.distances[served]), len(origins))
    order = losses.argsort(kind="stable")
    order = order[np.sort(np.unique(origins[order], return_index=True)[1])]  # A place takes one facility.
    back = order[np.cumsum(losses[order]) <= STEADINESS * found.cost]
    facilities = found.facilities.astype(previous.dtype)
    facilities[back] = previous[origins[back]]
    return facilities


def steadied_discount(sites: Floats, previous: Rows | None) -> Rows:
    return np.zeros(len(sites)) if previous is None else DISCOUNT * (same_places(sites, previous) >= 0)


def same_places(facilities: Rows, previous: Rows) -> Ints:
    """For each facility, the previous one that stood on its place, or -1. None is named twice."""
    if not (len(facilities) and len(previous)):
        return np.full(len(facilities), -1)
    origins, gaps = assign(facilities, previous)
    origins[gaps > ROUNDING * np.abs(facilities).max(axis=1)] = -1
    is_first = np.zeros(len(origins), bool)
    is_first[np.unique(origins, return_index=True)[1]] = True
    return np.where(is_first, origins, -1)
