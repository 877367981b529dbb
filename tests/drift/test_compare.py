import json
import pickle

import numpy as np
import pytest

from replay import drift
from streamufl import InputError, MismatchError, Sites, Sketch, UnmatchedDeleteError, compare


def towns(dim, counts, seed=0):
    centres = 10 * np.eye(max(dim, 3))[: len(counts), :dim].repeat(counts, axis=0)
    return centres + np.random.default_rng(seed).normal(size=centres.shape) / dim**0.5


def sketched(points, weights=None, **settings):
    sketch = Sketch(points.shape[1], **{"opening_cost": 60, "max_bytes": 4 << 20} | settings)
    sketch.insert(points, weights)
    return sketch


@pytest.mark.parametrize(
    ("dim", "settings"),
    [
        (2, {}),
        (2, {"layout": "grid", "max_bytes": 1 << 16}),
        (2, {"layout": "compact"}),
        (100, {"layout": "compact"}),
    ],
)
def test_a_new_town(dim, settings):
    old, new = towns(dim, [100, 100, 0]), towns(dim, [100, 60, 40], 1)
    before, after = sketched(old, **settings), sketched(new, **settings)
    found = compare(before, after)
    assert found.both == (before + after).estimate()
    assert found.moved_share == pytest.approx(0.2)
    assert found.p_value < 1e-6
    gain, loss = found.gains[0], found.losses[0]
    assert (len(found.gains), len(found.losses)) == (1, 1)
    assert (gain.facility, gain.before_share, gain.after_share) == (
        found.assign(new)[-1],
        0,
        pytest.approx(0.2),
    )
    assert (loss.facility, loss.before_facility) == (
        found.both.assign(old)[-1],
        before.estimate().assign(old)[-1],
    )
    assert gain.place == (pytest.approx([0, 0], abs=0.3) if dim == 2 else None)
    kept = 2 * 60 + found.before.assign(new, return_distances=True)[1].sum()
    assert found.kept_cost == pytest.approx(kept, rel=0.1)
    assert found.saving == pytest.approx(found.kept_cost - after.estimate().value)
    assert json.loads(json.dumps(found.to_dict())) == json.loads(
        json.dumps(pickle.loads(pickle.dumps(found)).to_dict())
    )


@pytest.mark.parametrize("offset", [0, 1e5])
def test_volume_alone_moves_nothing(offset):
    points = towns(40, [50, 50, 50]) + offset  # Far from the origin, a compact sketch's coordinates wrap.
    before = sketched(points, layout="compact")
    for after in before, sketched(points, np.full(150, 3), layout="compact"):
        found = compare(before, after)
        assert (found.moved_share, found.gains, found.losses, found.advice) == (0, [], [], None)
        assert found.chance_share < 1e-9
        assert found.p_value > 0.5


def test_a_sketch_against_its_own_later_state():
    points = np.random.default_rng(0).random((6060, 2))
    before = sketched(points[:6000], opening_cost=0.5)
    assert compare(before, before + sketched(points[6000:], opening_cost=0.5)).p_value > 0.01
    assert compare(before, before + sketched(points[6000:] / 10, opening_cost=0.5)).p_value < 1e-6


def test_one_heavy_row_is_no_evidence_unless_weights_are_counts():
    before = sketched(towns(2, [100, 100]))
    after = sketched(towns(2, [100, 100, 1], 1), [1] * 200 + [50])
    doubted, counted = compare(before, after), compare(before, after, counts=True)
    assert doubted.moved_share == counted.moved_share == pytest.approx(0.2)
    assert counted.p_value < 1e-9 < 0.1 < doubted.p_value
    assert "counts=True" in doubted.advice
    assert counted.gains[0].margin < 0.1 < doubted.gains[0].margin


