"""A first solution in O(n log n): halve the points again and again, and keep the tree's cheapest cut."""

import math
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Words
from streamufl.geometry.vectors import add_in_any_order, copy_row, squared_distance, uniform
from streamufl.jit import kernel
from streamufl.solver.demand import Demand

# Rounds of 2-means that turn a random cut towards a gap, and Weiszfeld steps that price a node.
CUT_ROUNDS = 2
MEDIAN_STEPS = 1
# Larger nodes choose their cut from about this many of their points.
SAMPLE = 128
# Row 0, typed so that numba does not compile a copy of each helper for the literal.
FIRST: Any = np.int64(0)


class Tree(NamedTuple):
    """Node v holds order[begin[v]:end[v]]; its children are child[v] and child[v] + 1, or 0 for a leaf."""

    order: Ints
    begin: Ints
    end: Ints
    child: Ints
    cost: Floats
    centres: Floats
    served: Flags  # whether a facility at the centre costs less than the fallbacks


def first_facilities(demand: Demand, opening_cost: float, generator: Words) -> Floats:
    """At least one facility, with neighbours in space mostly near each other in the array."""
    count, dim = demand.points.shape
    begin, end, child = (np.zeros(2 * count, np.int64) for _ in range(3))
    cost, centres, served = np.empty(2 * count), np.empty((2 * count, dim)), np.empty(2 * count, np.bool_)
    tree = Tree(np.arange(count), begin, end, child, cost, centres, served)
    nodes = _grow(demand, tree, opening_cost, generator, np.empty((3, dim)))
    chosen = np.zeros(count, np.int64)
    return centres.take(chosen[: max(1, _cheapest_cut(tree, nodes, chosen))], axis=0)


@kernel
def _grow(demand: Demand, tree: Tree, opening_cost: float, generator: Words, scratch: Floats) -> int:
    """Split every node that a second facility might pay for, and return the number of nodes."""
    tree.end[0] = len(tree.order)
    node, nodes = 0, 1
    while node < nodes:
        begin, end = tree.begin[node], tree.end[node]
        rows = tree.order[begin:end]
        cost, avoidable, unserved = _price(demand, rows, scratch)
        copy_row(scratch, FIRST, tree.centres, node)
        tree.served[node] = cost + opening_cost < unserved
        tree.cost[node] = min(cost + opening_cost, unserved)
        if avoidable > opening_cost and len(rows) > 1:
            middle = begin + _halve(demand, rows, scratch, generator)
            tree.child[node] = nodes
            tree.begin[nodes], tree.end[nodes] = begin, middle
            tree.begin[nodes + 1], tree.end[nodes + 1] = middle, end
            nodes += 2
        node += 1
    return nodes


@kernel
def _price(demand: Demand, rows: Ints, scratch: Floats) -> tuple[float, float, float]:
    """Put a rough median in scratch[0]. Return the cost with it, the part not due to spread, and without."""
    points, weights, spread, fallback = demand
    copy_row(points, rows[0], scratch, FIRST)
    for step in range(1 + MEDIAN_STEPS):
        total = 0.0
        for axis in range(points.shape[1]):
            scratch[1, axis] = 0.0
        for i in rows:
            pull = weights[i]
            if step:
                pull /= math.sqrt(squared_distance(points, i, scratch, FIRST) + spread[i]) + 1e-150
            total += pull
            for axis in range(points.shape[1]):
                scratch[1, axis] += pull * (points[i, axis] - scratch[0, axis])
        for axis in range(points.shape[1]):
            scratch[0, axis] += scratch[1, axis] / total
    cost = avoidable = unserved = 0.0
    for i in rows:
        paid = min(math.sqrt(squared_distance(points, i, scratch, FIRST) + spread[i]), fallback[i])
        cost += weights[i] * paid
        avoidable += weights[i] * max(0.0, paid - math.sqrt(spread[i]))
        unserved += weights[i] * fallback[i]
    return cost, avoidable, unserved


@kernel
def _halve(demand: Demand, rows: Ints, scratch: Floats, generator: Words) -> int:
    """Reorder the rows about a plane near scratch[0], and return how many lie before it: some, never all."""
    points, weights = demand.points, demand.weights
    dim = points.shape[1]
    pivot = rows[int(uniform(generator) * len(rows))]
    for axis in range(dim):
        scratch[1, axis] = points[pivot, axis] - scratch[0, axis]
    means = np.empty((2, dim))
    for _ in range(CUT_ROUNDS):
        before = after = 0.0
        for axis in range(dim):
            means[0, axis] = means[1, axis] = 0.0
        for place in range(0, len(rows), 1 + len(rows) // SAMPLE):
            i = rows[place]
            side = int(_beyond(points, i, scratch))
            before += weights[i] * (1 - side)
            after += weights[i] * side
            for axis in range(dim):
                means[side, axis] += weights[i] * (points[i, axis] - scratch[0, axis])
        if before == 0 or after == 0:
            break
        for axis in range(dim):
            scratch[0, axis] += (means[1, axis] / after + means[0, axis] / before) / 2
            scratch[1, axis] = means[1, axis] / after - means[0, axis] / before
    middle = 0
    for place in range(len(rows)):
        i = rows[place]
        rows[place], rows[middle] = rows[middle], i
        if _beyond(points, i, scratch):
            rows[place], rows[middle] = i, rows[place]
        else:
            middle += 1
    return middle if 0 < middle < len(rows) else len(rows) // 2


@kernel
def _beyond(points: Floats, i: int, plane: Floats) -> bool:
    """Is the point past the plane through plane[0] whose normal is plane[1]?"""
    height = 0.0
    for axis in range(points.shape[1]):
        height = add_in_any_order(height, (points[i, axis] - plane[0, axis]) * plane[1, axis])
    return height > 0


@kernel
def _cheapest_cut(tree: Tree, nodes: int, chosen: Ints) -> int:
    """Prune the subtrees that cost more than their root, list the served leaves, and count them."""
    for node in range(nodes - 1, -1, -1):
        child = tree.child[node]
        if child and tree.cost[child] + tree.cost[child + 1] < tree.cost[node]:
            tree.cost[node] = tree.cost[child] + tree.cost[child + 1]
        else:
            tree.child[node] = 0
    count = place = 0
    while place < len(tree.order):
        node = 0
        while tree.child[node]:
            node = tree.child[node] + (place >= tree.end[tree.child[node]])
        chosen[count] = node
        count += tree.served[node]
        place = tree.end[node]
    return count
