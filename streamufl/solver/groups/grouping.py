"""Points dealt into groups, each with a facility, and the moves that change who is with whom.

In many dimensions a facility's step is at right angles to nearly all of its points. So a group of weight W
at a mean distance r pays about W * sqrt(r^2 + t^2) once its facility has moved by t. That prices a move
together with the steps that it causes, without a look at the other members.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamufl.arrays import Floats, Ints, Rows
from streamufl.geometry.vectors import copy_row, squared_distance
from streamufl.jit import inline, kernel
from streamufl.solver.demand import Demand

NONE = -1
Labels = NDArray[np.int32]


class Groups(NamedTuple):
    """There is room for a group for each point. `recentre` packs those in use at the front."""

    labels: Labels  # each point's group, or NONE if it is to get one of its own
    centres: Rows
    sizes: Labels
    weights: Floats
    paid: Floats  # the sum of the members' weighted distances


def new_groups(demand: Demand) -> Groups:
    count = len(demand.weights)
    labels, sizes = np.full(count, NONE, np.int32), np.zeros(count, np.int32)
    return Groups(labels, np.empty_like(demand.points), sizes, np.zeros(count), np.zeros(count))


@kernel
def recentre(demand: Demand, groups: Groups, steps: int) -> int:
    """Pack the groups, take Weiszfeld steps, add up exactly what each pays, and return their number."""
    points, weights, spread, _ = demand
    labels, centres = groups.labels, groups.centres
    ends = np.zeros(len(labels) + 2, np.int32)
    for label in labels:
        ends[label + 2] += 1
    for label in range(len(labels)):
        ends[label + 2] += ends[label + 1]
    order = np.empty(len(labels), np.int32)
    for i, label in enumerate(labels):
        order[ends[label + 1]] = i
        ends[label + 1] += 1
    force = np.empty(points.shape[1])
    count = 0
    for label in range(len(labels) + ends[0]):
        if label < len(labels):
            members = order[ends[label] : ends[label + 1]]
        else:
            members = order[label - len(labels) : label - len(labels) + 1]
        if len(members) == 0:
            continue
        if len(members) == 1:
            copy_row(points, members[0], centres, count)
        else:
            copy_row(centres, label, centres, count)
            for _ in range(steps):
                _step(demand, members, centres, count, force)
        weight = paid = 0.0
        for i in members:
            labels[i] = count
            weight += weights[i]
            paid += weights[i] * math.sqrt(squared_distance(points, i, centres, count) + spread[i])
        groups.sizes[count], groups.weights[count], groups.paid[count] = len(members), weight, paid
        count += 1
    return count


@inline
def _step(demand: Demand, members: Labels, centres: Rows, group: int, force: Floats) -> None:
    """A Weiszfeld step that treats the hardest puller exactly, so that it can land on it and leave it."""
    points, weights, spread, _ = demand
    force[:] = 0.0
    anchor, hardest, total = members[0], 0.0, 0.0
    for member in members:
        i, pull = (
            member,
            weights[member] / math.sqrt(squared_distance(points, member, centres, group) + spread[member]),
        )
        if pull > hardest and spread[i] == 0:
            i, pull, anchor, hardest = anchor, hardest, i, pull
        total += pull
        for axis in range(len(force)):
            force[axis] += pull * (points[i, axis] - centres[group, axis])
    if not 0 < total < np.inf:
        return
    for axis in range(len(force)):
        centres[group, axis] += force[axis] / total
    if hardest > 0:
        gap = math.sqrt(squared_distance(points, anchor, centres, group))
        _pull(centres, group, points, anchor, min(1.0, weights[anchor] / total / gap))


@inline
def _pull(centres: Rows, group: int, targets: Rows, row: int, share: float) -> None:
    """Move a centre this share of the way to a target."""
    kept = centres.dtype.type(1 - share)
    for axis in range(centres.shape[1]):
        centres[group, axis] = targets[row, axis] + kept * (centres[group, axis] - targets[row, axis])


@inline
def _joined(
    weight: float, paid: float, other_weight: float, other_paid: float, gap: float
) -> tuple[float, float]:
    """What two groups pay at one facility, and the share of the way to the other's at which it stands."""
    near, far = weight * gap, other_weight * gap
    share = other_weight / (weight + other_weight)
    for _ in range(2):
        one, other = _hypot(paid, share * near), _hypot(other_paid, (1 - share) * far)
        cost, stand = one + other, share
        pull = other_weight * (other_weight * one)
        share = pull / (pull + weight * (weight * other))
    here, there = paid + _hypot(other_paid, far), other_paid + _hypot(paid, near)
    if cost <= min(here, there) * (1 + 1e-9):
        return cost, stand
    return (here, 0.0) if here < there else (there, 1.0)


