"""The solution under search: who is served by whom. Patches are cut out of it and pasted back."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints
from streamufl.geometry.vectors import copy_row, squared_distance
from streamufl.jit import kernel
from streamufl.solver.demand import NARROW, Demand
from streamufl.solver.patches.patch import ESCAPE, SPREAD, TABLE_ROWS, TALLY_ROWS, WEIGHT, Choice, Patch

NONE = -1
# The most neighbours weighed for one patch. It only matters in high dimension, where all cells touch.
CANDIDATES = 64


class Network(NamedTuple):
    """Facilities live in slots, each with a linked list of the points nearest to it.

    Every point also remembers a runner-up. These say which facilities are neighbours, in any dimension and
    with no index to maintain. A stale runner-up can hide a gain, but never makes a cost wrong.
    """

    facilities: Floats
    is_open: Flags
    head: Ints  # a slot's first point
    following: Ints  # the next point of the same slot
    runner_up: Ints
    free: Ints  # free[0] is the number of closed slots, which are stacked after it


def new_network(facilities: Floats, nearest_two: Ints) -> Network:
    """Open the given facilities, and leave a spare slot for each point."""
    count, spare = len(facilities), len(nearest_two)
    slots = count + spare
    free = np.arange(slots, -1, -1)
    free[0] = spare
    network = Network(
        np.empty((slots, facilities.shape[1])),
        np.arange(slots) < count,
        np.full(slots, NONE),
        np.empty(spare, np.int64),
        nearest_two[:, 1].copy(),
        free,
    )
    network.facilities[:count] = facilities
    _link(network.head, network.following, nearest_two)
    return network


@kernel
def _link(head: Ints, following: Ints, nearest_two: Ints) -> None:
    """Put each point on the list of its nearest facility."""
    for i in range(len(following)):
        following[i], head[nearest_two[i, 0]] = head[nearest_two[i, 0]], i


@kernel
def neighbourhood(network: Network, centre: int, size: int) -> Ints:
    """Up to `size` slots: the centre, then each time the runner-up named most often by the points so far."""
    slots = np.empty(CANDIDATES + size, np.int64)
    votes = np.empty(CANDIDATES + size)
    slots[0] = centre
    chosen = known = 1
    while chosen < size:
        i, place = network.head[slots[chosen - 1]], 0
        while i != NONE:
            other = network.runner_up[i]
            if other != NONE and network.is_open[other]:
                place = 0
                while place < known and slots[place] != other:
                    place += 1
                if place == known and known < len(slots):
                    slots[place], votes[place] = other, 0.0
                    known += 1
                if place < known:
                    votes[place] += 1 / (chosen * chosen)
            i = network.following[i]
        if known == chosen:
            break
        for place in range(chosen + 1, known):
            if votes[place] > votes[chosen]:
                slots[place], slots[chosen] = slots[chosen], slots[place]
                votes[place], votes[chosen] = votes[chosen], votes[place]
        chosen += 1
    return slots[:chosen]


@kernel
def cut(demand: Demand, network: Network, slots: Ints, layout: Choice) -> Patch:
    """Copy the slots' facilities into the layout's first sites, and gather their points."""
    points, weights, spread, fallback = demand
    facilities, is_open, head, following, runner_up, _ = network
    sites, dim = layout.sites.shape
    count = 0
    for site, slot in enumerate(slots):
        copy_row(facilities, slot, layout.sites, site)
        layout.is_open[site], is_open[slot] = True, False
        i = head[slot]
        while i != NONE:
            count, i = count + 1, following[i]
    members, nearest = np.empty(count, np.int64), np.empty(count, np.int64)
    table = np.empty((TABLE_ROWS, count))
    member = 0
    for site, slot in enumerate(slots):
        i = head[slot]
        while i != NONE:
            members[member], nearest[member] = i, site
            for axis in range(NARROW):
                table[axis, member] = points[i, axis]
            table[WEIGHT, member], table[SPREAD, member], table[ESCAPE, member] = (
                weights[i],
                spread[i],
                fallback[i],
            )
            if runner_up[i] != NONE and is_open[runner_up[i]]:
                outside = math.sqrt(squared_distance(points, i, facilities, runner_up[i]) + spread[i])
                table[ESCAPE, member] = min(outside, fallback[i])
            else:
                runner_up[i] = NONE
            member, i = member + 1, following[i]
        head[slot] = NONE
    floors = np.zeros((count if dim > NARROW else 0, sites))
    tally, force, seen = np.empty((TALLY_ROWS, sites)), np.empty((sites, dim)), np.zeros((sites, dim))
    return Patch(points, members, table, nearest, tally, force, floors, seen)


@kernel
def paste(network: Network, slots: Ints, patch: Patch, layout: Choice) -> Ints:
    """Put a layout in the place of the slots that were cut out, and return the slots that it took."""
    facilities, is_open, head, following, runner_up, free = network
    for site in range(len(slots) - 1, -1, -1):
        if not layout.is_open[site]:
            free[0] += 1
            free[free[0]] = slots[site]
    taken = np.empty(len(layout.sites), np.int64)
    count = 0
    for site in range(len(layout.sites)):
        if layout.is_open[site]:
            if site < len(slots):
                taken[count] = slots[site]
            else:
                taken[count] = free[free[0]]
                free[0] -= 1
            copy_row(layout.sites, site, facilities, taken[count])
            is_open[taken[count]] = True
            count += 1
    points = patch.points
    for i in patch.members:
        first, second = runner_up[i], NONE
        best = np.inf if first == NONE else squared_distance(points, i, facilities, first)
        next_best = np.inf
        for place in range(count):
            slot = taken[place]
            square = squared_distance(points, i, facilities, slot)
            if square < best or first == NONE:
                first, best, second, next_best = slot, square, first, best
            elif square < next_best:
                second, next_best = slot, square
        following[i], head[first], runner_up[i] = head[first], i, second
    return taken[:count]
