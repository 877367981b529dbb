import csv
import io
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from streamufl import Sketch

ROWS = "doc_id,x,y,facility\na,0,0,left\nb,1,0,middle\nc,3,0,right\nd,50,0,=far\n"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture
def saved(cli):
    Path("rows.csv").write_text(ROWS)
    cli("estimate rows.csv -f 10 --save rows.sketch --facilities plan.csv")
    return {round(float(row["x"])): row["facility"] for row in rows(Path("plan.csv").read_text())}


def test_rows_get_the_facilities_of_estimate(cli, saved):
    found = rows(cli("assign rows.sketch rows.csv --keep facility").stdout)
    assert list(found[0]) == ["id", "input_facility", "facility", "distance"]
    assert [row["facility"] for row in found] == [saved[1]] * 3 + [saved[50]]
    assert [float(row["distance"]) for row in found] == pytest.approx([1, 0, 2, 0], abs=0.01)
    assert (found[3]["id"], found[3]["input_facility"]) == ("d", "'=far")


def test_stdin_json_coordinates_and_sites(cli, saved):
    Path("open.csv").write_text("name,x,y\nmill,50,3\n")
    (row,) = cli("assign rows.sketch --json --coordinates --existing open.csv", stdin="50 -1\n").reports
    assert row.pop("file")
    assert row == {"line": 1, "facility": 0, "distance": 4, "x": 50, "y": -1, "facility_name": "mill"}
    assert len({row["facility"] for row in cli("assign rows.sketch rows.csv --json -f 0.1").reports}) == 4


def test_exemplars_in_words(cli, saved):
    lines = cli("assign rows.sketch rows.csv --exemplars 2 --keep facility --top 1").stdout.splitlines()
    assert lines[:3] == [f"facility {saved[1]}, load 3 (75%)", "  b  middle", "  a  left"]
    assert lines[3].startswith("and 1 smaller facility")


def test_exemplars_are_the_nearest_rows_of_all_batches(cli):
    rng = np.random.default_rng(0)
    vectors = (np.eye(100)[rng.integers(4, size=600) ** 2 // 3] + 0.02 * rng.normal(size=(600, 100))).astype(
        "f4"
    )
    table = pa.table({"doc_id": np.arange(600), "embedding": list(vectors)})
    Path("docs").mkdir()
    for part in range(3):
        parquet.write_table(table[200 * part : 200 * part + 200], f"docs/{part}.parquet")
    cli("estimate docs -f 5 --layout compact --memory 2MiB --save docs.sketch")
    cli("assign docs.sketch docs -o all.parquet")
    cli("assign docs.sketch docs --exemplars 4 -o best.parquet")
    every, best = (parquet.read_table(f"{name}.parquet").to_pydict() for name in ("all", "best"))
    estimate = Sketch.from_bytes(Path("docs.sketch").read_bytes()).estimate()
    numbers, distances = estimate.assign(vectors, return_distances=True)
    assert list(every) == ["id", "facility", "distance"]
    assert every["facility"] == numbers.tolist()
    assert every["distance"] == pytest.approx(distances)
    loads = np.bincount(numbers)
    nearest = [np.lexsort([distances, numbers != number])[:4] for number in np.argsort(-loads)]
    assert best["id"] == np.concatenate(nearest).astype(str).tolist()
    assert best["facility_weight"] == np.sort(loads)[::-1].repeat(4).tolist()


def test_deletes_bad_rows_and_no_rows(cli):
    cli("estimate -f 1 --normalize --save unit.sketch", stdin="1 0\n0 1\n")
    text = "+ 5 0\n+ 0 0\n- 5 0\n+ 0 2\n"
    assert "line 2" in cli("assign unit.sketch -o out.csv", stdin=text, status=1).stderr
    assert not Path("out.csv").exists()
    found = cli("assign unit.sketch --skip-bad --json", stdin=text)
    assert [row["line"] for row in found.reports] == [1, 4]
    assert "1 delete" in found.stderr
    assert "skipped 1 row" in found.stderr
    cli("assign unit.sketch -o none.parquet")
    assert parquet.read_table("none.parquet").num_rows == 0


def test_a_log_has_rows_but_no_columns_to_keep(cli, saved):
    cli("record rows.csv -o rows.ufl")
    assert len(cli("assign rows.sketch rows.ufl --json").reports) == 4
    assert "is a log" in cli("assign rows.sketch rows.ufl --keep facility", status=1).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rows.csv rows.sketch", "rows.csv is not a sketch"),
        ("rows.sketch wide.csv", "3 coordinates, but the sketch has 2"),
        ("rows.sketch rows.csv bare.csv", "the rows before it have id"),
        ("rows.sketch rows.csv -o rows.csv", "would be overwritten"),
        ("rows.sketch rows.csv --keep title", "title"),
        ("rows.sketch rows.csv --top 3", "needs --exemplars"),
        ("rows.sketch rows.csv --geo", "without --geo"),
    ],
)
def test_refusals(cli, saved, line, message):
    Path("wide.csv").write_text("x,y,z\n1,2,3\n")
    Path("bare.csv").write_text("x,y\n1,2\n")
    found = cli(f"assign {line}", status=None)
    assert found.exit_code
    assert message in found.stderr
