"""A sparse table of what clients would pay at candidate sites, in units of a typical price."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamufl.arrays import Floats, Ints
from streamufl.solver.spaces import Space


class Links(NamedTuple):
    """Site r is linked to the clients ends[starts[r]:starts[r + 1]], at those costs."""

    starts: Ints
    ends: NDArray[np.uint32]
    costs: NDArray[np.float32]

    @property
    def rows(self) -> int:
        return len(self.starts) - 1

    def take(self, rows: Ints) -> "Links":
        counts = self.starts[rows + 1] - self.starts[rows]
        starts = _starts(counts)
        places = np.repeat(self.starts[rows] - starts[:-1], counts) + np.arange(starts[-1])
        return Links(starts, self.ends[places], self.costs[places])


def rates_of(weights: Floats, unit: float) -> Floats:
    """What a unit of distance costs. The floor keeps reciprocals finite and adds nothing to any cost."""
    return np.maximum(weights / unit, 1e-250)


def link_runs(
    space: Space, sites: Ints, clients: Ints, radii: Floats, rates: Floats, floors: Floats | None = None
) -> Iterator[Links]:
    """Link each client to the sites inside its radius, a run of the sites at a time.

    A link costs the client's rate for the distance, or for what that exceeds its floor by.
    """
    for counts, ends, distances in space.reached(sites, clients, radii):
        beyond = distances if floors is None or not floors.any() else np.maximum(distances - floors[ends], 0)
        yield Links(
            _starts(counts), ends.astype(np.uint32), (beyond * rates[ends]).clip(max=1e30).astype(np.float32)
        )


def joined(runs: Iterable[Links]) -> Links:
    """The rows of each table in turn."""
    starts, ends, costs = zip(*runs, strict=True)
    counts = np.concatenate([np.diff(run) for run in starts])
    return Links(_starts(counts), np.concatenate(ends), np.concatenate(costs))


def joined_within(runs: Iterable[Links], limit: float) -> Links | None:
    """The runs as one table, or None as soon as they pass `limit` links."""
    kept = []
    for run in runs:
        kept.append(run)
        if (limit := limit - len(run.ends)) < 0:
            return None
    return joined(kept)


def _starts(counts: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)])