@inline
def _hypot(a: float, b: float) -> float:
    return math.sqrt(a * a + b * b)


@kernel
def trade(
    demand: Demand, groups: Groups, links: Labels, owners: Labels, opening_cost: float, rivals: Labels
) -> None:
    """Move each point to the best of the groups owners[links[i]], or out on its own.

    `rivals` receives the best group that the point is not in.
    """
    points, weights, spread, _ = demand
    labels, centres, sizes, masses, paid = groups
    seen = np.full(len(labels), NONE, np.int32)
    for i in range(len(labels)):
        own, weight, least = labels[i], weights[i], weights[i] * math.sqrt(spread[i])
        rival, price, share = NONE, np.inf, 0.0
        seen[own] = i
        for place in range(links.shape[1]):
            group = NONE if links[i, place] == NONE else owners[links[i, place]]
            if group == NONE or seen[group] == i:
                continue
            seen[group] = i
            gap, mass = math.sqrt(squared_distance(points, i, centres, group)), masses[group]
            if min(weight, mass) * (gap - paid[group] / mass * min(1.0, weight / mass)) < price:
                cost, stand = _joined(mass, paid[group], weight, least, gap)
                if cost - paid[group] < price:
                    rival, price, share = group, cost - paid[group], stand
        rivals[i] = rival
        rest = masses[own] - weight
        if sizes[own] == 1 or rest <= 1e-9 * weight:
            continue
        gap = math.sqrt(squared_distance(points, i, centres, own))
        pays = _hypot(weight * gap, least)
        others = max(0.0, paid[own] - pays)
        tug = min(1.0, weight * gap / (pays / weight + 1e-3 * others / rest + 1e-300) / rest)
        left = others * math.sqrt(1 - tug * tug)
        saved = pays + others - left - min(price, opening_cost + least)
        if saved > 1e-6 * pays:
            if gap > 0:
                _pull(centres, own, points, i, -tug * others / rest / gap)
            sizes[own], masses[own], paid[own] = sizes[own] - 1, rest, left
            labels[i], rivals[i] = NONE, own
            if price < opening_cost + least:
                _pull(centres, rival, points, i, share)
                labels[i] = rival
                sizes[rival] += 1
                masses[rival] += weight
                paid[rival] += price


@inline
def _merger(groups: Groups, one: int, other: int, hope: float) -> tuple[float, float, float]:
    """The price of merging two groups, what they would pay, and where their facility would stand."""
    _, centres, sizes, weights, paid = groups
    gap = math.sqrt(squared_distance(centres, one, centres, other))
    cost, share = _joined(weights[one], paid[one], weights[other], paid[other], gap)
    return (cost - paid[one] - paid[other]) * (hope if sizes[one] + sizes[other] == 2 else 1.0), cost, share


@kernel
def find_partners(
    groups: Groups, ones: Labels, others: Labels, hope: float, partners: Labels, prices: Floats
) -> None:
    """Note each group's cheapest merger among the given pairs."""
    for pair in range(len(ones)):
        one, other = ones[pair], others[pair]
        if one != other and one != NONE and other != NONE and partners[one] != other:
            price = _merger(groups, one, other, hope)[0]
            if price < prices[one]:
                partners[one], prices[one] = other, price


@kernel
def merge(groups: Groups, queue: Ints, partners: Labels, hope: float, limit: float) -> None:
    """Merge each queued group with its partner, if the price is by then still within the limit."""
    labels, centres, sizes, weights, paid = groups
    heirs = np.arange(len(partners))
    for group in queue:
        one, other = _heir(heirs, group), _heir(heirs, partners[group])
        price, cost, share = _merger(groups, one, other, hope)
        if one != other and price <= limit:
            _pull(centres, one, centres, other, share)
            heirs[other], paid[one] = one, cost
            sizes[one] += sizes[other]
            weights[one] += weights[other]
    for i in range(len(labels)):
        if labels[i] != NONE:
            labels[i] = _heir(heirs, labels[i])


@inline
def _heir(heirs: Ints, group: int) -> int:
    while heirs[group] != group:
        heirs[group] = heirs[heirs[group]]
        group = heirs[group]
    return group
