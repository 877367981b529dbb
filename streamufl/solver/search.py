"""Local search: visit each facility's patch, and try to close, open, split or move a facility there."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints, Words
from streamufl.jit import kernel
from streamufl.solver.demand import Demand
from streamufl.solver.network import Network, cut, neighbourhood, paste
from streamufl.solver.patch import DISTANCE, ODDS, SPREAD, WEIGHT, Layout, Patch, settle
from streamufl.solver.vectors import copy_row, squared_distance, uniform

# Closed sites in each layout: the most facilities that one visit can add.
SPARE_SITES = 3
# A split parts two sites by this share of the way to a member. In high dimension a site opened right on a
# member attracts no other, so splits are what adds facilities there.
SPLIT_STEP = 0.3
# A trial must gain this many openings to earn its patch another visit.
NOTABLE_GAIN = 0.02


class Plan(NamedTuple):
    """How hard to search."""

    patch_size: int  # facilities in a patch
    trials: int  # moves tried in a visit
    hope: float  # see `settle`
    tolerance: float


@kernel
def sweep(
    demand: Demand, network: Network, opening_cost: float, plan: Plan, visits: Ints, generator: Words
) -> int:
    """Visit every slot that has visits left, and return how many there were."""
    visited = 0
    for centre in range(len(visits)):
        if visits[centre] <= 0 or not network.is_open[centre]:
            continue
        visited += 1
        visits[centre] -= 1
        slots = neighbourhood(network, centre, plan.patch_size)
        shape = (len(slots) + min(SPARE_SITES, network.free[0]), demand.points.shape[1])
        layout = Layout(np.zeros(shape), np.zeros(shape[0], np.bool_))
        trial = Layout(np.zeros(shape), np.zeros(shape[0], np.bool_))
        patch = cut(demand, network, slots, layout)
        gain = _improve(patch, layout, trial, opening_cost, plan, generator)
        left = visits[centre]
        for slot in paste(network, slots, patch, layout):
            if gain > NOTABLE_GAIN * opening_cost:
                visits[slot] = max(visits[slot], left, 1)
    return visited


@kernel
def _improve(
    patch: Patch, layout: Layout, trial: Layout, opening_cost: float, plan: Plan, generator: Words
) -> float:
    """Settle the layout, replace it by each trial that settles cheaper, and return what the trials gained."""
    cost = settled = settle(patch, layout, opening_cost, np.inf, plan.hope, plan.tolerance)
    avoidable = _set_odds(patch)
    for attempt in range(plan.trials):
        _copy(layout, trial)
        if _perturb(patch, trial, attempt, avoidable > opening_cost, generator):
            tried = settle(patch, trial, opening_cost, cost, plan.hope, plan.tolerance)
            if tried < cost:
                cost, avoidable = tried, _set_odds(patch)
                _copy(trial, layout)
    return settled - cost


@kernel
def _perturb(patch: Patch, layout: Layout, attempt: int, may_grow: bool, generator: Words) -> bool:
    """Make one move, if it can be made. The first of a visit closes the centre; the rest are drawn at random."""
    sites, is_open = layout
    count, vacant = 0, -1
    for site in range(len(sites) - 1, -1, -1):
        count += is_open[site]
        vacant = vacant if is_open[site] else site
    if attempt == 0:
        is_open[0] = False
        return count > 1
    if len(patch.members) == 0:
        return False
    row = patch.members[_draw_member(patch, generator)]
    if attempt % 2 == 0 or not may_grow or vacant < 0:
        vacant = int(uniform(generator) * len(sites))
        while not is_open[vacant]:
            vacant = (vacant + 1) % len(sites)
        is_open[vacant] = False
    parent, best = -1, np.inf
    if uniform(generator) < 0.5:
        for site in range(len(sites)):
            square = squared_distance(patch.points, row, sites, site) if is_open[site] else np.inf
            if square < best:
                parent, best = site, square
    is_open[vacant] = True
    copy_row(patch.points, row, sites, vacant)
    if parent >= 0:
        for axis in range(sites.shape[1]):
            step = SPLIT_STEP * (sites[vacant, axis] - sites[parent, axis])
            sites[vacant, axis] = sites[parent, axis] + step
            sites[parent, axis] -= step
    return True


@kernel
def _set_odds(patch: Patch) -> float:
    """Accumulate what each member could save with a facility of its own, and return the total."""
    table = patch.table
    total = 0.0
    for i in range(table.shape[1]):
        total += table[WEIGHT, i] * max(0.0, table[DISTANCE, i] - math.sqrt(table[SPREAD, i]))
        table[ODDS, i] = total
    return total


@kernel
def _draw_member(patch: Patch, generator: Words) -> int:
    """A member drawn in proportion to what it could save."""
    low, high = 0, len(patch.members) - 1
    mark = uniform(generator) * patch.table[ODDS, high]
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if patch.table[ODDS, middle] > mark else (middle + 1, high)
    return low


@kernel
def _copy(source: Layout, target: Layout) -> None:
    """Make the target the same layout as the source."""
    for site in range(len(source.sites)):
        copy_row(source.sites, site, target.sites, site)
        target.is_open[site] = source.is_open[site]
