import os

import numpy as np
import pytest

from streamufl import InputError, Sketch
from streamufl.engines import sketch_dask
from streamufl.streams import read_events

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")
pd = pytest.importorskip("pandas")

POINTS = np.random.default_rng(1).normal(size=(3000, 5))


@pytest.fixture(scope="module", autouse=True)
def client(tmp_path_factory):
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("dask")),
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def table_of(partitions, load=lambda partition: partition):
    return dd.from_delayed([dask.delayed(load)(partition) for partition in partitions], partitions[0][:0])


def test_a_data_frame_has_the_bytes_of_one_process(partitions, settings, expected):
    notes = []
    assert sketch_dask(table_of(partitions), **settings, on_note=notes.append).to_bytes() == expected
    assert notes[0].startswith("coordinates x, y; op op; weight weight; id id")


@pytest.mark.parametrize("failure", ["raises", "dies"])
def test_a_failed_task_counts_once(partitions, settings, expected, tmp_path, failure):
    failed = tmp_path / "failed"

    def load(partition):
        if "delete" in set(partition.op) and not failed.exists():
            failed.touch()
            if failure == "dies":
                os._exit(1)
            raise OSError("the store timed out")
        return partition

    sketch = sketch_dask(table_of(partitions, load), **settings, retries=int(failure == "raises"))
    assert failed.exists()
    assert sketch.to_bytes() == expected


def test_the_client_receives_one_sketch(client, partitions, monkeypatch):
    received, restore = [], Sketch.__setstate__
    monkeypatch.setattr(Sketch, "__setstate__", lambda *both: received.append(restore(*both)))
    sketch = sketch_dask(table_of(partitions), 1)
    assert len(received) == 1
    assert dask.sizeof.sizeof(sketch) == sketch.nbytes


def test_a_table_means_what_its_file_means(tmp_path):
    rng = np.random.default_rng(2)
    columns = {"Lat": rng.uniform(50, 53, 500), "Lon": rng.uniform(4, 6, 500), "demand": rng.random(500) + 1}
    pd.DataFrame(columns | {"trip_id": np.arange(500)}).to_parquet(path := tmp_path / "trips.parquet")
    sketch = Sketch(2, 5, geo=True, weight_step=0.01)
    for events in read_events(path, geo=True):
        sketch.update(events.points, events.weights, events.ids)
    assert sketch_dask(dd.read_parquet(path).repartition(npartitions=3), **sketch.settings) == sketch


def test_columns_can_be_named_and_turned_off(events, sketch_of):
    table = dd.from_pandas(events.rename(columns={"weight": "parcels"}), 3)
    sketch = sketch_dask(table, 1, columns=["fare", "x"], weight="parcels", op=False, id=False)
    assert sketch == sketch_of(events[["fare", "x"]], events.weight)


def test_vectors_and_unnamed_columns(sketch_of):
    with dask.config.set({"dataframe.convert-string": False}):
        vectors = dd.from_pandas(pd.DataFrame({"embedding": list(POINTS), "year": 2026}), 3)
        assert sketch_dask(vectors, 1) == sketch_dask(vectors.embedding, 1) == sketch_of(POINTS)
    assert sketch_dask(dd.from_array(POINTS, 1000), 1, columns=[0, 3]) == sketch_of(POINTS[:, [0, 3]])


def test_a_table_without_rows(events):
    nothing = dd.from_pandas(events, 3).query("x > 1")
    assert sketch_dask(nothing, 1) == Sketch(2, 1)
    assert sketch_dask(nothing, 1, columns="fare", dim=9) == Sketch(9, 1)
    with pytest.raises(InputError, match=r"no rows.*give dim="):
        sketch_dask(nothing, 1, columns="fare")


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        ("y", np.nan, "y is empty"),
        ("x", 1e30, "coordinate 0 is 1e.30, beyond the limit"),
        ("op", "upsert", "op is 'upsert', not insert"),
        ("weight", -2, "the weight is -2, but op gives the sign"),
    ],
)
def test_a_bad_row_is_named(partitions, column, value, reason):
    spoilt = [partition.copy() for partition in partitions]
    spoilt[3].loc[spoilt[3].index[17], column] = value
    with pytest.raises(InputError, match=f"^partition 3, row 17: {reason}"):
        sketch_dask(table_of(spoilt), 1)


