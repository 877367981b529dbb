"""The layout that the command picks for wide input."""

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


def test_more_points_than_version_1_holds_get_the_compact_layout(cli, points):
    result = cli(f"estimate {FLAGS}")
    assert "the sketch is compact" in result.stderr
    assert result.reports == cli(f"estimate {FLAGS} --compact").reports
    assert result.reports[0]["value"] == pytest.approx(solve(points, 20, certify=False).cost, rel=0.03)


def test_a_few_points_are_answered_exactly(cli):
    result = cli(f"estimate {FLAGS} --limit 300")
    assert "compact" not in result.stderr and result.reports[0]["method"] == "exact"


@pytest.mark.parametrize("flag", ["--no-compact", "--save s", "--checkpoint c"])
def test_version_1_stays_if_it_is_asked_for_or_saved_and_advises_the_other(cli, flag):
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
