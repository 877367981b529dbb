"""A planner's questions, put to both commands that answer them."""

import csv
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def files(in_empty_folder):
    Path("orders.csv").write_text("x,y,weight\n0,0,10\n1,0,4\n10,0,3\n12,0,2\n30,0,1\n")
    Path("depots.csv").write_text("name,x,y,running_cost\nOld,0,0,5\nTwin,1,0,20\n")
    Path("rent.csv").write_text("name,x,y,rent\nMill,10,0,8\nPier,30,0,500\n")
    Path("small.csv").write_text("name,x,y,rent,capacity\nWest,0,0,1,12\nEast,10,0,1,9\n")


@pytest.fixture(params=["solve", "estimate"])
def ask(request, cli):
    def run(line, **more):
        done = cli(f"{request.param} orders.csv {line}", **more)
        for report in getattr(done, "reports", ()):
            report["total"] = report.get("cost", report.get("value"))
        return done

    return run


def test_a_count_needs_no_opening_cost(ask):
    (report,) = ask("-k 3 --within 0.5,2 --json").reports
    assert (report["total"], report["facility_count"], report["opening_cost"]) == (pytest.approx(8), 3, None)
    assert sorted(round(row["x"]) for row in report["facilities"]) == [0, 10, 30]
    assert report["within"][0] == {"distance": 0.5, "share": 0.7}
    assert ask("-k 3 -f 10 --json").reports[0]["total"] == pytest.approx(38)


def test_money_has_its_unit_and_each_site_its_fate(ask):
    line = "--existing depots.csv --candidates rent.csv --may-close --distance-cost 2 --currency EUR"
    text = " ".join(ask(f"{line} --distance-unit mi").stdout.split())
    for words in (
        "1 kept, 1 closed and 1 new at 8 EUR each",
        "13 EUR for facilities and 56 EUR for travel",
        "112 EUR over the existing ones alone, which cost 181 EUR",
        "mean 1.40 mi, 95th percentile 2.00 mi, largest 20.0 mi",
        "close 1 0 20 +8.00 Twin not chosen 30 0 500 Pier",
    ):
        assert words in text
    (report,) = ask(f"{line} --json").reports
    assert report["units"] == {"cost": "EUR", "distance": None}
    assert [(row["name"], row["status"], row["facility"]) for row in report["turned_down"]] == [
        ("Twin", "close", None),
        ("Pier", "not chosen", None),
    ]


def test_f_is_money_too(ask):
    assert ask("-f 20 --distance-cost 2 --json").reports[0]["total"] == pytest.approx(2 * (30 + 8))


def test_todays_network_takes_one_flag_and_prices_a_plan_that_was_written(ask):
    assert ask("--existing depots.csv --existing-only --json").reports[0]["total"] == 25 + 78
    (planned,) = ask("--candidates rent.csv --facilities plan.csv --json").reports
    assert ask("--existing plan.csv --existing-only --json").reports[0]["total"] == planned["total"]


def test_a_limit_alone_opens_the_fewest_and_with_k_lists_who_is_left(ask):
    assert ask("--max-distance 6.5 --json").reports[0]["facility_count"] == 2
    (report,) = ask("--max-distance 6.5 -k 1 --json").reports
    assert (report["unreached"], report["unreached_demand"][0]["x"]) == (1, 30)
    assert "1, or 5.0% of the demand" in ask("--max-distance 6.5 -k 1").stdout


def test_a_capacity_column_counts_unless_it_is_turned_off(ask):
    (report,) = ask("--candidates small.csv --split --json").reports
    assert [row["weight"] for row in report["facilities"]] == pytest.approx([12, 8])
    assert ask("--candidates small.csv --site-capacity-column none --json").reports[0]["total"] == 30
    refusal = ask("--candidates small.csv -k 1 --split", status=1).stderr
    assert "12" in refusal
    assert "20" in refusal


def test_split_labels_have_a_row_for_each_part(cli):
    cli("solve orders.csv --candidates small.csv --split --labels labels.csv")
    rows = list(csv.DictReader(Path("labels.csv").read_text().splitlines()))
    assert sorted((row["facility_name"], float(row["weight"])) for row in rows if row["x"] == "1") == [
        ("East", pytest.approx(2)),
        ("West", pytest.approx(2)),
    ]


