"""The layout that the command picks where none is named."""

from pathlib import Path

import numpy as np
import pytest

from replay import shapes
from streamufl import Sketch, solve

FLAGS = "vectors.npy -f 20 --memory 8MB --json"


@pytest.fixture(autouse=True)
def points(in_empty_folder):
    np.save("vectors.npy", points := shapes.clustered(np.random.default_rng(0), 6000, 128).astype(np.float32))
    return points


def test_more_points_than_the_classic_layout_holds_get_the_compact_layout(cli, points):
    result = cli(f"estimate {FLAGS}")
    assert "the sketch is compact" in result.stderr
    assert result.reports == cli(f"estimate {FLAGS} --compact").reports
    assert result.reports[0]["value"] == pytest.approx(solve(points, 20, certify=False).cost, rel=0.03)


def test_a_few_points_are_answered_exactly(cli):
    result = cli(f"estimate {FLAGS} --limit 300")
    assert "compact" not in result.stderr and result.reports[0]["method"] == "exact"


@pytest.mark.parametrize("flag", ["--no-compact", "--layout classic", "--save s", "--checkpoint c"])
def test_the_classic_layout_stays_if_it_is_asked_for_or_saved_and_advises_the_other(cli, flag):
    [report] = cli(f"estimate {FLAGS} {flag}").reports
    assert report["method"] != "cells" and "--compact" in report["advice"]


def test_a_compact_window_resumes_from_its_checkpoint(cli, points):
    flags = f"{FLAGS} --compact --normalize --window 500 --checkpoint c --no-report"
    cli(f"estimate {flags} --limit 700")
    cli(f"estimate {flags} --limit 900 --save s")
    live = Sketch(128, 20, max_bytes=8 << 20, compact=True, normalize=True)
    live.insert(points[400:900])
    assert Path("s").read_bytes() == live.to_bytes()


def test_a_zero_vector_is_a_bad_row(cli):
    assert "line 2" in cli("estimate -f 1 --normalize", stdin="1 2 3\n0 0 0\n", status=1).stderr


def test_an_unscaled_column_keeps_the_classic_layout(cli, points):
    points[:, 0] = np.random.default_rng(0).lognormal(10.5, 0.6, len(points))
    np.save("vectors.npy", points)
    result = cli(f"estimate {FLAGS}")
    assert "the sketch is compact" not in result.stderr
    assert result.reports == cli(f"estimate {FLAGS} --layout classic").reports


@pytest.fixture
def heavy():
    rng = np.random.default_rng(0)
    rows = np.column_stack([shapes.clustered(rng, 30_000, 2), np.minimum(rng.zipf(1.7, 30_000), 10**6)])
    np.savetxt("heavy.csv", rows, "%.6f,%.6f,%d", header="x,y,weight", comments="")
    return solve(rows[:, :2], 100, weights=rows[:, 2], certify=False, effort=0.2).cost


def test_heavy_points_and_little_memory_get_the_grid(cli, heavy):
    for memory in "1MiB", "24KiB":
        [report] = cli(f"estimate heavy.csv -f 100 --json --memory {memory} --facilities out.csv").reports
        assert report["method"] == "grid" and report["lower"] < heavy < report["upper"]
    assert cli("estimate heavy.csv -f 100 --json").reports[0]["method"] == "exact"
    cli("estimate heavy.csv -f 100 --memory 1MiB --save s")
    assert Sketch.from_bytes(Path("s").read_bytes()).layout == "classic"


def test_points_beyond_the_grids_range_are_left_to_the_classic_layout(cli):
    assert cli("estimate -f 1 --json", stdin="0 0\n1e11 0\n").reports[0]["value"] == 2


def test_a_grid_window_resumes_and_merge_shrinks(cli, heavy):
    flags = "heavy.csv -f 100 --layout grid --memory 64KiB --window 500 --checkpoint c --no-report"
    cli(f"estimate {flags} --limit 700")
    cli(f"estimate {flags} --limit 900 --save s")
    cli("merge s --memory 16KiB -o small")
    live, rows = (
        Sketch(2, 100, max_bytes=1 << 14, layout="grid"),
        np.loadtxt("heavy.csv", delimiter=",", skiprows=1),
    )
    live.insert(rows[400:900, :2], rows[400:900, 2])
    assert Path("small").read_bytes() == live.to_bytes()
    assert "--memory must divide" in cli("merge s --memory 10000 -o small", status=1).stderr
