import ctypes
import os
import platform

import numpy as np
import pytest
import scipy.optimize

from replay.offline import families
from replay.offline.combinations import RULES, broken_rules, random_problem, verdict
from replay.offline.program import matrix_problem, published_problem, textbook
from streamufl import InputError
from streamufl.solver.at_sites import ascent, exact, model, transport
from streamufl.solver.at_sites.choice import choose
from streamufl.solver.at_sites.problem import Problem
from streamufl.solver.spaces import Euclidean

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def no_highs(monkeypatch):
    monkeypatch.setattr(exact, "MOST_LINKS", -1)


@pytest.mark.parametrize("rules", RULES, ids="-".join)
def test_every_combination_of_rules_agrees_with_the_exact_program(rules):
    assert verdict(random_problem(rules, 0)) in ("agrees", "refused")


@pytest.mark.parametrize("rules", RULES[::5], ids="-".join)
def test_the_search_alone_is_within_a_percent_and_its_bounds_hold(rules, no_highs):
    assert verdict(random_problem(rules, 1), excess=0.01) in ("agrees", "refused")


@pytest.mark.parametrize(
    "rules",
    [
        {"count": 5},
        {"count": 3, "existing_count": 4, "may_close": True},
        {"max_distance": 0.3},
        {"max_distance": 0.2, "count": 4},
        {"max_distance": 0.35, "fewest": True},
        {"capacities": np.full(16, 130.0), "split": True},
        {"capacities": np.full(16, 130.0), "split": True, "count": 9, "max_distance": 0.25},
    ],
    ids=" ".join,
)
def test_thinned_models_keep_the_rules_and_their_bounds_hold(rules, no_highs, monkeypatch):
    rng = np.random.default_rng(0)
    space = Euclidean(rng.random((400, 2)), rng.integers(1, 4, 400).astype(float))
    problem = Problem(*space.with_sites(rng.random((16, 2))), rng.uniform(10, 20, 16), **rules)
    monkeypatch.setattr(model, "LINKS_FLOOR", 0)
    monkeypatch.setattr(model, "LINKS_PER_POINT", 6)
    monkeypatch.setattr(ascent, "CLIENTS_FLOOR", 0)
    monkeypatch.setattr(transport, "FEWEST_OPTIONS", 1)
    found, best = choose(problem, effort=0.3, certify=True), textbook(problem)
    assert not list(broken_rules(problem, found))
    assert (
        found.least_unreached - 1e-4 <= best.unreached <= found.unreached.sum() + 1e-4 <= best.unreached + 16
    )
    assert 0.5 * best.cost < found.lower_bound
    if found.unreached.sum() < best.unreached + 1e-4:
        assert found.lower_bound <= best.cost * (1 + 1e-9)
        assert found.cost < 1.03 * best.cost


@pytest.mark.parametrize("scale", [1e-60, 1e60])
@pytest.mark.parametrize(
    "rules", [{"count": 3}, {"count": 2, "max_distance": 0.3}, {"split": True}, {"split": False}]
)
def test_the_unit_of_weight_does_not_change_the_plan(rules, scale):
    rng = np.random.default_rng(0)
    table, prices, weights = rng.random((15, 6)), rng.random(6), rng.uniform(1, 2, 15)
    plain, scaled = (
        choose(
            matrix_problem(
                table,
                prices * unit,
                weights * unit,
                **rules,
                capacities=np.full(6, 5.0 * unit) if "split" in rules else None,
            )
        )
        for unit in (1, scale)
    )
    assert scaled.cost == pytest.approx(plain.cost * scale, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("family", "size", "facilities"),
    [(families.projective_plane, 11, 12), (families.chessboard, 12, 16), (families.perfect_code, 7, 16)],
)
def test_covers_that_are_known_to_be_least_are_found(family, size, facilities):
    assert len(choose(family(np.random.default_rng(0), size), effort=0.1).opened) == facilities


def test_a_trip_of_exactly_the_limit_is_allowed():
    space, sites = Euclidean(np.array([[0.3, 0.4], [0.6, 0.8]]), np.ones(2)).with_sites(np.zeros((1, 2)))
    assert choose(Problem(space, sites, np.ones(1), max_distance=0.5)).unreached.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("rules", "complaint"),
    [
        ({"count": 3}, "k is 3, but there are only 2 sites"),
        ({"capacities": np.array([4.0, 4])}, "the demand comes to 9, and all the sites can serve 8"),
        ({"capacities": np.array([8.0, 7]), "count": 1}, "comes to 9, and any plan with k=1 can serve 8"),
        ({"capacities": np.array([5.0, 4])}, "leaves 3 of 9 unserved.*split=True"),
    ],
)
def test_impossible_problems_are_refused_with_their_numbers(rules, complaint):
    with pytest.raises(InputError, match=complaint):
        choose(matrix_problem(np.ones((3, 2)), 1, np.full(3, 3.0), **rules))


def test_a_customer_that_fits_nowhere_and_one_that_the_count_cannot_reach_are_refused():
    with pytest.raises(
        InputError, match="row 1: this customer's demand of 7 is more than the largest capacity, 5"
    ):
        choose(matrix_problem(np.ones((2, 2)), 1, np.array([1.0, 7]), capacities=np.full(2, 5.0)))
    with pytest.raises(InputError, match="leaves 1 of 2 unserved; max_distance"):
        choose(matrix_problem(np.array([[1, np.inf], [np.inf, 1]]), 1, count=1))


@pytest.mark.parametrize(
    ("name", "excess"),
    [
        ("pmedian/pmed15", 0.001),
        ("capacitated/cap124", 0.005),
        ("capacitated/holmberg_p1", 0.01),
        ("hard/1032GapAS", 0.01),
    ],
)
def test_published_optima(name, excess, real_data):
    problem, optimum = published_problem(real_data / f"{name}.npz")
    found = choose(problem, certify=True)
    assert found.lower_bound <= optimum <= found.cost + 1e-3 <= optimum * (1 + excess)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs C's own standard output")
def test_what_highs_prints_stays_out_of_the_output(capfd, monkeypatch):
    libc, milp = ctypes.CDLL(None), scipy.optimize.milp

    def noisy(*arguments, **options):
        libc.puts(b"debugging")
        os.write(1, b"from Python, ")
        return milp(*arguments, **options)

    monkeypatch.setattr(scipy.optimize, "milp", noisy)
    choose(matrix_problem(np.random.default_rng(0).random((9, 5)), 0, count=2))
    libc.puts(b"from C")
    libc.fflush(None)
    assert capfd.readouterr().out == "from Python, from C\n"


def test_a_sliver_of_a_customer_does_not_stall_the_transportation_problem():
    assert verdict(random_problem(("any", "far", "none", "split"), 4)) == "agrees"
