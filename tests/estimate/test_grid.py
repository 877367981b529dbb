"""The grid's promise: at 512 bytes a facility, the value within 1.5%, and the plan's cost within 2%."""

import re

import numpy as np
import pytest

from replay import datasets, shapes
from streamufl import Sketch, solve


def sketched(points, opening_cost, max_bytes, weights=None, **settings):
    sketch = Sketch(points.shape[1], opening_cost, max_bytes=max_bytes, layout="grid", **settings)
    sketch.insert(points, weights)
    return sketch


def true_cost(estimate, points, weights=None, geo=False):
    priced = solve(
        points, 1, weights=weights, geo=geo, existing=estimate.facilities, candidates=[], certify=False
    )
    return priced.cost + estimate.opening_cost * estimate.facility_count


def zipf(count):
    return np.minimum(np.random.default_rng(1).zipf(1.7, count), 10**7)


@pytest.mark.parametrize(
    ("shape", "opening_cost", "weigh"),
    [
        (shapes.uniform, 8, None),
        (shapes.streets, 3, None),
        (shapes.clustered, 60, zipf),
        (shapes.hot_spots, 2, None),
    ],
)
def test_512_bytes_a_facility_are_enough(shape, opening_cost, weigh):
    points = shape(np.random.default_rng(3), 40_000, 2) + 4e6
    weights = weigh and weigh(len(points))
    best = solve(points, opening_cost, weights=weights, certify=False, effort=0.2)
    found = sketched(points, opening_cost, 512 * best.facility_count, weights).estimate()
    assert found.value == pytest.approx(best.cost, rel=0.015)
    assert true_cost(found, points, weights) < 1.02 * best.cost
    assert found.lower < best.cost < found.upper and found.meets_epsilon and found.method == "grid"


def test_the_whole_globe_with_its_poles_and_date_line():
    rng = np.random.default_rng(0)
    homes = np.array([[90, 0], [-89.5, 30], [0, 180], [65, -179.9], *rng.uniform(-80, 80, (30, 2)) * (1, 2)])
    points = homes.repeat(500, axis=0) + rng.normal(0, 1, (17_000, 2))
    points[:, 0] = points[:, 0].clip(-90, 90)
    best = solve(points, 20_000, geo=True, certify=False, effort=0.2)
    found = sketched(points, 20_000, 1 << 16, geo=True).estimate()
    assert found.value == pytest.approx(best.cost, rel=0.015)
    assert true_cost(found, points, geo=True) < 1.02 * best.cost


def test_uber_in_64_kib(real_data):
    found = sketched(datasets.load("uber"), 2000, 1 << 16, geo=True).estimate()
    assert found.value == pytest.approx(407_803.2, rel=0.01) and found.meets_epsilon


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_starved_sketch_is_unsure_and_its_advice_works(dim):
    points = shapes.clustered(np.random.default_rng(0), 40_000, dim)
    opening_cost = [0.01, 0.3, 1.5][dim - 1]
    starved = sketched(points, opening_cost, 8192).estimate()
    assert starved.lower < solve(points, opening_cost, certify=False, effort=0.1).cost < starved.upper
    assert not starved.meets_epsilon
    count, unit = re.search(r"to (\d+) (.)iB", starved.advice).groups()
    assert sketched(points, opening_cost, int(count) << {"K": 10, "M": 20}[unit]).estimate().meets_epsilon


def test_the_heaviest_total_is_answered_and_the_advice_for_its_fine_detail_works():
    points = shapes.uniform(np.random.default_rng(0), 10_000, 2)
    cost = 1e8 * solve(points, 20, certify=False, effort=0.2).cost
    coarse = sketched(points, 2e9, 1 << 18, 10**8).estimate()
    assert coarse.lower < cost < coarse.upper
    smaller = float(re.search(r"near (\S+),", coarse.advice)[1])
    assert sketched(points, smaller, 1 << 18, 10**8).estimate(2e9).value == pytest.approx(cost, rel=0.015)


@pytest.mark.parametrize("seed", range(10))
def test_no_facility_opens_where_there_is_no_point(seed):
    points = shapes.blobs(np.random.default_rng(seed), 4000, 2)
    found = sketched(points, 3, 8192, seed=seed).estimate()
    assert len(np.unique(found.assign(points))) == found.facility_count


@pytest.mark.parametrize("width", [0.2, 1])
def test_small_towns_far_apart_are_priced_well_whichever_cells_collide(width):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 100, (40, 2))[rng.integers(40, size=20_000)] + width * rng.normal(
        size=(20_000, 2)
    )
    cost = 10 * solve(points, 200, certify=False, effort=0.1).cost
    errors = [
        abs(sketched(points, 2000, 40 * 512, 10, seed=seed).estimate().value / cost - 1) for seed in range(20)
    ]
    assert np.quantile(errors, 0.85) < 0.015
    assert max(errors) < 0.05
    found = sketched(points, 2000, 40 * 512, 10).estimate()
    assert found.plan_cost == pytest.approx(true_cost(found, points, np.full(20_000, 10)), rel=0.03)


def test_curves_sites_and_steady_answers_come_from_one_sketch():
    points = shapes.clustered(np.random.default_rng(0), 20_000, 2)
    sketch, sites = sketched(points, 10, 1 << 17), points[:40]
    for found in sketch.cost_curve([5, 50]):
        assert found.value == pytest.approx(
            solve(points, found.opening_cost, certify=False, effort=0.2).cost, rel=0.015
        )
    given = {"existing": sites[:3], "candidates": sites[3:]}
    assert sketch.estimate(**given).value == pytest.approx(solve(points, 10, **given).cost, rel=0.015)
    assert sketch.estimate(previous=sketch.estimate()).closed == []
    assert sketch.demand()[1].sum() == len(points)
