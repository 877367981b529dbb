import numpy as np
import pytest

from streamufl import FacilityLocation, InputError, MismatchError, Sketch, solve


def topics(dim, numbers):
    """Sixty points around each of these unit vectors."""
    centres = np.eye(dim)[list(numbers)].repeat(60, axis=0)
    return centres + np.random.default_rng(len(centres)).normal(size=centres.shape) * 0.2 / dim**0.5


def sketched(points, **settings):
    sketch = Sketch(points.shape[1], **{"opening_cost": 3, "max_bytes": 8 << 20} | settings)
    sketch.insert(points)
    return sketch


@pytest.mark.parametrize(
    ("dim", "settings"),
    [
        (3, {"layout": "grid"}),
        (8, {"normalize": True}),
        (200, {"projection_dim": 40}),
        (200, {"layout": "compact", "normalize": True}),
    ],
)
def test_an_estimate_stands_as_the_existing_facilities(dim, settings):
    old, new = topics(dim, [0, 1]), topics(dim, [0, 1, 2])
    sketch = sketched(old, **settings)
    first = sketch.estimate()
    again = sketch.estimate(existing=first, candidates=[])
    assert again.value == pytest.approx(first.value - 2 * 3, rel=0.02)
    second = sketched(new, **settings).estimate(existing=first)
    assert (second.existing_count, second.facility_count) == (2, 3)
    assert second.assign(new).tolist() == [*first.assign(new[:120]), *[2] * 60]
    assert (again.facilities is None) == (second.facilities is None) == (dim == 200)
    if dim < 200:
        np.testing.assert_array_equal(second.facilities[:2], first.facilities)


def test_its_facilities_keep_their_numbers():
    first = sketched(topics(4, [0, 1])).estimate()
    second = sketched(topics(4, [2, 3])).estimate(previous=first)
    third = sketched(topics(4, [0, 2, 3])).estimate(existing=second)
    assert third.facility_table["facility"].tolist() == [2, 3, 4]


def test_projected_centres_fit_only_their_own_projection():
    points = topics(200, [0, 1])
    first = sketched(points, layout="compact").estimate()
    assert sketched(points, layout="compact", opening_cost=4).estimate(existing=first).facility_count == 2
    with pytest.raises(MismatchError, match="seed is 0 in one and 1 in the other"):
        sketched(points, layout="compact", seed=1).estimate(existing=first)
    with pytest.raises(InputError, match="only in a projection"):
        solve(points, 3, existing=first)
    whole = sketched(points).estimate()
    assert sketched(points, layout="compact", seed=1).estimate(existing=whole).facility_count == 2
    assert solve(points, 3, existing=whole).facility_count == 2
    with pytest.raises(MismatchError, match="dim is 200 in one and 4"):
        sketched(topics(4, [0])).estimate(existing=whole)


@pytest.mark.parametrize(("dim", "layout", "error"), [(5, "classic", 1e-6), (200, "compact", 0.03)])
def test_assign_gives_distances(dim, layout, error):
    points = 10 * topics(dim, [0, 1, 2])
    estimate = sketched(points, layout=layout, opening_cost=30).estimate()
    numbers, distances = estimate.assign(points, return_distances=True)
    np.testing.assert_array_equal(numbers, estimate.assign(points))
    assert distances.sum() + 3 * 30 == pytest.approx(estimate.value, rel=error)


def test_cosine_points_to_normalize():
    points = topics(4, [0, 1]) * np.resize([1, 50], (120, 1))
    with pytest.raises(InputError, match="normalize=True"):
        solve(points, 3, metric="cosine")
    with pytest.raises(InputError, match="normalize=True"):
        FacilityLocation(3, metric="cosine").fit(points)
    for discrete in False, True:
        model = FacilityLocation(3, normalize=True, discrete=discrete).fit(points)
        assert model.n_clusters_ == 2
        np.testing.assert_array_equal(model.predict(points / 7), model.labels_)
