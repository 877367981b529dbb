import os
import shutil
import subprocess
import sys
from decimal import Decimal
from functools import reduce

import numpy as np
import pytest

from streamufl import InputError, Sketch
from streamufl.engines import sketch_spark
from tests.engines.local_spark import ENVIRONMENT, local_session

pytest.importorskip("pyspark.sql")
if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
    pytest.skip("Spark needs Java", allow_module_level=True)

pytestmark = pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas")

SCHEMA = "op string, id string, x double, y double, weight long, fare double"


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    options = {
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.sql.execution.arrow.maxRecordsPerBatch": "250",
    }
    with local_session("local[2,2]", options) as session:  # Two workers, and two attempts at each task.
        yield session


def test_one_process_has_the_same_bytes_though_a_task_fails(spark, partitions, settings, expected, tmp_path):
    failed = tmp_path / "failed"

    def fail_once(batches):
        for number, batch in enumerate(batches):
            if number == 4 and not failed.exists():
                failed.touch()
                raise OSError("the store timed out")
            yield batch

    tables = []
    for index, partition in enumerate(partitions):
        partition.to_parquet(path := tmp_path / f"{index}.parquet", index=False)
        tables.append(spark.read.schema(SCHEMA).parquet(str(path)))
    tables[-1] = tables[-1].mapInArrow(fail_once, SCHEMA)
    table = reduce(lambda first, second: first.union(second), tables)
    assert table.rdd.getNumPartitions() == len(partitions)
    assert sketch_spark(table, **settings).to_bytes() == expected
    assert failed.exists()


def test_the_driver_receives_one_sketch(spark, sketch_of, monkeypatch):
    table = spark.range(900, numPartitions=9).selectExpr("id as x")
    received, collect = [], type(table.rdd).collect
    monkeypatch.setattr(type(table.rdd), "collect", lambda rdd: received.extend(collect(rdd)) or received)
    sketch = sketch_spark(table, 1)
    assert received == [sketch.to_bytes()] == [sketch_of(np.arange(900)[:, None]).to_bytes()]


def test_no_partitions_at_all(spark):
    nothing = spark.createDataFrame(spark.sparkContext.emptyRDD(), f"{SCHEMA}, vector array<float>")
    assert nothing.rdd.getNumPartitions() == 0
    assert sketch_spark(nothing, 1) == Sketch(2, 1)
    assert sketch_spark(nothing, 1, columns="vector", dim=8) == Sketch(8, 1)


def test_arrays_and_ml_vectors(spark, sketch_of):
    from pyspark.ml.linalg import Vectors

    points = [[1.5, 0.0, 2.0], [0.0, 0.0, 7.0]]
    rows = [(points[0], Vectors.dense(points[0])), (points[1], Vectors.sparse(3, {2: 7.0}))]
    table = spark.createDataFrame(rows, ["plain", "ml.features"]).coalesce(1)
    assert sketch_spark(table, 1, columns="plain") == sketch_of(points)
    assert sketch_spark(table, 1, columns="ml.features") == sketch_of(points)


def test_struct_fields_decimals_and_repeated_names(spark, sketch_of):
    rows = [((Decimal("52.370216"), Decimal("4.895168")), 3, "a", "b")]
    schema = "pickup struct<lat: decimal(9, 6), lon: decimal(9, 6)>, parcels int, note string, note string"
    sketch = sketch_spark(spark.createDataFrame(rows, schema).coalesce(1), 1, geo=True, weight="parcels")
    assert sketch == sketch_of([[52.370216, 4.895168]], 3, geo=True)


def test_a_bad_row_is_named(spark):
    table = spark.range(2000, numPartitions=2).selectExpr("id as x", "nullif(id, 1617) as y")
    with pytest.raises(InputError, match=r"^partition 1, row 617: y is empty$"):
        sketch_spark(table, 1)


def test_other_failures_pass_through(spark):
    table = spark.range(2000, numPartitions=2).selectExpr("if(id = 1617, raise_error('disk full'), id) as x")
    with pytest.raises(Exception, match="disk full") as caught:
        sketch_spark(table, 1)
    assert not isinstance(caught.value, InputError)


def test_bad_arguments(spark):
    table = spark.range(5).selectExpr("id as x")
    with pytest.raises(InputError, match="columns= names 'z'"):
        sketch_spark(table, 1, columns="z")
    with pytest.raises(InputError, match="Spark cannot move a sketch"):
        sketch_spark(table, 1, max_bytes=4 << 30)
    with pytest.raises(TypeError, match="not list"):
        sketch_spark([[1, 2]], 1)


def test_a_compact_sketch_of_a_vector_column_has_the_bytes_of_one_process(spark, sketch_of):
    points, settings = (
        np.random.default_rng(0).normal(size=(600, 100)).astype(np.float32),
        {"compact": True, "max_bytes": 1 << 20},
    )
    table = spark.createDataFrame([(row,) for row in points.tolist()], "embedding array<float>").repartition(
        3
    )
    assert sketch_spark(table, 1, **settings) == sketch_of(points, **settings)


def test_spark_connect_merges_small_sketches_and_refuses_large_ones(tmp_path):
    """In a process of its own, as a process has one kind of session."""
    program = """if True:
        import numpy as np, os, pyspark.sql.connect.session, pytest, socket
        from streamufl import InputError, Sketch
        from streamufl.engines import sketch_spark

        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            port = free.getsockname()[1]
        options = {
            "spark.ui.enabled": "false",
            "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
            "spark.connect.grpc.binding.address": "127.0.0.1",
            "spark.connect.grpc.binding.port": port,
        }
        server = pyspark.sql.SparkSession.builder.master("local[1]").config(map=options).getOrCreate()
        socket.create_connection(("127.0.0.1", port)).close()  # The client would wait long for no server.
        os.environ["SPARK_CONNECT_MODE_ENABLED"] = "1"
        spark = pyspark.sql.connect.session.SparkSession(f"sc://127.0.0.1:{port}")
        table = spark.range(0, 3000, 1, 3).selectExpr("id % 70 as x", "id % 11 as y")
        assert "connect" in type(table).__module__
        whole = Sketch(2, 5, layout="grid")
        whole.insert(np.arange(3000)[:, None] % (70, 11))
        assert sketch_spark(table, 5, layout="grid") == whole
        with pytest.raises(InputError, match="Spark Connect merges sketches of up to"):
            sketch_spark(table, 5)
        spark.stop()
        server.sparkContext.stop()
    """
    environment = os.environ | ENVIRONMENT
    subprocess.run([sys.executable, "-c", program], env=environment, cwd=tmp_path, check=True, timeout=200)
