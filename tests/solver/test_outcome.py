"""What an answer says beyond its cost, on cases small enough to work out by hand."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from streamufl import FacilityLocation, InputError, Sites, Sketch, solve

STREET, WEIGHTS = [[0, 0], [1, 0], [10, 0], [12, 0], [30, 0]], [10, 4, 3, 2, 1]
DEPOTS = Sites([[0, 0], [1, 0]], ["Old", "Twin"], running_costs=[5, 20])
FOR_RENT = Sites([[10, 0], [30, 0]], ["Mill", "Pier"], [8, 500])


def sketched(points, weights, **question):
    sketch = Sketch(2, 5, layout="classic")
    sketch.insert(points, weights)
    return sketch.estimate(**question)


@pytest.fixture(params=["solve", "sketch"])
def ask(request):
    if request.param == "sketch":
        return lambda **question: sketched(STREET, WEIGHTS, **question)
    return lambda **question: solve(STREET, weights=WEIGHTS, **question)


def test_closing_tells_each_sites_fate_its_loss_and_the_saving(ask):
    found = ask(existing=DEPOTS, candidates=FOR_RENT, may_close=True, distance_cost=2, within=[0, 2])
    assert (found.facility_cost, found.travel_cost) == pytest.approx((13, 2 * (4 + 4 + 20)))
    assert (found.today, found.saving) == pytest.approx((25 + 2 * (27 + 22 + 29), 181 - 69))
    assert (found.mean_distance, found.p95_distance, found.largest_distance) == pytest.approx((1.4, 2, 20))
    assert found.within == {0: 0.65, 2: 0.95}
    table, others = found.facility_table, found.turned_down
    assert [table[name].tolist() for name in ("name", "status", "x")] == [
        ["Old", "Mill"],
        ["keep", "open"],
        [0, 10],
    ]
    assert table["loss"] == pytest.approx([2 * (100 + 32), 2 * 60])
    assert [others[name].tolist() for name in ("name", "status", "x")] == [
        ["Twin", "Pier"],
        ["close", "not chosen"],
        [1, 30],
    ]
    assert others["loss"][0] == pytest.approx(2 * 4)
    json.dumps(found.to_dict(), allow_nan=False)


def test_todays_network_needs_no_opening_cost(ask):
    found = ask(existing=DEPOTS, k=0)
    assert (found.facility_cost, found.travel_cost, found.saving, found.opening_cost) == (25, 78, 0, None)


def test_unreached_demand_is_counted_and_listed(ask):
    found = ask(existing=DEPOTS, candidates=Sites([[10, 0]], None, 8), max_distance=3, within=100)
    assert (found.unreached, found.points, found.within, found.largest_distance) == (1, 20, {100: 0.95}, 2)
    assert [found.unreached_table[name].tolist() for name in ("x", "weight")] == [[30], [1]]
    assert found.facility_table["loss"].tolist() == [10, 4, math.inf]
    assert found.saving == pytest.approx(27 + 22 - 4 - 8)


def test_a_limit_without_prices_asks_for_the_fewest():
    found = solve(STREET, weights=WEIGHTS, max_distance=6)
    assert (found.facility_count, found.unreached, found.facility_cost) == (2, 0, 0)
    assert solve(STREET, discrete=True, max_distance=6).facility_count == 3


def test_a_customer_whom_a_matrix_cuts_off_is_listed_when_asked():
    costs = [[1, math.inf], [math.inf, math.inf], [math.inf, 2], [math.inf, math.inf]]
    with pytest.raises(InputError, match=r"row 1: .* nor can 1 more; max_distance=inf"):
        solve(costs, 1, metric="costs")
    found = solve(costs, 1, metric="costs", max_distance=math.inf)
    assert (found.cost, found.labels.tolist(), found.unreached_table["row"].tolist()) == (
        5,
        [0, -1, 1, -1],
        [1, 3],
    )
    assert solve(costs, metric="costs", k=1).unreached == 3


def test_split_demand_has_flows_and_too_little_capacity_gives_both_totals():
    found = solve([[0, 0]], 1, weights=[10], candidates=[[1, 0], [2, 0]], capacities=[7, 9], split=True)
    assert (found.cost, found.points, found.labels.tolist()) == (pytest.approx(15), 10, [0])
    assert found.flows["weight"] == pytest.approx([7, 3])
    with pytest.raises(InputError, match=r"(?=.*\b8\b)(?=.*\b10\b)"):
        solve([[0, 0]], 1, weights=[10], candidates=[[1, 0], [2, 0]], capacities=4, split=True)


def test_capacities_on_the_points_and_in_a_square_matrix():
    points = np.array([[0.0], [0], [0], [1], [9]])
    for given in {"points": points}, {"points": np.abs(points - points.T), "metric": "precomputed"}:
        found = solve(**given, discrete=True, k=3, capacities=2)
        assert found.facility_count == 3
        assert found.facility_weights.max() == 2


def test_a_tables_capacities_and_running_costs_count_where_the_question_is_about_them():
    depots = pd.DataFrame({"x": [0, 10], "y": 0, "capacity": [12, 20], "running_cost": [5, 7]})
    assert solve(STREET, weights=WEIGHTS, existing=depots, k=0, split=True).cost == pytest.approx(12 + 44)
    with pytest.warns(UserWarning, match="not used: capacity, running_cost"):
        assert solve(STREET, 100, weights=WEIGHTS, existing=depots).cost == 28


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({}, "give opening_cost.* or k"),
        ({"k": 6}, "k is 6, but .* only 5"),
        ({"k": 6, "discrete": True}, "k is 6, but .* only 5"),
        ({"k": 3, "candidates": FOR_RENT}, "k is 3, but there are 2 candidates"),
        ({"k": 1.5}, "k must be a whole number"),
        ({"k": 0}, "existing must name some"),
        ({"k": 2, "method": "paper"}, "'paper' knows no k"),
        ({"k": 2, "capacities": 10}, "capacities need given sites"),
        ({"k": 2, "may_close": True, "existing": [[0, 0]]}, "may_close needs .* running cost"),
        ({"k": 1, "candidates": Sites([[0, 0], [1, 1]], None, [1, None])}, "site 1 has no opening cost"),
        ({"k": 2, "within": [-1]}, "within must be"),
        ({"k": 2, "distance_cost": 0}, "distance_cost must be"),
        ({"max_distance": math.nan}, "max_distance must be"),
        ({"max_distance": 0}, "max_distance must be above 0"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused_by_name(question, words):
    with pytest.raises(InputError, match=words):
        solve(STREET, **question)


@pytest.mark.parametrize(
    "question", [{"k": 2}, {"max_distance": 1}, {"k": 1, "max_distance": 1, "geo": True}]
)
def test_no_demand_opens_nothing(question):
    found = solve(np.empty((0, 2)), within=1, **question)
    assert (found.cost, found.facility_count, found.mean_distance, found.within) == (0, 0, None, {1: None})


def test_n_clusters_replaces_the_opening_cost():
    model = FacilityLocation(n_clusters=3).fit(STREET)
    assert (model.n_clusters_, model.solution_.cost) == (3, pytest.approx(3))
    assert model.predict([[11, 1]]) == model.labels_[2] == model.labels_[3]


def test_spopts_results_for_san_francisco(real_data):
    city = np.load(real_data / "san-francisco.npz")

    def ask(**question):
        return solve(city["distances"], metric="costs", weights=city["demand"], **question)

    median = ask(k=4)
    assert (median.cost, median.mean_distance) == pytest.approx((2_848_268_129.71, 2982.127), rel=2e-7)
    assert ask(k=4, max_distance=5000).facility_weights.sum() == 875_247
    assert [ask(max_distance=limit).facility_count for limit in (5000, 8000)] == [8, 3]
