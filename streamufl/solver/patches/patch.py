"""A patch is a few neighbouring facilities with their points. Here they settle onto geometric medians."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints
from streamufl.geometry.vectors import add_in_any_order, copy_row, squared_distance
from streamufl.jit import kernel
from streamufl.solver.demand import NARROW

# One Weiszfeld step in three is plain, and lands on a tight cluster at once. The others are stretched by
# this factor, which cross even demand faster. Any factor below 2 still descends.
STRETCH = 1.9
# No settling takes more steps than this.
MAX_STEPS = 60

# Rows of `Patch.table`, which has a column for each point.
X, Y, Z, WEIGHT, SPREAD, ESCAPE, DISTANCE, PULL, ODDS = range(9)
TABLE_ROWS = 9
# Rows of `Patch.tally`, which has a column for each site.
TOTAL_PULL, ANCHOR_PULL, ANCHOR, DRIFT = range(4)
TALLY_ROWS = 4


class Patch(NamedTuple):
    """A point's ESCAPE is what it would pay outside: its fallback, or the way to another facility."""

    points: Floats  # of the whole problem
    members: Ints  # the patch's rows of `points`
    table: Floats
    nearest: Ints  # each member's nearest open site
    tally: Floats
    force: Floats  # (sites, dim): the pull of its members on each site
    floors: Floats  # (members, sites): lower bounds on the distances to `seen`, in wide patches only
    seen: Floats


class Choice(NamedTuple):
    """One way to serve a patch: a few sites, some of them open."""

    sites: Floats
    is_open: Flags


@kernel
def settle(
    patch: Patch, layout: Choice, opening_cost: float, target: float, hope: float, tolerance: float
) -> float:
    """Alternate between connecting points and moving sites, and return the cost.

    It stops once a step gains under `tolerance` of what the points pay, or once `hope` such steps would not
    reach `target`.
    """
    previous = cost = np.inf
    for step in range(MAX_STEPS):
        if patch.points.shape[1] == NARROW:
            _connect_narrow(patch, layout)
        else:
            _connect_wide(patch, layout)
        cost = paid = _charge(patch.table)
        for is_open in layout.is_open:
            cost += opening_cost * is_open
        gain = previous - cost
        if gain <= tolerance * paid or cost - hope * gain > target or step == MAX_STEPS - 1:
            break
        previous = cost
        _add_forces(patch, layout)
        _move_sites(patch, layout, 1.0 if step % 3 == 1 else STRETCH)
    return cost


@kernel
def _connect_narrow(patch: Patch, layout: Choice) -> None:
    """Find each member's nearest site and squared distance by a vectorised scan."""
    table, nearest = patch.table, patch.nearest
    xs, ys, zs, squares = table[X], table[Y], table[Z], table[DISTANCE]
    for i in range(len(nearest)):
        squares[i] = np.inf
    for site in range(len(layout.sites)):
        if layout.is_open[site]:
            x, y, z = layout.sites[site, 0], layout.sites[site, 1], layout.sites[site, 2]
            for i in range(len(nearest)):
                dx, dy, dz = xs[i] - x, ys[i] - y, zs[i] - z
                square, best, label = dx * dx + dy * dy + dz * dz, squares[i], nearest[i]
                nearest[i] = label + (site - label) * (square < best)
                squares[i] = min(square, best)


@kernel
def _connect_wide(patch: Patch, layout: Choice) -> None:
    """The same in many dimensions, where Elkan's bounds spare most of the distances."""
    points, members, table, nearest, tally, _, floors, seen = patch
    sites, is_open = layout
    some_open = 0
    for site in range(len(sites)):
        tally[DRIFT, site] = 0.0
        if is_open[site]:
            tally[DRIFT, site] = math.sqrt(squared_distance(sites, site, seen, site))
            copy_row(sites, site, seen, site)
            some_open = site
    for i in range(len(members)):
        first = nearest[i] if is_open[nearest[i]] else some_open
        for site in range(len(sites)):
            floors[i, site] -= tally[DRIFT, site]
        best = floors[i, first] = math.sqrt(squared_distance(points, members[i], sites, first))
        nearest[i] = first
        for site in range(len(sites)):
            if floors[i, site] < best and is_open[site] and site != first:
                floors[i, site] = math.sqrt(squared_distance(points, members[i], sites, site))
                if floors[i, site] < best:
                    best, nearest[i] = floors[i, site], site
        table[DISTANCE, i] = best * best


@kernel
def _charge(table: Floats) -> float:
    """Turn squared distances into what each member pays and how hard it pulls, and return the total paid."""
    weights, spread, escape = table[WEIGHT], table[SPREAD], table[ESCAPE]
    distances, pulls = table[DISTANCE], table[PULL]
    total = 0.0
    for i in range(len(weights)):
        distance = math.sqrt(distances[i] + spread[i])
        pull = weights[i] / distance
        pulls[i] = pull if distance < escape[i] else 0.0
        distances[i] = min(distance, escape[i])
        total = add_in_any_order(total, weights[i] * distances[i])
    return total


@kernel
def _add_forces(patch: Patch, layout: Choice) -> None:
    """Sum the pulls on each site, leaving out its anchor: the spreadless member that pulls hardest."""
    points, members, table, nearest, tally, force, _, _ = patch
    sites = layout.sites
    dim = points.shape[1]
    for site in range(len(sites)):
        tally[TOTAL_PULL, site] = tally[ANCHOR_PULL, site] = 0.0
        tally[ANCHOR, site] = -1
        for axis in range(dim):
            force[site, axis] = 0.0
    for member in range(len(members)):
        i, label, pull = np.uint64(member), np.uint64(nearest[member]), table[PULL, member]
        if pull > tally[ANCHOR_PULL, label] and table[SPREAD, i] == 0:
            displaced = tally[ANCHOR, label]
            tally[ANCHOR, label] = member
            tally[ANCHOR_PULL, label], pull = pull, tally[ANCHOR_PULL, label]
            i = np.uint64(max(displaced, 0.0))
        tally[TOTAL_PULL, label] += pull
        if dim == NARROW:
            force[label, 0] += pull * (table[X, i] - sites[label, 0])
            force[label, 1] += pull * (table[Y, i] - sites[label, 1])
            force[label, 2] += pull * (table[Z, i] - sites[label, 2])
        elif pull > 0:
            row = members[i]
            for axis in range(dim):
                force[label, axis] += pull * (points[row, axis] - sites[label, axis])


@kernel
def _move_sites(patch: Patch, layout: Choice, stretch: float) -> None:
    """A Weiszfeld step that treats the anchor exactly, so that a site can land on a point and leave it."""
    points, members, table, _, tally, force, _, _ = patch
    sites = layout.sites
    for site in range(len(sites)):
        total, anchor = tally[TOTAL_PULL, site], int(tally[ANCHOR, site])
        if total == np.inf:  # Several members lie right under the site.
            continue
        if total > 0:
            for axis in range(sites.shape[1]):
                sites[site, axis] += force[site, axis] * (stretch / total)
        if anchor >= 0:
            row = members[anchor]
            reach = stretch * table[WEIGHT, anchor] / total
            gap = math.sqrt(squared_distance(points, row, sites, site))
            kept = 1 - reach / gap if gap > reach else 0.0
            for axis in range(sites.shape[1]):
                sites[site, axis] = points[row, axis] + kept * (sites[site, axis] - points[row, axis])
