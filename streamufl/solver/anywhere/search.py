"""The default method: local search, with a large solution cut into tiles for threads to improve."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.geometry.neighbours import TREE_DIMS
from streamufl.solver import assign, solve_weighted
from streamufl.solver.assignment import groups
from streamufl.solver.spaces import Euclidean

# The weighted solver's effort at an effort of 1 here. Small inputs get more, up to the most, while their
# coordinates times their effort stay within the budget: about a second.
LEAST_EFFORT, MOST_EFFORT = 4.0, 40.0
BUDGET = 300_000
# The solver's effort for the solution that is first cut into tiles.
DRAFT_EFFORT = 0.2
# A tile is halved while it has more than this of both. Smaller tiles suit more threads, and add borders.
TILE_POINTS = 40_000
TILE_FACILITIES = 128
# The effort is shared among this many tilings, so that one's borders lie inside the next one's tiles.
TILINGS = 2
# Wide points with more coordinates than this in all are left as the first search leaves them. Improving them
# would take ten times as long, and gain 0.1 to 0.3%.
VAST = 10**7


def solve_by_search(
    space: Euclidean,
    opening_cost: float,
    *,
    fallback: Floats | None = None,
    effort: float = 1.0,
    seed: int = 0,
    threads: int = 1,
) -> Floats:
    """Facilities for at least one point. The number of threads does not change them.

    A point may pay its `fallback`, the distance to an existing facility, instead of connecting.
    """
    points: np.ndarray = space.points
    is_vast = space.dim > TREE_DIMS and points.size > VAST
    if is_vast and np.array_equal(single := points.astype(np.float32), points):
        points = single
    draft = solve_weighted(
        points,
        space.weights,
        opening_cost,
        fallback=fallback,
        effort=effort if is_vast else DRAFT_EFFORT,
        seed=seed,
    )
    if is_vast:
        return draft.facilities.astype(np.float64)
    return improve(space, opening_cost, draft.facilities, effort, seed, threads, fallback)


def improve(
    space: Euclidean,
    opening_cost: float,
    facilities: Floats,
    effort: float,
    seed: int,
    threads: int,
    fallback: Floats | None = None,
) -> Floats:
    """Facilities that cost no more than the given ones."""
    rng = np.random.default_rng(seed)
    tilings = TILINGS if _is_large(len(space), len(facilities)) else 1
    share = solver_effort(space, effort) / tilings

    def search(tile: tuple[Ints, Floats, int]) -> Floats:
        rows, start, tile_seed = tile
        points, weights = space.points[rows], space.weights[rows]
        limits = None if fallback is None else fallback[rows]
        return solve_weighted(
            points, weights, opening_cost, fallback=limits, start=start, effort=share, seed=tile_seed
        ).facilities

    with ThreadPoolExecutor(threads) as pool:
        for _ in range(tilings):
            facilities = np.concatenate(list(pool.map(search, _tiles(space, facilities, rng))))
    return facilities


def solver_effort(space: Euclidean, effort: float) -> float:
    return effort * min(MOST_EFFORT, max(LEAST_EFFORT, BUDGET / len(space) / max(3, space.dim)))


def _is_large(points: int, facilities: int) -> bool:
    return points > TILE_POINTS and facilities > TILE_FACILITIES


def _tiles(
    space: Euclidean, facilities: Floats, rng: np.random.Generator
) -> Iterator[tuple[Ints, Floats, int]]:
    """Halve the facilities across random directions. Yield each tile's rows, its facilities and a seed."""
    if not len(facilities):
        yield space.everyone, facilities, int(rng.integers(2**63))
        return
    clusters = groups(assign(space.points, facilities)[0])
    sizes = np.array([len(rows) for rows in clusters])
    pending = [sizes.nonzero()[0]]
    while pending:
        tile = pending.pop()
        if _is_large(sizes[tile].sum(), len(tile)):
            one, other = facilities[rng.choice(tile, 2, replace=False)]
            order = tile[((facilities[tile] - one) @ (other - one)).argsort(kind="stable")]
            cut = int(len(tile) * rng.uniform(1 / 3, 2 / 3))
            pending += [order[:cut], order[cut:]]
        else:
            yield (
                np.concatenate([clusters[label] for label in tile]),
                facilities[tile],
                int(rng.integers(2**63)),
            )
