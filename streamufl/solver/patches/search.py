"""Local search: visit each facility's patch, and try to close, open, split or move a facility there."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Words
from streamufl.geometry.vectors import copy_row, squared_distance, uniform
from streamufl.jit import kernel
from streamufl.solver.demand import Demand
from streamufl.solver.patches.network import Network, cut, neighbourhood, paste
from streamufl.solver.patches.patch import DISTANCE, ODDS, SPREAD, WEIGHT, Choice, Patch, settle

# Closed sites in each layout: the most facilities that one visit can add.
SPARE_SITES = 3
# A split parts two sites by this share of the way to a member. In high dimension a site opened right on a
# member attracts no other, so splits are what adds facilities there.
SPLIT_STEP = 0.3
# A trial must gain this many openings to earn its patch another visit.
NOTABLE_GAIN = 0.02

ADD, SHIFT, CLOSE, CLOSE_CENTRE = range(4)


class Intensity(NamedTuple):
    """How hard one round searches."""

    sweeps: int  # the most passes over the facilities; after the first, only over patches that gained
    patch_size: int  # facilities in a patch: more let a change ripple further, at a cost in proportion
    trials: int  # changes tried in a visit
    boldness: float  # the chance that a trial makes one more move before it settles
    hope: float  # see `settle`
    tolerance: float


QUICK = Intensity(sweeps=5, patch_size=7, trials=3, boldness=0.0, hope=4.0, tolerance=3e-4)
GLANCE = QUICK._replace(sweeps=1, patch_size=2, trials=0)
USUAL = QUICK._replace(trials=6)
THOROUGH = Intensity(sweeps=7, patch_size=10, trials=8, boldness=0.25, hope=6.0, tolerance=1e-4)
# Moves each facility onto the geometric median of its points.
SETTLE_ONLY = Intensity(sweeps=1, patch_size=1, trials=0, boldness=0.0, hope=1.0, tolerance=1e-6)


def schedule(effort: float) -> tuple[int, Intensity]:
    """How many rounds of which plan an effort buys. A thorough round takes twice as long as a usual one."""
    if effort < 0.5:
        return 1, QUICK if effort > 0 else GLANCE
    return (round(2 * effort), USUAL) if effort < 3 else (round(effort), THOROUGH)


@kernel
def search(demand: Demand, network: Network, opening_cost: float, plan: Intensity, generator: Words) -> None:
    """Visit every facility's patch, and again those that gained."""
    due = np.zeros(len(network.is_open), np.bool_)
    for sweep in range(plan.sweeps):
        for centre in range(len(due)):
            if not network.is_open[centre] or (sweep > 0 and not due[centre]):
                continue
            due[centre] = False
            slots = neighbourhood(network, centre, plan.patch_size)
            shape = (len(slots) + min(SPARE_SITES, network.free[0]), demand.points.shape[1])
            layout = Choice(np.zeros(shape), np.zeros(shape[0], np.bool_))
            trial = Choice(np.zeros(shape), np.zeros(shape[0], np.bool_))
            patch = cut(demand, network, slots, layout)
            gain = _improve(patch, layout, trial, opening_cost, plan, generator)
            for slot in paste(network, slots, patch, layout):
                due[slot] |= gain > NOTABLE_GAIN * opening_cost


@kernel
def _improve(
    patch: Patch, layout: Choice, trial: Choice, opening_cost: float, plan: Intensity, generator: Words
) -> float:
    """Settle the layout, replace it by each trial that settles cheaper, and return what the trials gained."""
    cost = settled = settle(patch, layout, opening_cost, np.inf, plan.hope, plan.tolerance)
    avoidable = _set_odds(patch)
    for attempt in range(plan.trials):
        _copy(layout, trial)
        move = CLOSE_CENTRE if attempt == 0 else ADD if attempt % 2 else SHIFT
        changed = _perturb(patch, trial, move, avoidable > opening_cost, generator)
        while uniform(generator) < plan.boldness:
            move = int(uniform(generator) * CLOSE_CENTRE)
            changed |= _perturb(patch, trial, move, avoidable > opening_cost, generator)
        if changed:
            tried = settle(patch, trial, opening_cost, cost, plan.hope, plan.tolerance)
            if tried < cost:
                cost, avoidable = tried, _set_odds(patch)
                _copy(trial, layout)
    return settled - cost


@kernel
def _perturb(patch: Patch, layout: Choice, move: int, may_grow: bool, generator: Words) -> bool:
    """Make one move, if it can be made. A site opens on a member, or by splitting the site nearest to it."""
    sites, is_open = layout
    count, vacant = 0, -1
    for site in range(len(sites) - 1, -1, -1):
        count += is_open[site]
        vacant = vacant if is_open[site] else site
    closing = move >= CLOSE
    if count == 1 if closing else len(patch.members) == 0:
        return False
    if move != ADD or not may_grow or vacant < 0:
        vacant = 0 if move == CLOSE_CENTRE else int(uniform(generator) * len(sites))
        while not is_open[vacant]:
            vacant = (vacant + 1) % len(sites)
        is_open[vacant] = False
    if closing:
        return True
    row = patch.members[_draw_member(patch, generator)]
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
def _copy(source: Choice, target: Choice) -> None:
    """Make the target the same layout as the source."""
    for site in range(len(source.sites)):
        copy_row(source.sites, site, target.sites, site)
        target.is_open[site] = source.is_open[site]
