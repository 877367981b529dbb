"""Objects that release 1.1 pickled. The file never changes."""

import pickle
from pathlib import Path

import pytest

from streamufl import Sketch, solve


@pytest.fixture
def old():
    return pickle.loads((Path(__file__).parent / "release-1.1.pickle").read_bytes())


def test_an_estimate_still_assigns_points_and_steadies_a_new_one(old):
    estimate, points = old["estimate"], old["points"]
    assert (
        len(set(estimate.assign(points))) == estimate.facility_count == estimate.to_dict()["facility_count"]
    )
    sketch = Sketch(2, 5.0)
    sketch.insert(points)
    assert sketch.estimate(existing=points[:1], previous=estimate).value <= 1.011 * estimate.value


def test_a_projected_estimate_still_assigns_points(old):
    estimate = old["wide estimate"]
    assert len(set(estimate.assign(old["vectors"]))) == estimate.facility_count


def test_sites_solutions_and_estimators_are_whole(old):
    again = solve(old["points"], 5.0, candidates=old["sites"])
    assert again.cost == pytest.approx(old["solution"].cost)
    assert old["solution"].to_dict()["facility_count"] == again.facility_count
    assert old["estimator"].predict(old["points"]).tolist() == old["estimator"].labels_.tolist()
