"""Matrices and tables of pairs. Advice is tested by following it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

COSTS = np.random.default_rng(0).integers(10, 90, (9, 3)) + 0.5
SITES, TOWNS = ["North", "South", "East"], [f"town {n}" for n in range(9)]
PAIRS = [(i, j, cost) for i, row in enumerate(COSTS) for j, cost in enumerate(row)]


def optimum(opening, weights=1):
    subsets = [[j for j in range(3) if bits >> j & 1] for bits in range(1, 8)]
    return min(
        np.broadcast_to(opening, 3)[s].sum() + (weights * COSTS[:, s].min(axis=1)).sum() for s in subsets
    )


@pytest.fixture
def solved(cli):
    def run(rows, flags="", status=0):
        text = rows if isinstance(rows, str) else "".join(",".join(map(str, row)) + "\n" for row in rows)
        Path("costs.txt").write_text(text)
        result = cli(f"solve costs.txt --metric costs -f 30 --json {flags}", status=status)
        return result.stderr if status else (result.reports[0]["cost"], result.stderr)

    return run


def matrix(corner, labels, *more):
    return [[corner, *SITES], *([label, *row] for label, row in zip(labels, COSTS, strict=True)), *more]


@pytest.mark.parametrize("label", ["Opening costs", "monthly_rent", "FIXEDCOST", "Cost to open (EUR)"])
def test_a_row_of_prices(solved, label):
    cost, said = solved(matrix("", TOWNS, [label, 1, 200, 3], ["Latitude", 5, 5, 5]))
    assert cost == optimum([1, 200, 3])
    assert "9 customers by 3 sites" in said and label in said and "rows not used: Latitude" in said


def test_a_row_that_may_hold_prices_stops_the_run(solved):
    rows = matrix("", TOWNS, ["land_price", 1, 200, 3])
    assert "--site-cost-column land_price" in solved(rows, status=1)
    assert solved(rows, "--site-cost-column land_price")[0] == optimum([1, 200, 3])
    assert "10 customers" in solved(rows, "--site-cost-column none")[1]


@pytest.mark.parametrize("corner", ["store", "", "Origin", "tract_id"])
def test_numbered_customers_are_no_site(solved, corner):
    assert solved(matrix(corner, range(9)))[0] == optimum(30)


def test_numbers_under_an_unknown_name_stop_the_run(solved):
    rows = matrix("Filiale", [7, 3, 12, 9, 4, 5, 1, 20, 8])
    assert "--id-column Filiale" in solved(rows, status=1)
    assert solved(rows, "--id-column Filiale")[0] == optimum(30)
    assert "4 sites" in solved(rows, "--id-column none")[1]


@pytest.mark.parametrize(
    "others", [("Latitude", "Longitude"), ("x", "y"), ("zip", "trips"), ("Total", "geo_id")]
)
def test_other_numbers_beside_a_matrix_are_named_and_left_out(solved, others):
    header, *rows = matrix("customer", TOWNS)
    rows = [[*header, *others], *([*row, 1.5, 2] for row in rows)]
    cost, said = solved(rows)
    assert cost == optimum(30) and f"columns not used: {', '.join(others)}" in said
    assert solved(rows, "--site-columns 2-5")[0] == 30 + 9 * 1.5


@pytest.mark.parametrize(
    ("corner", "labels"), [("Origin", range(9)), ("", TOWNS), ("from/to", TOWNS), ("min", range(9))]
)
def test_a_header_of_numbered_sites(solved, corner, labels):
    rows = [[corner, 3, 1, 2], *matrix("", labels)[1:]]
    assert solved(rows, "--id-column min" * (corner == "min"))[0] == optimum(30)


def test_a_first_row_that_may_be_a_header_stops_the_run(solved):
    rows = [["Minutes", 3, 1, 2], *matrix("", TOWNS)[1:]]
    assert "--header 1" in solved(rows, status=1)
    assert solved(rows, "--header 1")[0] == optimum(30)


def test_sites_and_customers_may_have_any_names(solved):
    rows = matrix("", ["Ann", "Max", "Low cost flats", *TOWNS[3:]])
    rows[0][1:] = "Mass General", "Park Row", "X"
    assert solved(rows)[0] == optimum(30)


def test_a_sheet_with_numbered_sites_and_totals(cli, require):
    require("python_calamine")
    book = require("openpyxl").Workbook()
    for row in (
        ["Minutes"],
        [None, 101, 102, 103],
        *matrix("", TOWNS, ["Rent", "$1", 200, 3], ["Total", 1, 1, 1])[1:],
    ):
        book.active.append(row)
    book.save("costs.xlsx")
    assert cli("solve costs.xlsx --metric costs --json").reports[0]["cost"] == optimum([1, 200, 3])


def test_sites_as_rows_are_refused(solved):
    assert "transpose" in solved(
        [["site", "fixed cost", "ann", "bob"], ["North", 5, 1, 2], ["South", 6, 2, 1]], status=1
    )


@pytest.mark.parametrize(
    "rows",
    [
        [
            ["", "distance", "name", "DestinationName"],
            *([n, c, SITES[j], i + 0.01] for n, (i, j, c) in enumerate(PAIRS)),
        ],
        [["origin_id", "destination_id", "entry_cost", "total_cost"], *([i, j, 1.5, c] for i, j, c in PAIRS)],
        [["InputID", "TargetID", "Distance"], *([i + 1, j + 1, cost] for i, j, cost in PAIRS)],
        [["metres", "shop", "block"], *([cost, SITES[j], TOWNS[i]] for i, j, cost in PAIRS)],
        [["i", "j", "d"], *PAIRS[::-1]],
        PAIRS,
    ],
)
def test_pairs_under_other_names_get_advice_that_works(solved, cli, rows):
    columns = re.search("--columns ('.*'|[^;\n]*)", solved(rows, status=1))[1].strip("'")
    assert cli("solve costs.txt --metric costs -f 30 --json --columns", columns).reports[0][
        "cost"
    ] == optimum(30)


def test_other_columns_of_pairs(solved):
    header = ["origin", "destination", "trips", "minutes", "monthly_rent", "storeys"]
    rows = [header, *([TOWNS[i], SITES[j], i + 1, cost, [1, 200, 3][j], 7] for i, j, cost in PAIRS)]
    cost, said = solved(rows)
    assert cost == optimum([1, 200, 3])
    assert "weigh the customers by trips" in said and "columns not used: trips, storeys" in said
    assert solved(rows, "--weight-column trips")[0] == optimum([1, 200, 3], np.arange(1, 10))
    rows[1][0] = "town\u00a00"
    assert solved(rows)[0] == cost
    rows[4][4] = 2
    assert "line 5: monthly_rent is 2 for 'North', but 1" in solved(rows, status=1)


def test_the_replies_of_routing_servers(solved):
    places = [{"location": [4, 52], "distance": 3.5}] * 3
    reply = {"code": "Ok", "durations": COSTS.tolist(), "sources": places * 3, "destinations": places}
    assert solved(json.dumps(reply))[0] == optimum(30)
    reply["distances"] = (2 * COSTS).tolist()
    assert "--table durations" in solved(json.dumps(reply), status=1)
    assert solved(json.dumps(reply), "--table distances")[0] == optimum(30, 2)
    rows = [
        [{"from_index": i, "to_index": j, "time": c} for j, c in enumerate(row)]
        for i, row in enumerate(COSTS)
    ]
    assert solved(json.dumps({"sources_to_targets": rows, "units": "km"}))[0] == optimum(30)


@pytest.mark.parametrize(
    ("text", "opening"),
    [
        ("North\nEast\n", [30, 1e9, 30]),
        ("Depot\nNorth\n", [30, 1e9, 1e9]),
        ("town;code;Opening costs\nA;East;1,5\nB;South;2\n", [1e9, 2, 1.5]),
    ],
)
def test_candidates_are_listed_by_name(solved, text, opening):
    Path("list.txt").write_text(text)
    assert solved(matrix("", TOWNS), "--candidates list.txt")[0] == optimum(opening)


def test_a_misspelt_first_candidate_is_no_header(solved):
    Path("list.txt").write_text("Nort\nEast\n")
    assert "names the site 'Nort'" in solved(matrix("", TOWNS), "--candidates list.txt", status=1)


def test_numbered_sites_beside_a_column_of_weights(solved):
    rows = [["Origin", 3, 1, 2, "demand"], *([*row, 2] for row in matrix("", range(9))[1:])]
    assert solved(rows)[0] == optimum(30, 2)
