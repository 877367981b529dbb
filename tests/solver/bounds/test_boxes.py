import numpy as np
import pytest
from scipy.spatial.distance import cdist

from streamufl.solver.bounds.boxes import feasible_bids


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("discrete", [False, True])
def test_no_place_is_overpaid_afterwards_and_the_best_is_paid_in_full(dim, discrete):
    rng = np.random.default_rng(dim)
    points, rates, bids = rng.random((100, dim)), rng.lognormal(size=100), rng.random(100) / 3
    lowered = feasible_bids(points, rates, bids, discrete=discrete)
    places = points if discrete else np.vstack([points, rng.random((20_000, dim))])
    assert ((lowered >= 0) & (lowered <= bids)).all()
    assert 0.98 < (np.maximum(lowered - cdist(places, points), 0) @ rates).max() <= 1 + 1e-8


def test_the_empty_middle_of_a_ring_counts_only_where_facilities_may_stand_there():
    angles = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    ring, rates, bids = (
        np.column_stack([np.cos(angles), np.sin(angles)]),
        np.full(100, 0.01),
        np.full(100, 2.2),
    )
    assert np.array_equal(feasible_bids(ring, rates, bids, discrete=True), bids)
    assert feasible_bids(ring, rates, bids, discrete=False).mean() <= 2
