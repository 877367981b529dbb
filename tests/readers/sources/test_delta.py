import json

import pyarrow as pa
import pytest

from streamufl.streams import Events, read_events

pytestmark = pytest.mark.usefixtures("flags")


@pytest.fixture
def append(tmp_path, require):
    def write(ids, x, **more):
        rows = {"id": ids, "x": [x] * len(ids), "y": [0.0] * len(ids), "zone": ["a b"] * len(ids)}
        rows["version"] = [1_700_000_000 + int(x)] * len(ids)
        require("deltalake").write_deltalake(tmp_path / "t", pa.table(rows), mode="append", **more)

    return write


def test_appended_rows_come_in_order(tmp_path, append, cli):
    for x in range(12):
        append([1, 2], float(x), partition_by="zone")
    assert Events.concatenate(list(read_events(tmp_path / "t"))).points[::2, 0].tolist() == list(range(12))
    cli("solve t -f 1 --keyed --facilities f.csv")
    assert (tmp_path / "f.csv").read_text().splitlines()[1].startswith("11,0,2")


def test_a_checkpoint_resumes_after_appends(append, cli):
    for x in range(6):
        append([x], float(x))
        if x in (2, 5):
            [report] = cli("estimate t -f 0.5 --checkpoint c.ck --json").reports
            assert report["points"] == x + 1


@pytest.mark.parametrize("how", ["compacted", "deletion vectors"])
def test_where_the_order_is_lost_it_is_not_relied_on(tmp_path, append, cli, require, how):
    settings = {"configuration": {"delta.enableDeletionVectors": "true"}} if how != "compacted" else {}
    append([1, 2], 0.0, **settings)
    append([3], 5.0)
    if not settings:
        require("deltalake").DeltaTable(tmp_path / "t").optimize.compact()
    assert json.loads(cli("solve t -f 1 --keyed --json").stdout)["points"] == 3
    append([1, 2], 5.0)
    assert "--time-column" in cli("solve t -f 1 --keyed", status=1).stderr
    assert cli("solve t -f 1 --keyed --time-column version --json").reports[0]["cost"] == 1
    assert "--until" in cli("estimate t -f 1 --limit 2", status=1).stderr
    assert "--sort" in cli("estimate t -f 1 --window 3", status=1).stderr
    assert cli("estimate t -f 1 --window 3 --sort --time-column version --json").reports[0]["value"] == 1


def test_one_commit_has_no_order_among_its_files(tmp_path, cli, require):
    rows = pa.table({"id": [1, 1], "x": [0, 5], "y": [0, 0], "zone": ["b", "a"]})
    require("deltalake").write_deltalake(tmp_path / "t", rows, partition_by="zone")
    assert "one commit wrote them to different files" in cli("solve t -f 1 --keyed", status=1).stderr
