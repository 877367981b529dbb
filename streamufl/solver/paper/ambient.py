"""Algorithm 4: decompose, project, cluster each part in few dimensions, and lift the clusters back."""

import math
from concurrent.futures import ThreadPoolExecutor
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.geometry.projection import project
from streamufl.native.solve import paired_distances
from streamufl.solver import solve_weighted
from streamufl.solver.anywhere.search import improve
from streamufl.solver.assignment import groups
from streamufl.solver.paper.partition import KAPPA, decompose
from streamufl.solver.spaces import Euclidean
from streamufl.solver.start import rough_solution

# The projection keeps this many dimensions per 1/epsilon^2, and at least the floor. That is far fewer than
# keeping the value takes, since only the clusters are used: more find better ones, in proportion more slowly.
PROJECTED_DIMS = 0.16
FEWEST_DIMS = 32
# A part distrusts the projection if it brings two of its rough facilities this many times closer. The paper's
# 1 + epsilon would fire on every part at these dimensions.
CONTRACTION = 2.0
# That test looks at all pairs of at most this many facilities.
TESTED_FACILITIES = 2000
# The weighted solver's effort on a part, at an effort of 1. The polish searches harder.
PART_EFFORT = 2.0
# The projection rounds coordinates to this share of the largest. Finer takes a second matrix product.
RESOLUTION = 2.0**-34


class Fallback(Enum):
    """Why a part kept its constant-factor clustering."""

    CONTRACTED = "the projection brought two facilities too close"
    EXPANDED = "the projection raised the value too much"


class PartSolution(NamedTuple):
    facilities: Floats
    fallback: Fallback | None


def solve_by_parts(
    space: Euclidean,
    opening_cost: float,
    *,
    epsilon: float = 0.05,
    kappa: float = KAPPA,
    projection_dim: int | None = None,
    effort: float = 1.0,
    seed: int = 0,
    threads: int = 1,
    polish: bool = True,
) -> Floats:
    """The paper's scheme, for points of positive weight. With `polish`, a search then mends the borders."""
    parts = decompose(space, opening_cost, epsilon=epsilon, kappa=kappa, seed=seed).parts
    target_dim = projection_dim or max(FEWEST_DIMS, round(PROJECTED_DIMS / epsilon / epsilon))

    def solve_rows(rows: Ints) -> Floats:
        part = space.subspace(rows, space.weights[rows])
        return solve_part(part, opening_cost, target_dim, epsilon, effort, seed).facilities

    with ThreadPoolExecutor(threads) as pool:
        facilities = np.concatenate(list(pool.map(solve_rows, parts)))
    return improve(space, opening_cost, facilities, effort, seed, threads) if polish else facilities


def solve_part(
    part: Euclidean, opening_cost: float, target_dim: int, epsilon: float, effort: float, seed: int
) -> PartSolution:
    """Cluster the part's image, unless the projection fails it, and open a facility for each cluster."""
    cluster = partial(
        solve_weighted,
        weights=part.weights,
        opening_cost=opening_cost,
        effort=PART_EFFORT * effort,
        seed=seed,
    )
    if target_dim >= part.dim:
        return PartSolution(cluster(part.points).facilities, None)
    image = projected(part.points, target_dim, seed)
    rough = rough_solution(part, opening_cost, np.random.default_rng(seed))
    sites = rough.sites[:TESTED_FACILITIES]
    ones, others = sites[np.array(np.triu_indices(len(sites), 1))]
    true, shown = (paired_distances(points, ones, points, others) for points in (part.points, image))
    if (true > CONTRACTION * shown).any():
        return PartSolution(lift(part, rough.labels), Fallback.CONTRACTED)
    found = cluster(image)
    if found.cost > (1 + epsilon) * rough.cost:
        return PartSolution(lift(part, rough.labels), Fallback.EXPANDED)
    return PartSolution(lift(part, found.labels), None)


def projected(points: Floats, target_dim: int, seed: int) -> Floats:
    """The points, up to a shift, under the Gaussian map that the seed picks."""
    shifted = points - points[0]
    _, exponent = math.frexp(np.abs(shifted).max())
    return project(shifted, target_dim, math.ldexp(RESOLUTION, max(exponent, -900)), seed)


def lift(space: Euclidean, labels: Ints) -> Floats:
    """The geometric median of each cluster."""
    return np.concatenate([_median(space.points[rows], space.weights[rows]) for rows in groups(labels)])


def _median(points: Floats, weights: Floats) -> Floats:
    mean = np.average(points, axis=0, weights=weights, keepdims=True)
    return solve_weighted(points, weights, 0.0, start=mean, effort=0).facilities
