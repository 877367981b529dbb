import numpy as np
import pytest
from scipy.spatial.distance import cdist

from replay import shapes
from replay.offline.sites import textbook_optimum
from streamufl import InputError, MismatchError, Sites, Sketch, solve


def sketched(points, opening_cost, **settings):
    sketch = Sketch(points.shape[1], opening_cost, **settings)
    sketch.insert(points)
    return sketch


@pytest.mark.parametrize("seed", range(6))
def test_small_cases_match_an_exact_program(seed):
    rng = np.random.default_rng(seed)
    points, existing, places, prices = (
        rng.random((150, 2)),
        rng.random((seed % 3, 2)),
        rng.random((25, 2)),
        rng.uniform(0.3, 2, 25),
    )
    optimum = textbook_optimum(
        cdist(points, np.vstack([existing, places])), np.append(np.zeros(len(existing)), prices)
    )
    sites = {"existing": existing, "candidates": Sites(places, opening_costs=prices)}
    found = solve(points, **sites)
    assert found.lower_bound <= optimum <= found.cost * (1 + 1e-9) <= 1.002 * optimum
    for compact in (False, True):
        estimate = sketched(points, 1, max_bytes=1 << 20, compact=compact).estimate(**sites)
        assert estimate.value == pytest.approx(optimum, rel=0.002)
        assert estimate.saving == (
            pytest.approx(found.saving, abs=0.002 * optimum) if len(existing) else None
        )


def test_the_report_tells_new_from_existing():
    points = np.array([[0, 0], [0, 2], [50, 0], [50, 2], [50, 1]])
    sites = {
        "existing": Sites([[0, 1], [99, 99]], ["old", "idle"]),
        "candidates": Sites([[9, 9], [50, 1]], ["no", "yes"]),
    }
    for answer in solve(points, 5, **sites), sketched(points, 5).estimate(**sites):
        table = answer.facility_table
        assert [table[name].tolist() for name in ("name", "existing", "weight")] == [
            ["old", "idle", "yes"],
            [True, True, False],
            [2, 0, 3],
        ]
        assert table["mean_distance"][[0, 2]] == pytest.approx([1, 2 / 3])
        assert answer.facilities.tolist() == [[0, 1], [99, 99], [50, 1]]
        assert answer.saving == pytest.approx(cdist(points, [[0, 1]]).sum() - 9)


def test_no_candidates_price_the_existing_set_along_the_earth():
    sketch = sketched(np.array([[0.0, 0], [0, 90]]), 5, geo=True)
    assert sketch.estimate(existing=[[0, 0]], candidates=[]).value == pytest.approx(10_007.5, abs=0.1)
    with pytest.raises(InputError, match="no facility could serve"):
        sketch.estimate(candidates=[])


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize("with_candidates", [False, True])
def test_an_overflowed_sketch_answers_with_an_interval_that_holds(compact, with_candidates):
    points = shapes.clustered(np.random.default_rng(0), 40_000, 2)
    sites = {"existing": points[:10], "candidates": points[10:200] if with_candidates else None}
    estimate, truth = (
        sketched(points, 10, max_bytes=1 << 20, compact=compact).estimate(**sites),
        solve(points, 10, **sites, effort=0.2, certify=False).cost,
    )
    assert estimate.method in ("ladder", "tree", "sample")
    assert estimate.lower < truth < estimate.upper
    assert estimate.value == pytest.approx(truth, rel=estimate.epsilon)


def test_wide_points_take_sites_through_the_projection():
    points = shapes.clustered(np.random.default_rng(0), 2500, 200)
    sites = {"existing": points[:2], "candidates": points[2:60]}
    estimate = sketched(points, 20, compact=True).estimate(**sites)
    assert estimate.lower < solve(points, 20, **sites).cost < estimate.upper
    assert all((points == facility).all(axis=1).any() for facility in estimate.facilities)


@pytest.mark.parametrize("dim", [2, 100])
def test_steady_answers_keep_numbers_and_places_at_little_cost(dim):
    points = shapes.clustered(np.random.default_rng(0), 2000, 2) @ np.eye(2, dim)
    sketch = sketched(points[:1900], 1, compact=dim > 2, max_bytes=8 << 20)
    before = sketch.estimate()
    sketch.insert(np.vstack([points[1900:], np.full(dim, 0.3) + 5 * np.eye(dim)[0]]))
    fresh, after = sketch.estimate(), sketch.estimate(previous=before)
    numbers = set(after.facility_table["facility"])
    assert numbers == set(range(before.facility_count)) - set(after.closed) | set(after.opened)
    assert 1 <= len(after.opened) <= before.facility_count / 5
    assert min(after.opened) == before.facility_count
    assert after.value <= 1.015 * fresh.value
    assert set(after.assign(points)) <= numbers
    assert sketch.estimate() == fresh
    if dim == 2:
        kept = after.facility_table["facility"] < before.facility_count
        assert (after.facilities[kept] == before.facilities[after.facility_table["facility"][kept]]).all()
    with pytest.raises(MismatchError):
        Sketch(dim, 2).estimate(previous=before)