def test_points_and_the_arguments_of_a_question():
    old, new = towns(2, [100, 100, 0]), towns(2, [100, 60, 40], 1)
    depots = Sites([[10, 0], [0, 10], [0, 0]], ["east", "north", "centre"])
    found = compare(old, new, 60, max_bytes=1 << 20, existing=depots)
    assert (found.gains[0].name, found.losses[0].name) == ("centre", "north")
    assert found.saving == pytest.approx(0, abs=1e-6)
    assert compare(sketched(old), new).to_dict() == compare(sketched(old), sketched(new)).to_dict()


def test_a_sketch_that_sees_only_some_facilities_gives_a_rough_plan():
    old, new = towns(30, [3000, 3000, 0]), towns(30, [3000, 2000, 1000], 1)
    found = compare(
        *(sketched(side, opening_cost=2, layout="compact", max_bytes=1 << 19) for side in (old, new))
    )
    assert found.both.facility_table is None
    assert "rough plan" in found.advice
    assert found.saving is None
    assert found.p_value < 0.001
    assert found.gains[0].facility in found.assign(new[-1000:])


def test_refusals():
    points = towns(2, [5])
    sketch = sketched(points)
    with pytest.raises(MismatchError, match="layout is classic in one and grid"):
        compare(sketch, sketched(points, layout="grid"))
    with pytest.raises(InputError, match="earlier side has no live points"):
        compare(sketch - sketch, sketch)
    with pytest.raises(UnmatchedDeleteError):
        compare(sketch, sketch - sketched(points[:1] + 1))
    with pytest.raises(InputError, match="need an opening_cost"):
        compare(points, points)
    with pytest.raises(InputError, match="not file names"):
        compare("a.sketch", sketch)
    with pytest.raises(InputError, match="seed is a setting"):
        compare(sketch, points, seed=3)
    with pytest.raises(InputError, match="favour one side"):
        compare(sketch, sketch, previous=sketch.estimate())


@pytest.mark.parametrize(
    ("case", "method"),
    [
        (drift.Case("clustered", (2000, 1000), 10, "classic", 1 << 20, "log-normal"), "exact"),
        (drift.Case("clustered", (8000, 8000), 20, "classic", 1 << 20), "ladder"),
        (drift.Case("clustered", (4000, 4000), 20, "grid", 1 << 15), "grid"),
        (drift.Case("topics", (3000, 3000), 5, "compact", 1 << 20), "sample"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_false_alarms_and_power(case, method):
    trials = list(drift.trials(case, 0, 8, 3))
    assert trials[0].method == method
    assert [trial.p_value < 0.01 for trial in trials] == [trial.is_planted for trial in trials]
    assert all(trial.is_first for trial in trials if trial.is_planted)


def test_a_row_that_outweighs_all_the_rest_is_no_evidence():
    before = sketched(towns(2, [300, 300]))
    assert compare(before, sketched(towns(2, [300, 300, 1], 1), [1] * 600 + [10**6])).p_value > 0.1


def test_repeats_do_not_bias_samples_at_unequal_rates():
    rng = np.random.default_rng(0)
    stations = rng.random((4000, 2))
    popularity = np.where(stations[:, 0] < 0.5, 30, 1)  # The west has many rows for each distinct point.
    settings = {"opening_cost": 3, "layout": "compact", "max_bytes": 1 << 19}
    few, many = (rng.poisson(popularity * rate) for rate in (0.02, 2))
    before, after = (sketched(stations[counts > 0], counts[counts > 0], **settings) for counts in (many, few))
    assert before._summary().sample.rate < after._summary().sample.rate
    assert compare(before, after).p_value > 0.01


def test_wide_points_of_which_one_side_outgrows_the_classic_layout():
    few, many = towns(80, [20, 20, 0]), towns(80, [200, 200, 200], 1)
    for sides in (few, many), (many, few):
        assert compare(*sides, 10, max_bytes=1 << 20).moved_share == pytest.approx(1 / 3)
    far = many + 1e6 * (np.arange(600) % 7)[:, None] * np.eye(80)[0]
    with pytest.raises(MismatchError, match="suit different layouts"):
        compare(many, far, 10, max_bytes=1 << 20)
