"""What the manual's examples take for granted. A block that is marked `needs=NAME` gets the fixture NAME.

A fixture writes its files into `tmp_path`. It may return a dict, whose keys are replaced by its values in the
example's code, such as a made-up address by that of a test server.
"""

import shutil

import numpy as np
import pytest

from tests.engines.local_spark import local_session
from tests.readers.servers.conftest import postgres  # noqa: F401
from tests.readers.servers.database import sql
from tests.readers.servers.test_kafka import Topic


@pytest.fixture
def shop(postgres):  # noqa: F811
    url = f"postgresql://postgres@127.0.0.1:{postgres.port}/postgres"
    sql(
        url,
        "CREATE TABLE orders (id serial PRIMARY KEY, lat float8, lon float8)",
        "INSERT INTO orders (lat, lon) SELECT 52 + random(), 5 + random() FROM generate_series(1, 1000)",
    )
    return {"postgresql://planner@db.example/shop": url}


@pytest.fixture
def fleet(require):
    """40 vans, each of which reports three positions."""
    topic = Topic(require("confluent_kafka"))
    topic.send((f"van {n % 40}", {"lat": 52 + n / 200, "lon": 5.0}, {}) for n in range(120))
    yield {"kafka://broker.example:9092/fleet": topic.url}


@pytest.fixture
def dask(require):
    require("dask")


@pytest.fixture
def spark(require, tmp_path):
    """A session on this machine alone, which `getOrCreate` then finds."""
    require("pyspark")
    require(None, shutil.which("java"), "Spark needs Java")
    with local_session("local[1]") as session:
        # The JVM outlives a session, and would keep the folder of the first page that used it.
        hadoop = session._jvm.org.apache.hadoop.fs
        hadoop.FileSystem.get(session._jsc.hadoopConfiguration()).setWorkingDirectory(
            hadoop.Path(str(tmp_path))
        )
        yield


@pytest.fixture
def glosses(tmp_path):
    """A stand-in for WordNet's glosses: unit vectors around 20 topics."""
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(20, 384)).repeat(100, axis=0) + 0.7 * rng.normal(size=(2000, 384))
    np.save(tmp_path / "glosses.npy", (vectors / np.linalg.norm(vectors, axis=1)[:, None]).astype(np.float32))


@pytest.fixture
def documents(tmp_path, require):
    """A stand-in for two months of embedded texts. The last of 5 topics is new in the second."""
    pandas, rng = require("pandas"), np.random.default_rng(0)
    centres = rng.normal(size=(5, 384))
    for month, count in ("march", 4), ("april", 5):
        topics = np.arange(200) % count
        vectors = ((centres[topics] + 0.5 * rng.normal(size=(200, 384))) / 22).astype(np.float32)
        table = {"doc_id": range(200), "text": [f"on topic {n}" for n in topics], "embedding": list(vectors)}
        pandas.DataFrame(table).to_parquet(tmp_path / f"{month}.parquet")
    return {"--layout auto": "--layout auto --memory 2MiB", 'layout="auto"': 'layout="auto", max_bytes=2**21'}
