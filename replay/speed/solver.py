"""The solver beside k-means, by time and by UFL cost. The wide points need `glosses.npy`.

k-means is told the number of facilities that the solver found, and its centres are priced as facilities.
"""

from functools import partial

import faiss
import numpy as np
from sklearn.cluster import KMeans

from replay import datasets
from replay.markdown import table
from replay.speed.loads import towns
from replay.speed.meters import seconds
from replay.speed.report import Bench
from streamufl import solve
from streamufl.arrays import Floats, Rows
from streamufl.estimate.thinning import Coreset, thinned
from streamufl.solver import assign, solve_weighted

# Opening costs, each with the share of it that gathering a cell may cost.
PLANAR_POINTS, CORESETS = 400_000, {65: 0.015, 0.7: 0.02}
# The best known values of the glosses, by opening cost.
BEST_KNOWN = {1.5: 86_050.5, 5: 93_728.5, 50: 104_490.1}
# faiss's default, and a quick run.
ITERATIONS = (25, 5)
REPEATS = 5


def measure(bench: Bench) -> str:
    points = np.concatenate(list(towns(bench.size(PLANAR_POINTS))))
    header = ["planar cells", "facilities", "weighted search", "`KMeans`", "its cost"]
    planar = table(header, [_planar(points, *case) for case in CORESETS.items()])
    if not datasets.is_at_hand("glosses"):
        return planar
    points = datasets.load("glosses")
    header = ["glosses, f", "facilities", "`solve`", "over the best known"]
    header += [name for count in ITERATIONS for name in (f"faiss, {count} iterations", "its cost")]
    rows = [_wide(points[: bench.size(len(points))], cost) for cost in BEST_KNOWN]
    return f"{planar}\n\n{table(header, rows)}"


def _planar(points: Floats, opening_cost: float, cell_share: float) -> list[str]:
    cells = thinned(Coreset(points, np.ones(len(points)), np.zeros(len(points))), cell_share * opening_cost)
    search = partial(solve_weighted, cells.points, cells.weights, opening_cost, spread=cells.spread)
    facilities, ours = search().facilities, min(seconds(search) for _ in range(REPEATS))
    model = KMeans(len(facilities), n_init=1, random_state=0)
    theirs = seconds(model.fit, cells.points, None, cells.weights)
    excess = _cost(points, model.cluster_centers_, opening_cost) / _cost(points, facilities, opening_cost) - 1
    times = [f"{1000 * spent:,.0f} ms" for spent in (ours, theirs)]
    return [f"{len(cells.points):,}", f"{len(facilities):,}", *times, f"{excess:+.1%}"]


def _wide(points: Rows, opening_cost: float) -> list[str]:
    found = []
    ours = seconds(lambda: found.append(solve(points, opening_cost, certify=False)))
    row = [f"{opening_cost:g}", f"{found[0].facility_count:,}", f"{ours:.1f} s"]
    row.append(f"{found[0].cost / BEST_KNOWN[opening_cost] - 1:+.2%}")
    for count in ITERATIONS:
        model = faiss.Kmeans(points.shape[1], found[0].facility_count, niter=count, min_points_per_centroid=1)
        theirs = seconds(model.train, points)
        row += [f"{theirs:.1f} s", f"{_cost(points, model.centroids, opening_cost) / found[0].cost - 1:+.2%}"]
    return row


def _cost(points: Rows, facilities: Rows, opening_cost: float) -> float:
    return opening_cost * len(facilities) + assign(points, facilities)[1].sum()
