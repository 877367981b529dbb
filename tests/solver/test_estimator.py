import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from streamufl import FacilityLocation, InputError, solve

estimator_checks = pytest.importorskip("sklearn.utils.estimator_checks")


@estimator_checks.parametrize_with_checks([FacilityLocation(effort=0.1)])
def test_scikit_learn_accepts_it(estimator, check):
    check(estimator)


@pytest.mark.parametrize("options", [{}, {"discrete": True}, {"geo": True}, {"method": "paper", "kappa": 4}])
def test_it_answers_as_solve_does(options):
    points = np.random.default_rng(0).random((100, 2)) * 10
    model = FacilityLocation(20, random_state=3, **options).fit(points)
    found = solve(points, 20, seed=3, certify=False, **options)
    assert np.array_equal(model.cluster_centers_, found.facilities)
    assert np.array_equal(model.predict(points), found.labels)


def test_it_predicts_under_a_matrix_and_a_function():
    old, new = np.random.default_rng(1).random((2, 30, 2))
    matrix = FacilityLocation(discrete=True, metric="precomputed").fit(cdist(old, old, "cityblock"))
    function = FacilityLocation(discrete=True, metric=lambda a, b: np.abs(a - b).sum()).fit(old)
    nearest = cdist(new, function.cluster_centers_, "cityblock").argmin(axis=1)
    assert np.array_equal(function.predict(new), nearest)
    assert np.array_equal(matrix.predict(cdist(new, old, "cityblock")), nearest)


def test_weights_that_are_all_zero_are_refused():
    with pytest.raises(InputError, match="every weight is zero"):
        FacilityLocation().fit([[0], [1]], sample_weight=[0, 0])


def test_it_works_without_scikit_learn():
    program = """
import sys
sys.modules["sklearn"] = None
from streamufl import FacilityLocation
model = FacilityLocation(2, random_state=None)
labels = model.fit_predict([[0, 0], [0, 1], [9, 9]])
assert model.n_clusters_ == 2 and model.predict([[8, 8]]) == labels[2]
"""
    subprocess.run([sys.executable, "-c", program], check=True)
