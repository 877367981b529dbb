"""Each tool behind one interface. BICO's environment has no streamufl, so each imports its own package."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

BATCH = 1 << 16


class Problem(NamedTuple):
    """The rivals cannot take an opening cost, so they are told what streamufl found."""

    opening_cost: float
    facilities: int = 0
    mean_distance: float = 0
    window: int | None = None
    # BICO's summary points for each centre. Its default of 200 takes minutes to start at 400 centres.
    summary: int = 10


class Tool:
    name: str
    deletes = "no"
    batch = BATCH

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def insert(self, points: np.ndarray) -> None:
        raise NotImplementedError

    def delete(self, points: np.ndarray) -> None:
        """Called with the oldest batch, if `deletes` is "yes"."""
        raise NotImplementedError

    def centres(self) -> np.ndarray:
        raise NotImplementedError

    def reduced(self, points: Any, weights: Any) -> np.ndarray:
        """The usual last step of a tool that keeps a summary: weighted k-means on it."""
        from sklearn.cluster import KMeans

        if len(points) <= self.problem.facilities:
            return np.array(points)
        return (
            KMeans(self.problem.facilities, random_state=0)
            .fit(points, sample_weight=weights)
            .cluster_centers_
        )


class Streamufl(Tool):
    name, deletes = "streamufl", "yes"

    def __init__(self, problem: Problem) -> None:
        from streamufl import Sketch

        self.sketch = Sketch(2, problem.opening_cost, layout="auto")

    def insert(self, points: np.ndarray) -> None:
        self.sketch.insert(points)

    def delete(self, points: np.ndarray) -> None:
        self.sketch.delete(points)

    def centres(self) -> np.ndarray:
        return self.sketch.estimate().facilities


class KeepAndSolve(Tool):
    name, deletes = "keep all, solve again", "yes"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.batches: deque[np.ndarray] = deque()

    def insert(self, points: np.ndarray) -> None:
        self.batches.append(points.copy())

    def delete(self, points: np.ndarray) -> None:
        self.batches.popleft()

    def centres(self) -> np.ndarray:
        from streamufl.solver import solve_weighted

        points = np.concatenate(self.batches)
        return solve_weighted(points, np.ones(len(points)), self.problem.opening_cost).facilities


class KeepAndRefit(KeepAndSolve):
    name = "keep all, MiniBatchKMeans.fit"

    def centres(self) -> np.ndarray:
        return MiniBatch(self.problem).model.fit(np.concatenate(self.batches)).cluster_centers_


class MiniBatch(Tool):
    name, batch = "MiniBatchKMeans.partial_fit", 4096

    def __init__(self, problem: Problem) -> None:
        from sklearn.cluster import MiniBatchKMeans

        self.model = MiniBatchKMeans(
            problem.facilities, batch_size=self.batch, compute_labels=False, random_state=0
        )

    def insert(self, points: np.ndarray) -> None:
        self.model.partial_fit(points)

    def centres(self) -> np.ndarray:
        return self.model.cluster_centers_


class Birch(Tool):
    name, batch = "Birch", 8192

    def __init__(self, problem: Problem) -> None:
        from sklearn import cluster

        super().__init__(problem)
        self.model = cluster.Birch(threshold=problem.mean_distance / 2, n_clusters=None, compute_labels=False)

    def insert(self, points: np.ndarray) -> None:
        self.model.partial_fit(points)

    def centres(self) -> np.ndarray:
        parts = [part for leaf in self.model._get_leaves() for part in leaf.subclusters_]
        return self.reduced([part.centroid_ for part in parts], [part.n_samples_ for part in parts])


class Dbstream(Tool):
    name, deletes, batch = "DBSTREAM", "no, but fades", 64

    def __init__(self, problem: Problem) -> None:
        from river.cluster import DBSTREAM

        super().__init__(problem)
        # It fades by the events that it sees, which are a small share of the stream.
        fading = 1e-3 if problem.window else 1e-6
        self.model = DBSTREAM(problem.mean_distance, fading_factor=fading, cleanup_interval=1000)

    def insert(self, points: np.ndarray) -> None:
        for x, y in points.tolist():
            self.model.learn_one({0: x, 1: y})

    def centres(self) -> np.ndarray:
        parts = self.model.micro_clusters.values()
        return self.reduced(
            [[part.center[0], part.center[1]] for part in parts], [part.weight for part in parts]
        )


class Bico(Tool):
    name, batch = "BICO", 8192

    def __init__(self, problem: Problem) -> None:
        from bico import BICO

        super().__init__(problem)
        self.model = BICO(problem.facilities, problem.summary * problem.facilities, random_state=0)

    def insert(self, points: np.ndarray) -> None:
        self.model.partial_fit(points)

    def centres(self) -> np.ndarray:
        self.model.partial_fit()
        return self.reduced(self.model.coreset_points_, self.model.coreset_weights_)


TOOLS = {
    tool.name: tool for tool in (Streamufl, KeepAndSolve, KeepAndRefit, MiniBatch, Birch, Dbstream, Bico)
}
