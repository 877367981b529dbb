import sys

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from streamufl import InputError
from streamufl.streams import Events, read_events

TABLE = pa.table({"id": [1, 2, 3], "a": [0.5, 10, 20], "b": [0.5, 0, 0], "zone": [1, 1, 2]})


def whole(source, **options):
    return Events.concatenate(list(read_events(source, **options)))


def test_hive_paths_give_columns_but_no_coordinates(tmp_path):
    table = TABLE.append_column("op", [["insert", "insert", "delete"]]).append_column(
        "date", [["2024-01-02"] * 3]
    )
    parquet.write_to_dataset(table, tmp_path, partition_cols=["date", "zone", "op"])
    for source in tmp_path, sorted(tmp_path.rglob("*.parquet")):
        events = whole(source, time=True)
        assert (events.dim, events.weights.tolist()) == (2, [1, 1, -1])
        assert set(events.times) == {np.datetime64("2024-01-02", "ns").astype(int)}


def test_a_delta_table_is_read_by_its_log(tmp_path, require, monkeypatch):
    deltalake = require("deltalake")
    deltalake.write_deltalake(tmp_path / "t", TABLE, partition_by="zone")
    deltalake.DeltaTable(tmp_path / "t").delete("id = 2")
    assert sorted(whole(tmp_path / "t").points.tolist()) == [[0.5, 0.5], [20, 0]]
    for source in tmp_path, tmp_path / "t" / "zone=1", list(tmp_path.rglob("*.parquet")):
        with pytest.raises(InputError, match="is a Delta table"):
            whole(source)
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(InputError, match=r"Delta table.*\[delta\]"):
        whole(tmp_path / "t")


@pytest.mark.parametrize(("mark", "name"), [("metadata/v1.metadata.json", "Iceberg"), (".hoodie/a", "Hudi")])
def test_other_lakes_are_refused(tmp_path, mark, name):
    parquet.write_table(TABLE, tmp_path / "part.parquet")
    (tmp_path / mark).parent.mkdir()
    (tmp_path / mark).write_text("{}")
    with pytest.raises(InputError, match=name):
        whole(tmp_path)


@pytest.mark.parametrize(("save", "suffix"), [(np.save, "npy"), (np.savetxt, "txt")])
def test_a_vector_in_each_file(tmp_path, save, suffix):
    vectors = np.random.default_rng(0).normal(size=(12, 5))
    for number, vector in enumerate(vectors):
        save(tmp_path / f"item-{number}.{suffix}", vector)
    assert whole(tmp_path).points.tolist() == vectors.tolist()
    assert whole(tmp_path, columns="1").points.shape == (60, 1)
