import csv
from pathlib import Path

import numpy as np
import pytest

from streamufl import Sketch

TOWNS = {"north": (52.5, 5.0), "south": (51.5, 5.0), "east": (52.0, 6.5)}


@pytest.fixture(autouse=True)
def weeks(cli):
    """A new town takes a fifth of the second week's orders."""
    rng, lines = np.random.default_rng(0), {1: [], 2: []}
    for week, counts in (1, (200, 200, 0)), (2, (200, 120, 80)):
        for (town, place), count in zip(TOWNS.items(), counts, strict=True):
            points = place + 0.002 * rng.normal(size=(count, 2))
            lines[week] += [f"{town}{week}-{n},w{week},{town},{a},{b}\n" for n, (a, b) in enumerate(points)]
    for name, rows in {"one": lines[1], "two": lines[2], "all": lines[1] + lines[2]}.items():
        Path(f"{name}.csv").write_text("id,batch,town,lat,lon\n" + "".join(rows))


def test_two_inputs_have_the_numbers_of_estimate(cli):
    settings = "-f 100 --geo --memory 1MiB"
    (report,) = cli(f"compare one.csv two.csv {settings} --json --facilities shift.csv").reports
    cli(f"estimate one.csv two.csv {settings} --facilities plan.csv")
    shift, plan = (
        list(csv.DictReader(Path(name).read_text().splitlines())) for name in ("shift.csv", "plan.csv")
    )
    assert [(row["facility"], row["latitude"]) for row in shift] == [
        (row["facility"], row["latitude"]) for row in plan
    ]
    assert report["moved_share"] == pytest.approx(0.2)
    assert report["p_value"] < 1e-12
    assert report["gains"][0]["place"] == pytest.approx(TOWNS["east"], abs=0.01)
    assert report["losses"][0]["place"] == pytest.approx(TOWNS["south"], abs=0.01)
    assert report["saving"] == pytest.approx(80 * 114, rel=0.05)


def test_sketches_files_tables_and_pipes_agree(cli):
    settings = "-f 100 --geo --layout grid --memory 32KiB"
    for name in "one", "two":
        cli(f"estimate {name}.csv {settings} --save {name}.sketch --no-report")
    cli(f"estimate all.csv {settings} --by batch --save weeks.parquet --no-report")
    lines = ["one.sketch two.sketch", "one.sketch two.csv", "one.csv two.sketch", "one.sketch -"]
    lines += [
        f"{name} --before batch=w1 --after batch=w2"
        for name in ("weeks.parquet", f"all.csv {settings} --no-counts")
    ]
    reports = [cli(f"compare {line} --json", stdin=Path("two.csv").read_text()).reports for line in lines]
    reports += [cli("compare one.csv - --json", stdin=Path("two.sketch").read_bytes()).reports]
    assert all(report == reports[0] for report in reports)
    rows = cli("assign one.sketch two.sketch two.csv --keep town --json").reports
    assert {row["facility"] for row in rows if row["town"] == "east"} == {
        reports[0][0]["gains"][0]["facility"]
    }


def test_words_exemplars_and_page(cli, require):
    require("jinja2")
    line = "compare one.csv two.csv -f 100 --geo --memory 1MiB --exemplars 2 --keep town"
    head, gains, losses = cli(f"{line} --html shift.html").stdout.split("\n\n")
    assert "20% of the load" in head
    assert "more than chance" in head
    assert "+20.00%" in gains
    assert (gains.count("east2-"), losses.count("south1-")) == (2, 2)
    assert "east2-" in Path("shift.html").read_text()
    assert [row["town"] for row in cli(f"{line} --json").reports[0]["gains"][0]["exemplars"]] == ["east"] * 2


def test_repeated_rows_count_apart_unless_a_column_weighs_them(cli):
    for name, (left, right) in {"a": (100, 100), "b": (50, 150)}.items():
        Path(f"{name}.txt").write_text("0 0\n" * left + "9 9\n" * right)
        Path(f"{name}.csv").write_text(f"x,y,weight\n0,0,{left}\n9,9,{right}\n")
    repeated, weighted, counted = (
        cli(f"compare {line} -f 1 --memory 1MiB --json").reports[0]
        for line in ("a.txt b.txt", "a.csv b.csv", "a.csv b.csv --counts")
    )
    assert repeated["p_value"] == counted["p_value"] < 1e-4 < 0.1 < weighted["p_value"]
    assert "--counts" in weighted["advice"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("one.csv -f 1", "two inputs"),
        ("- - -f 1", "stdin"),
        ("one.csv two.csv", "-f"),
        ("a.sketch b.sketch", "--seed is 0 in a.sketch and 1 in b.sketch"),
        ("all.csv -f 1 --before day=1 --after day=2", "time column, as in --before"),
        ("a.sketch a.sketch --exemplars 1", "streamufl assign"),
        ("one.csv two.csv -f 1 --geo --after batch=w1", "the later side has no live points"),
        ("one.csv two.csv -f 1 --facilities two.csv", "overwritten"),
        ("xy.csv yx.csv -f 1", "another order"),
    ],
)
def test_refusals(cli, line, message):
    for seed, name in enumerate("ab"):
        Path(f"{name}.sketch").write_bytes(Sketch(2, 1, seed=seed).to_bytes())
    Path("xy.csv").write_text("width,height\n1,2\n")
    Path("yx.csv").write_text("height,width\n2,1\n")
    found = cli(f"compare {line}", status=None)
    assert found.exit_code
    assert message in found.stderr


def test_a_count_and_money_need_no_opening_cost(cli):
    question = "one.csv two.csv --geo --memory 1MiB -k 3 --distance-cost 2"
    (report,), (both,) = (cli(f"{command} {question} --json").reports for command in ("compare", "estimate"))
    assert report["both"]["value"] == both["value"]
    assert report["saving"] == pytest.approx(2 * 80 * 114, rel=0.05)
    assert " EUR by planning afresh" in cli(f"compare {question} --currency EUR").stdout
    assert cli(f"compare {question} --max-distance 5 --json").reports[0]["saving"] is None
    assert "one number" in cli("compare one.csv two.csv -k 1:3", status=2).stderr
