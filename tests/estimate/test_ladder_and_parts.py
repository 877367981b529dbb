"""The steps of the ladder and of the parts, each against a plain reckoning, to the default epsilon."""

import numpy as np
import pytest

from replay import shapes
from streamufl import Sketch
from streamufl.estimate.methods.ladder import from_ladder, refined
from streamufl.estimate.methods.parts import from_parts, smooth_prices
from streamufl.estimate.question import Question
from streamufl.estimate.strata import Blocks, calibrated
from streamufl.solver import assign, solve_weighted
from streamufl.summary import BLOCK_SPAN


@pytest.fixture(scope="module")
def points():
    return shapes.clustered(np.random.default_rng(0), 60_000, 2)


@pytest.fixture(scope="module")
def summary(points):
    sketch = Sketch(2, 10, max_bytes=2 << 20)
    sketch.insert(points)
    assert sketch._summary().sample.rate < 1
    return sketch._summary()


def test_refining_keeps_the_weight_the_centroid_and_the_price_of_any_facilities(points, summary):
    places, weights, variances = refined(summary, summary.hierarchy, 10).coreset
    assert len(places) < len(points) / 5
    assert weights.sum() == pytest.approx(len(points))
    assert np.average(places, 0, weights) == pytest.approx(points.mean(axis=0), abs=1e-3)
    for count in 1, 5, 25:
        distances, paid = assign(places, points[:count])[1], assign(points, points[:count])[1]
        # The cells must do as well as a uniform sample of as many points, to three standard deviations.
        noise = 3 * len(points) * paid.std() / np.sqrt(len(places))
        assert weights @ distances - noise < paid.sum() < weights @ np.sqrt(distances**2 + variances) + noise


def test_the_ladder_knows_what_its_facilities_cost_on_all_the_points(points, summary):
    finding = from_ladder(summary, Question(10, 0.05))
    truth = 10 * len(finding.plan.facilities) + assign(points, finding.plan.facilities)[1].sum()
    assert finding.interval()[0] < truth < finding.interval()[1]
    assert finding.plan_cost == pytest.approx(truth, rel=0.05)


def test_the_parts_price_a_lattice_of_tight_towns_as_arithmetic_does():
    """Each town is a ring of 40 points, whose facility stands in its middle."""
    turns = np.arange(40) * np.pi / 20
    towns = 10.0 * np.indices((150, 150)).reshape(2, -1).T + np.random.default_rng(0).random((22_500, 2))
    sketch = Sketch(2, 1, max_bytes=16 << 20)
    sketch.insert((towns[:, None] + 0.02 * np.column_stack([np.cos(turns), np.sin(turns)])).reshape(-1, 2))
    finding = from_parts(sketch._summary(), Question(1, 0.05))
    assert finding.interval()[0] < len(towns) * (1 + 40 * 0.02) < finding.interval()[1]
    assert finding.facility_count == pytest.approx(len(towns), rel=finding.error())


def test_evenly_spread_points_pay_what_a_solver_finds():
    points = 40 * np.random.default_rng(0).random((40_000, 2))
    cost = solve_weighted(points, np.full(len(points), 0.01), 1.0).cost
    assert 400 * smooth_prices(np.array([0.25 * BLOCK_SPAN**2]), 2)[0] == pytest.approx(cost, rel=0.05)


def test_strata_carry_each_densitys_price_from_the_solved_blocks_to_the_census():
    rng = np.random.default_rng(0)

    def blocks(masses, prices):
        return Blocks(np.arange(len(masses)) // 10, masses.astype(int), masses, (masses * prices)[:, None])

    seen, counted = rng.choice([1.0, 8.0], 2000, p=[0.9, 0.1]), rng.choice([1.0, 8.0], 5000)
    solved = blocks(seen, np.where(seen == 1, 3, 2) + rng.normal(0, 0.3, len(seen)))
    totals, deviation, _ = calibrated(blocks(counted, 2.5), solved)
    truth = counted @ np.where(counted == 1, 3, 2)
    assert abs(totals.sum() - truth) < 3 * deviation < 0.05 * truth
