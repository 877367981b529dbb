"""While a sketch holds every point, its interval holds what `solve` finds, however awkward the scales."""

import math

import numpy as np
import pytest

from streamufl import Sketch, solve
from streamufl.estimate.advice import advice
from streamufl.estimate.finding import Cause, Doubt, Finding

LAYOUTS = [{}, {"compact": True}, {"layout": "auto"}]


def case(seed):
    rng = np.random.default_rng(seed)
    geo, dim = (True, 2) if seed % 5 == 0 else (False, int(rng.choice([1, 2, 3, 4, 5, 16, 17, 40, 65, 130])))
    count, opening_cost = (
        int(rng.choice([2, 3, 12, 60, 250])),
        float(rng.choice([1, 10.0 ** rng.uniform(-2, 4)])),
    )
    size = opening_cost * 10.0 ** rng.uniform(-2.5, 0.5) / math.sqrt(dim)
    centres = rng.normal(size=(rng.integers(1, 6), dim)) * 5
    points = (centres[rng.integers(len(centres), size=count + 6)] + rng.normal(size=(count + 6, dim))) * size
    if rng.random() < 0.4:
        column = points[:, 0] / size * opening_cost * 10.0 ** rng.uniform(0, 4)
        points[:, 0] = rng.choice([column, (column / 256 / opening_cost).round() * 256 * opening_cost])
    if rng.random() < 0.4:
        points += opening_cost * 10.0 ** rng.uniform(0, 6) * (rng.random(dim) < rng.choice([1, 2 / dim]))
    if geo:
        points = (points / 111 + rng.uniform(-90, 90, 2) + (90, 180)) % (180, 360) - (90, 180)
    sites = points[count:] + (not geo) * rng.choice([0, 0, 16, 1000]) * opening_cost * np.eye(dim)[0]
    if geo and rng.random() < 0.5:
        sites = rng.uniform(-80, 80, (6, 2))
    given = [
        {},
        {},
        {"existing": sites[:2]},
        {"candidates": sites},
        {"existing": sites[:1], "candidates": sites[1:]},
    ]
    return points[:count], opening_cost, geo, given[rng.integers(len(given))]


def misses(seed, layout):
    points, opening_cost, geo, sites = case(seed)
    sketch = Sketch(points.shape[1], opening_cost, seed=seed, max_bytes=2 << 20, geo=geo, **layout)
    sketch.insert(points)
    found, cost = sketch.estimate(**sites), solve(points, opening_cost, geo=geo, certify=False, **sites).cost
    assert math.isfinite(found.value) and math.isfinite(found.upper)
    assert found.meets_epsilon or found.advice
    if not found.lower * (1 - 1e-9) <= cost <= found.upper * (1 + 1e-9):
        return f"seed {seed}, {points.shape}, {list(sites)}: {cost} is outside {found}"


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_the_interval_holds_the_offline_cost(layout):
    assert not [miss for seed in range(120) if (miss := misses(seed, layout))]


@pytest.mark.parametrize(("dim", "apart"), [(17, 16), (5, 16384), (40, 32), (100, 256)])
@pytest.mark.parametrize("offset", [0, 1000])
def test_two_points_a_whole_period_apart_are_not_taken_for_one(dim, apart, offset):
    sketch = Sketch(dim, 1.0, max_bytes=1 << 20, compact=True)
    sketch.insert(offset + np.outer([0, apart], np.eye(dim)[0]))
    found = sketch.estimate()
    assert found.upper == 2
    assert found.value == 2 or "centre each column" in found.advice


def test_one_unscaled_column_is_noticed_and_the_advice_works():
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.lognormal(10.5, 0.6, 4000), rng.normal(size=(4000, 127))])
    scaled = (points - points.mean(axis=0)) / points.std(axis=0)
    for table, is_sure in (points, False), (scaled, True):
        sketch = Sketch(128, 100.0, max_bytes=8 << 20, compact=True)
        sketch.insert(table)
        found = sketch.estimate()
        assert found.lower <= solve(table, 100.0, certify=False).cost <= found.upper
        assert found.meets_epsilon is is_sure


def test_far_clusters_in_general_position_are_still_answered_closely():
    rng = np.random.default_rng(0)
    points = rng.normal(0, 300, (10, 128)).repeat(400, axis=0) + rng.normal(0, 0.02, (4000, 128))
    sketch = Sketch(128, 5.0, max_bytes=8 << 20, compact=True)
    sketch.insert(points)
    assert sketch.estimate().upper < 1.1 * solve(points, 5.0, certify=False).cost


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_a_far_site_is_priced_along_the_earth(layout):
    sketch = Sketch(2, 50.0, geo=True, max_bytes=1 << 20, **layout)
    sketch.insert([1.35, 103.82])
    assert sketch.estimate(existing=[[52.37, 4.9]], candidates=[]).value == pytest.approx(10_490, rel=1e-3)


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_many_ids_on_existing_facilities_cost_nothing(layout):
    places = np.random.default_rng(0).random((5, 2))
    sketch = Sketch(2, 1000.0, max_bytes=1 << 20, **layout)
    sketch.insert(places.repeat(20_000, axis=0), ids=np.arange(100_000))
    found = sketch.estimate(existing=places)
    assert found.lower == 0 <= found.value < 1000


def test_advice_names_no_projection_where_there_is_none():
    summary = Sketch(40, 1.0, compact=True)._summary()
    finding = Finding("regions", 1.0, 1, [Doubt(Cause.PROJECTION, 1.0)])
    assert advice(finding, summary, 1.0).endswith("raise max_bytes from 128 MiB")
