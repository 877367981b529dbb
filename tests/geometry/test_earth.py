import numpy as np
import pytest

from streamufl.geometry.earth import RADIUS_KM, to_cartesian, to_degrees


def test_it_matches_the_maths_library_and_comes_back():
    degrees = np.random.default_rng(0).uniform([-90, -180], [90, 180], (1000, 2))
    latitude, longitude = np.radians(degrees).T
    out = np.cos(latitude)
    expected = RADIUS_KM * np.column_stack(
        [out * np.cos(longitude), out * np.sin(longitude), np.sin(latitude)]
    )
    assert to_cartesian(degrees) == pytest.approx(expected, abs=1e-10)
    assert to_degrees(to_cartesian(degrees)) == pytest.approx(degrees, abs=1e-10)


@pytest.mark.parametrize("pair", [[[90, 0], [90, 77]], [[12, 180], [12, -180]], [[5, 270], [5, -90]]])
def test_two_names_of_one_place_are_one_point(pair):
    first, second = to_cartesian(np.array(pair, float))
    assert np.array_equal(first, second)