def test_rows_count_on_through_a_long_partition():
    points = np.zeros((70_000, 2))
    points[69_000, 1] = np.inf
    for data in da.from_array(points, -1), dd.from_array(points, len(points), columns=["x", "y"]):
        with pytest.raises(InputError, match=r"^partition 0, row 69000: .* not a finite number"):
            sketch_dask(data, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"columns": ["x", "z"]}, "columns= names 'z', but the columns are op, id, x"),
        ({"weight": "mass"}, "weight= names 'mass'"),
        ({"weight": np.ones(3)}, "weight must name a column"),
        ({"dim": 3}, "dim is 3, but the points have 2"),
        ({"epsilon": 2}, "epsilon must be"),
    ],
)
def test_bad_arguments_for_a_table(events, arguments, message):
    with pytest.raises(InputError, match=message):
        sketch_dask(dd.from_pandas(events, 2), 1, **arguments)


def test_an_array_has_the_bytes_of_one_process(events, settings, expected):
    points = da.from_array(events[["x", "y"]].to_numpy(), ((0, *[600] * 10, 0, 2000), (1, 1)))
    weights, ids = da.from_array(events.weight.to_numpy(), 777), events.id.to_numpy(str)
    sketch = sketch_dask(points, **settings, op=events.op.to_numpy(str), weight=weights, id=ids)
    assert sketch.to_bytes() == expected


def test_chunks_of_unknown_size(sketch_of):
    points, weights = da.from_array(POINTS, (700, 2)), da.arange(-1000, 2000, chunks=700)
    kept, mask = points[:, 0] > 0, POINTS[:, 0] > 0
    assert sketch_dask(points[kept], 1, weight=weights[kept]) == sketch_of(
        POINTS[mask], weights.compute()[mask]
    )
    assert sketch_dask(points[:, points[0] > 0], 1) == sketch_of(POINTS[:, POINTS[0] > 0])
    with pytest.raises(InputError, match=r"^partition \d: there are \d+ points, but weight has \d+ values"):
        sketch_dask(points[kept], 1, weight=weights)
    with pytest.raises(InputError, match="compute_chunk_sizes"):
        sketch_dask(points[kept], 1, weight=weights.rechunk(100))


def test_arrays_of_other_kinds(sketch_of):
    assert sketch_dask(da.from_array(POINTS[:, 0], 999), 1) == sketch_of(POINTS[:, :1])
    assert sketch_dask(da.zeros((0, 4)), 1) == Sketch(4, 1)
    narrow = POINTS.astype(np.float32)
    projected = sketch_dask(da.from_array(narrow, (999, 3)), 1, projection_dim=4)
    assert projected == sketch_of(narrow, projection_dim=4)


@pytest.mark.parametrize(
    ("points", "arguments", "message"),
    [
        (np.zeros((4, 2, 2)), {}, "not float64 of shape"),
        (np.zeros((4, 2), complex), {}, "not complex128"),
        (np.zeros((4, 2)), {"columns": [1]}, "slice it"),
        (np.zeros((4, 2)), {"weight": "mass"}, "weight must be an array"),
        (np.zeros((4, 2)), {"id": np.arange(3)}, "4 points, but id has 3"),
        (
            np.zeros((4, 2)),
            {"weight": np.ma.masked_equal([1, 1, 1, 9], 9)},
            "partition 1, row 1: weight is empty",
        ),
        (np.ma.masked_equal(np.arange(8).reshape(4, 2), 5), {}, r"partition 1, row 0: point\[1\]"),
    ],
)
def test_bad_arrays(points, arguments, message):
    with pytest.raises(InputError, match=message):
        sketch_dask(da.from_array(points, 2), 1, **arguments)


def test_other_schedulers_and_other_objects(sketch_of):
    with dask.config.set(scheduler="threads"):
        assert sketch_dask(da.from_array(POINTS, 100), 1) == sketch_of(POINTS)
    with pytest.raises(TypeError, match="not ndarray"):
        sketch_dask(POINTS, 1)


def test_a_compact_sketch_of_a_vector_column_has_the_bytes_of_one_process(sketch_of, tmp_path):
    points, settings = (
        np.random.default_rng(0).normal(size=(900, 100)).astype(np.float32),
        {"compact": True, "max_bytes": 1 << 20},
    )
    for part, rows in enumerate(np.split(points, 3)):
        pd.DataFrame({"embedding": list(rows)}).to_parquet(tmp_path / f"{part}.parquet")
    with dask.config.set({"dataframe.convert-string": False}):
        assert sketch_dask(dd.read_parquet(tmp_path), 1, **settings) == sketch_of(points, **settings)
    assert sketch_dask(da.from_array(points, (200, 30)), 1, **settings) == sketch_of(points, **settings)
