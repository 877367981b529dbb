"""The answers from a sample, against the solver on the points that it was drawn from."""

import numpy as np
import pytest

from replay import shapes
from streamufl import Sketch
from streamufl.estimate.finding import Cause, Doubt, Finding, combined
from streamufl.estimate.methods.sample import DIMENSION_PROBES, _cost_slope, from_sample
from streamufl.estimate.question import Question
from streamufl.solver import solve_weighted
from streamufl.summary import Sample, Summary

COUNT = 40_000


def summarised(points, weights, rate, total):
    summary = Summary(Sketch(points.shape[1], 1.0)._settings, total)
    summary.sample = Sample(points, weights, rate)
    return summary


def judged(method, points, weights, opening_cost, rate):
    """The value and the interval's ends, over the truth."""
    kept = np.random.default_rng(1).random(len(points)) < rate
    finding = method(
        summarised(points[kept], weights[kept], rate, weights.sum()), Question(opening_cost, 0.05)
    )
    return np.array([finding.value, *finding.interval()]) / solve_weighted(points, weights, opening_cost).cost


@pytest.mark.parametrize(("dim", "opening_cost"), [(2, 20), (8, 100)])
def test_a_sample_with_many_points_for_each_facility_is_within_epsilon(dim, opening_cost):
    points = shapes.clustered(np.random.default_rng(0), COUNT, dim)
    value, lower, upper = judged(from_sample, points, np.ones(COUNT), opening_cost, 0.1)
    assert lower < 1 < upper and value == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("shape", "dim", "opening_cost"), [(shapes.clustered, 2, 0.1), (shapes.gaussian, 64, 3)]
)
def test_a_starved_sample_admits_it_and_still_brackets_the_value(shape, dim, opening_cost):
    points = shape(np.random.default_rng(0), COUNT // 4, dim)
    value, lower, upper = judged(from_sample, points, np.ones(len(points)), opening_cost, 0.02)
    assert lower < 1 < upper and lower < 0.95 * value


@pytest.mark.parametrize("dim", [1, 2, 5])
def test_the_cost_curves_slope_follows_the_dimension_unless_points_are_alone(dim):
    sample = Sample(np.random.default_rng(0).random((COUNT, dim)), np.ones(COUNT), 0.1)
    assert _cost_slope(sample, 1) == pytest.approx(1 / (dim + 1), abs=3 / DIMENSION_PROBES**0.5 / dim)
    assert _cost_slope(sample, 1e-12) == 0


def test_a_sample_of_uneven_weights_brackets_the_value():
    rng = np.random.default_rng(0)
    points, weights = rng.random((COUNT, 2)), np.ceil(rng.lognormal(0, 1.5, COUNT))
    _, lower, upper = judged(from_sample, points, weights, 10, 0.1)
    assert lower < 1 < upper


def test_methods_are_trusted_by_their_errors_and_none_runs_after_a_good_one():
    def found(method, value, error):
        return Finding(method, value, 1, [Doubt(Cause.SAMPLE, error * value, error * value)])

    mixed = combined([found("vague", 200, 0.8), found("sharp", 100, 0.1)], 0.05)
    assert mixed.method == "sharp" and mixed.value == pytest.approx(
        100 * 2 ** (1 / 65)
    )  # Weights of 64 to 1.
    assert mixed.interval()[0] <= 90
    torn = combined([found("low", 100, 0.1), found("high", 200, 0.1)], 0.05)
    assert torn.interval()[0] < 100 and torn.interval()[1] > 200
    assert combined([found("good", 100, 0.01), None], 0.05).value == 100
