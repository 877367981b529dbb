import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

THREE = "0 0\n0 1\n9 9\n"


@pytest.mark.parametrize("flags", ["", "--discrete", "--method paper --kappa 2 --threads 2"])
def test_it_reports_the_cost_and_its_bound(cli, flags):
    (report,) = cli(f"solve -f 2 --json {flags}", stdin=THREE).reports
    assert (report["cost"], report["facility_count"], report["points"]) == (pytest.approx(5), 2, 3)
    assert 4.9 < report["lower_bound"] <= report["cost"]
    assert report["discrete"] == (flags == "--discrete")


def test_the_readable_report_shows_a_bound_only_if_there_is_one(cli):
    assert "above the optimum" in cli("solve -f 2", stdin=THREE).stdout
    assert "bound" not in cli("solve -f 2 --no-certify", stdin=THREE).stdout


@pytest.mark.parametrize("stdin", ["", "x,y\n", "+ 1 0.0\n- 1 -0.0\n"])
def test_no_live_points_cost_nothing(cli, stdin):
    (report,) = cli("solve -f 2 --json --dimension --labels l.csv --facilities f.csv", stdin=stdin).reports
    assert report["cost"] == 0
    assert pd.read_csv("l.csv").empty


def test_deletes_cancel_their_inserts(cli):
    stdin = "op,x,y,weight\n+,50,0,0.1\n+,9,9,2\n+,50,0,0.2\n+,0,0,1\n-,50,0,0.3\n-,9,9,0.5\n"
    assert cli("solve -f 2 --json --labels l.csv", stdin=stdin).reports[0]["cost"] == 4
    assert pd.read_csv("l.csv")[["x", "weight"]].to_numpy().tolist() == [[9, 1.5], [0, 1]]


def test_an_unmatched_delete_is_placed(cli):
    assert "line 2" in cli("solve -f 2", stdin="+ 1 1\n- 2 2\n+ 3 3\n", status=1).stderr


def test_a_point_out_of_range_is_placed(cli):
    assert "line 2" in cli("solve -f 2", stdin="1 1\n1e200 2\n", status=1).stderr


def test_labels_follow_the_input_and_index_the_facilities(cli):
    stdin = "lat,lon\n10,179.99\n50,0\n10,-179.99\n50,0\n"
    cli("solve -f 100 --geo --discrete --labels l.csv --facilities f.geojson", stdin=stdin)
    labels, features = pd.read_csv("l.csv"), json.loads(Path("f.geojson").read_text())["features"]
    assert labels.latitude.tolist() == [10, 50, 10, 50]
    assert [features[label]["geometry"]["coordinates"][1] for label in labels.facility] == [10, 50, 10, 50]
    assert labels.distance.sum() == pytest.approx(2.19, abs=0.01)


def test_a_matrix_names_the_row_that_serves_each_point(cli):
    np.save("d.npy", np.abs(np.subtract.outer([0.0, 1, 2, 50], [0, 1, 2, 50])))
    (report,) = cli("solve -f 5 --json --discrete --metric precomputed --labels l.csv d.npy").reports
    assert (report["cost"], pd.read_csv("l.csv").facility.tolist()) == (12, [1, 1, 1, 3])


def test_the_dimension_needs_no_opening_cost(cli):
    rng = np.random.default_rng(0)
    np.save("line.npy", rng.random((500, 1)) * rng.normal(size=300))
    (report,) = cli("solve --dimension --epsilon 0.1 --json line.npy").reports
    assert report["doubling_dim"] < 2
    assert 50 < report["target_dim"] < report["dim"] == 300
    assert "target dimension" in cli("solve --dimension line.npy").stdout


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("", "--opening-cost"),
        ("--dimension --labels l.csv", "--opening-cost"),
        ("-f 1 --kappa 3", "--method paper"),
        ("-f 1 --metric precomputed", "--discrete"),
        ("-f 1 --metric precomputed --discrete --facilities f.csv", "coordinates"),
        ("-f 1 --end-column ended", "end times"),
    ],
)
def test_flags_that_do_not_go_together(cli, flags, complaint):
    assert complaint in cli(f"solve {flags}", stdin=THREE, status=2).stderr


def test_files_with_and_without_ids_go_together(cli):
    Path("with.csv").write_text("id,x,y\n1,0,0\n")
    Path("without.csv").write_text("x,y\n1,0\n")
    assert cli("solve -f 2 --json with.csv without.csv").reports[0]["cost"] == pytest.approx(3)
