"""Existing facilities, candidates, matrices of costs, and outputs that join."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pyarrow import parquet


@pytest.fixture(autouse=True)
def town(in_empty_folder):
    Path("orders.csv").write_text("id,x,y,note\na,0,0,=1+1\nb,0,2,\nc,100,0,hi\nd,100,2,\ne,200,0,\n")
    Path("depots.csv").write_text("name,x,y\nOld,0,1\n")
    Path("rent.csv").write_text("name,x,y,rent\nMill,100,1,10\nPier,200,0,500\nBarn,50,50,\n")


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize(
    ("command", "key"), [("solve", "cost"), ("estimate", "value"), ("estimate --compact", "value")]
)
def test_the_report_tells_new_from_existing_and_what_they_save(cli, command, key):
    [alone] = cli(f"{command} orders.csv -f 1e9 --existing depots.csv --json").reports
    [plan] = cli(f"{command} orders.csv -f 30 --existing depots.csv --candidates rent.csv --json").reports
    assert alone[key] == pytest.approx(2 + 2 * np.hypot(100, 1) + np.hypot(200, 1))
    assert plan[key] == pytest.approx(10 + 4 + np.hypot(100, 1))
    assert plan["saving"] == pytest.approx(alone[key] - plan[key])
    listed = [
        (each["name"], each["existing"], each["weight"], each["opening_cost"]) for each in plan["facilities"]
    ]
    assert listed == [("Old", True, 2, 0), ("Mill", False, 3, 10)]


def test_no_candidates_at_all_price_the_existing_facilities(cli):
    Path("none.csv").write_text("x,y\n")
    [report] = cli("estimate orders.csv -f 1 --existing depots.csv --candidates none.csv --json").reports
    assert (report["facility_count"], report["saving"]) == (1, 0)
    assert "no facility could serve" in cli("solve orders.csv -f 1 --candidates none.csv", status=1).stderr


def test_labels_join_the_input_and_the_facilities(cli):
    sites = "--existing depots.csv --candidates rent.csv"
    cli(f"solve orders.csv -f 30 {sites} --labels labels.csv --keep note --facilities plan.parquet")
    plan = {row["facility"]: row for row in parquet.read_table("plan.parquet").to_pylist()}
    labels = rows("labels.csv")
    assert [(row["id"], row["note"]) for row in labels[:3]] == [("a", "'=1+1"), ("b", ""), ("c", "hi")]
    for row in labels:
        home = plan[int(row["facility"])]
        assert home["name"] == row["facility_name"]
        assert float(row["distance"]) == pytest.approx(
            np.hypot(home["x"] - float(row["x"]), home["y"] - float(row["y"]))
        )


def test_rows_without_ids_are_labelled_by_their_lines(cli):
    cli("solve -f 1 --geo --labels labels.geojson", stdin="lat,lon\n52,4\n\n53,5\n")
    features = json.loads(Path("labels.geojson").read_text())["features"]
    assert [(each["properties"]["line"], each["geometry"]["coordinates"]) for each in features] == [
        (2, [4, 52]),
        (4, [5, 53]),
    ]


def test_plot_draws_the_solved_set(cli, require):
    require("matplotlib")
    cli("solve orders.csv -f 30 --existing depots.csv --candidates rent.csv --facilities plan.csv")
    cli("plot orders.csv -f 1 --solved plan.csv --show map -o map.svg")
    assert "2 facilities" in Path("map.svg").read_text()


@pytest.mark.parametrize(
    "text",
    [
        "customer,North,South,East\nann,1,9,\nbob,2,9,inf\ncyd,9,1,1\nopening cost,3,4,50\n",
        "customer,site,minutes,opening_cost\nann,North,1,3\nann,South,9,4\nbob,North,2,3\ncyd,South,1,4\ncyd,East,1,50\n",
        "3 3\n0 3\n0 4\n0 50\n1\n1 9 99\n1\n2 9 99\n1\n9 1 1\n",
    ],
    ids=["matrix", "long", "OR-Library"],
)
def test_costs_come_in_three_shapes(cli, text):
    Path("costs.txt").write_text(text)
    [report] = cli("solve costs.txt --metric costs --json --labels labels.csv").reports
    assert report["cost"] == 11 and 10.99 < report["lower_bound"] <= 11
    assert [float(row["distance"]) for row in rows("labels.csv")] == [1, 2, 1]


def test_a_customer_out_of_all_reach_is_named(cli):
    Path("costs.csv").write_text("customer,North,South\nann,1,9\nbob,,\n")
    assert "'bob'" in cli("solve costs.csv --metric costs -f 1", status=1).stderr


def test_live_reports_list_what_opened_and_closed(cli):
    reports = cli("estimate -f 1 --every 1 --json", stdin="0 0\n9 0\n- 0 0\n20 0\n").reports
    assert [(each["opened"], each["closed"]) for each in reports[1:]] == [([1], []), ([], [0]), ([2], [])]