@pytest.mark.parametrize(
    "table",
    [
        "customer,A,B\nu,1,5\nv,1,2\nrent,1,1\ncapacity,1,1\n",
        "customer,site,cost,rent,capacity\nu,A,1,1,1\nu,B,5,1,1\nv,A,1,1,1\nv,B,2,1,1\n",
    ],
)
def test_a_table_of_costs_may_hold_capacities(cli, table):
    Path("costs.csv").write_text(table)
    assert cli("solve --metric costs costs.csv --json").reports[0]["cost"] == 5
    assert cli("solve --metric costs costs.csv --site-capacity-column none --json").reports[0]["cost"] == 3


def test_a_benchmarks_capacities_count_when_named(cli):
    Path("cap.txt").write_text("2 2\n3 1\n9 1\n2\n2 10\n2\n2 4\n")
    assert cli("solve --metric costs cap.txt --json").reports[0]["cost"] == 5
    assert (
        cli("solve --metric costs cap.txt --site-capacity-column capacity --split --json").reports[0]["cost"]
        == 7
    )


def test_curves_run_over_k_or_over_a_range_that_the_command_picks(ask, cli):
    assert [report["total"] for report in ask("-k 3:5 --json").reports] == pytest.approx([8, 4, 0], abs=1e-6)
    assert ask("-k 1,2").stdout.split()[0] == "k"
    assert [report["k"] for report in ask("--candidates rent.csv --curve --json").reports] == [1, 2]
    costs = [report["opening_cost"] for report in cli("estimate -f 10 --json --curve orders.csv").reports]
    assert (costs[0], costs[-1]) == (1, 100)


def test_a_curve_over_f_says_when_f_changes_nothing(ask):
    assert "f changes nothing" in ask("--candidates rent.csv --curve 1,100").stderr
    assert "f changes" not in ask("--curve 1,100").stderr


def test_what_may_mislead_is_said(cli):
    assert "running costs are left out" in cli("solve orders.csv --existing depots.csv -k 1").stderr
    assert "not guaranteed" in cli("estimate orders.csv --max-distance 5 --layout grid").stdout
    Path("city.csv").write_text("lat,lon\n40.7,-74.0\n40.8,-73.9\n")
    Path("swapped.csv").write_text("lat,lon\n-74.0,40.75\n")
    for name, is_swapped in ("swapped.csv", True), ("city.csv", False):
        assert (
            "swapped" in cli(f"solve --geo city.csv --existing {name} --existing-only").stdout
        ) == is_swapped


def test_a_picked_scale_is_said_and_survives_a_checkpoint(cli):
    line = "estimate orders.csv --max-distance 6.5 --checkpoint run.checkpoint --json"
    first = cli(line)
    assert "scaled for an opening cost of" in first.stderr
    assert cli(line).reports[0]["value"] == first.reports[0]["value"]
    assert cli("estimate -k 2 --json").reports[0]["value"] == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("-k twelve", "not a count"),
        ("-k 5:1", "not a count"),
        ("--existing-only", "needs --existing"),
        ("--existing depots.csv --existing-only -k 2", "cannot go with -k"),
        ("-k 2 --currency EUR", "needs --distance-cost"),
        ("-k 1:3 --curve 1:9", "not both"),
        ("-k 1:3 --facilities plan.csv", "cannot go with"),
        ("-k 3 --candidates rent.csv", "Error: -k is 3, but there are 2 candidates"),
        ("-k 1 --existing small.csv", "Error: capacities need given sites"),
        ("--max-distance 10km", "bare number"),
        ("--candidates depots.csv", "--opening-cost"),
    ],
)
def test_refusals_name_the_flag(ask, line, words):
    refused = ask(line, status=None)
    assert refused.exit_code
    assert words in refused.stderr


@pytest.mark.parametrize("command", ["solve", "estimate"])
def test_help_starts_with_the_question_and_only_names_the_rest(cli, command):
    short, whole = (cli(f"{command} {flag}").stdout for flag in ("--help", "--help-all"))
    assert short.index("Question:") < short.index("--max-distance DISTANCE") < short.index("--projection-dim")
    assert "--projection-dim N" in whole
    assert "--projection-dim N" not in short
