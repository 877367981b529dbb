"""Following a table never makes the application's statements fail, and holds no log without need."""

import re
import shutil
import time
from contextlib import closing
from pathlib import Path

import pytest

from streamufl import InputError, Sketch
from streamufl.streams import Tracker, read_events, save_checkpoint
from tests.readers.servers.database import fresh, leftovers, sql

ROWS = "INSERT INTO orders (id, x, y) SELECT n, n, -n FROM generate_series(1, 10) n"
WRITES = ["UPDATE orders SET x = x + 1", "DELETE FROM orders WHERE id = (SELECT min(id) FROM orders)"]
KEYED = "CREATE TABLE orders (id int PRIMARY KEY, x float8, y float8)"
KEYLESS = "CREATE TABLE orders (id int NOT NULL, x float8, y float8)"
PARTS = " PARTITION BY RANGE (id); CREATE TABLE early PARTITION OF orders FOR VALUES FROM (0) TO (100)"
FULL = "ALTER TABLE orders REPLICA IDENTITY FULL"
STORED = "ALTER TABLE orders ADD label text GENERATED ALWAYS AS ('#' || id::text) STORED"
VIRTUAL = "ALTER TABLE orders ADD label text GENERATED ALWAYS AS ('#' || id::text) VIRTUAL"
INDEX = "CREATE UNIQUE INDEX i ON orders (id); ALTER TABLE orders REPLICA IDENTITY USING INDEX i"


def advice(refusal):
    return refusal.stderr.partition("run:")[2]


@pytest.fixture
def create(url):
    def run(*statements):
        if VIRTUAL in statements and sql(url, "SHOW server_version_num") < [("18",)]:
            pytest.skip("virtual columns came with PostgreSQL 18")
        sql(url, *statements, ROWS)

    return run


@pytest.mark.parametrize(
    "statements",
    [
        [KEYED.replace("KEY", "KEY DEFERRABLE")],
        [KEYLESS, INDEX, "DROP INDEX i"],
        [KEYED, INDEX, "DROP INDEX i"],
        [KEYED, "ALTER TABLE orders REPLICA IDENTITY NOTHING"],
        [KEYED + PARTS, "ALTER TABLE early REPLICA IDENTITY NOTHING"],
        [
            KEYED,
            "CREATE TABLE child (PRIMARY KEY (id)) INHERITS (orders)",
            "INSERT INTO child VALUES (5, 0, 0)",
        ],
        [KEYED, FULL, VIRTUAL],
    ],
    ids=["deferrable", "no index", "key, no index", "nothing", "a partition", "a child", "virtual"],
)
def test_a_table_that_publishing_would_harm_is_refused_with_the_remedy(url, create, resume, statements):
    create(*statements)
    refusal = resume(status=1)
    assert not leftovers(url)
    sql(url, *WRITES, advice(refusal))
    resume()
    sql(url, *WRITES)
    assert resume().sketch == fresh(url)


def test_a_refused_run_leaves_no_checkpoint_in_the_way(url, create, resume):
    create(KEYLESS)
    sql(url, advice(resume("--dim", "2", status=1)))
    assert not Path("run.checkpoint").exists()
    save_checkpoint("run.checkpoint", Tracker(Sketch(2, 5), resumable=True))  # As version 1.1 left one.
    assert resume("--dim", "2").sketch == fresh(url)


def test_a_virtual_column_needs_a_key(url, create, resume):
    create(KEYLESS, FULL, VIRTUAL)
    assert "Give it a primary key" in resume(status=1).stderr
    sql(url, *WRITES, "ALTER TABLE orders ADD PRIMARY KEY (id), REPLICA IDENTITY DEFAULT")
    assert resume().sketch == fresh(url)


def test_the_server_has_the_last_word_before_a_table_is_published(url, create, resume, monkeypatch):
    monkeypatch.setattr("streamufl.readers.servers.postgres.requirements.unidentified", lambda _: [])
    create(KEYLESS)
    assert "would make its updates fail" in resume(status=1).stderr
    assert not leftovers(url)


def test_a_stored_column_may_come_before_or_after_publishing(url, create, resume):
    create(KEYLESS, FULL, STORED)
    resume()
    sql(url, *WRITES, STORED.replace("label", "other"), *WRITES)
    assert resume().sketch == fresh(url)


def test_a_later_partition_is_not_published_unchecked(url, create, resume):
    create(KEYLESS + PARTS, "ALTER TABLE early REPLICA IDENTITY FULL")
    resume()
    sql(
        url, "CREATE TABLE late PARTITION OF orders DEFAULT", "INSERT INTO orders VALUES (200, 1, 1)", *WRITES
    )
    sql(url, advice(resume(status=1)))
    assert resume().sketch == fresh(url)


@pytest.mark.parametrize("change", ["DROP CONSTRAINT orders_pkey", "REPLICA IDENTITY NOTHING"])
def test_the_publication_goes_when_the_table_loses_its_identity(url, create, follow, resume, change):
    create(KEYED)
    resume()
    follower = follow(url)
    sql(url, f"ALTER TABLE orders {change}")
    with pytest.raises(InputError):
        follower.until(lambda _: False)
    resume(status=1)
    assert not leftovers(url)
    sql(url, *WRITES)


def test_a_snapshot_that_fails_or_is_closed_frees_its_lock(url, create):
    create(KEYED, "INSERT INTO orders VALUES (0, 0, NULL)")
    with pytest.raises(InputError) as refusal:  # Which keeps the reader's frames alive.
        list(read_events(url, table="orders"))
    with closing(read_events(url, table="orders", skip_bad=True)) as reader:
        assert len(next(filter(len, reader))) == 10
    sql(url, "DROP TABLE orders")
    assert "y is empty" in str(refusal.value)


def test_a_run_without_a_checkpoint_lets_go_of_the_log(url, create, follow):
    create(KEYED)
    follower = follow(url)
    filler = "CREATE TABLE other AS SELECT repeat('x', 1000) FROM generate_series(1, 5000)"
    ((written,),) = sql(url, filler, "SELECT pg_current_wal_lsn()")
    # The server notes where decoding could restart every 15 seconds, or at a checkpoint.
    is_free = ["CHECKPOINT", f"SELECT restart_lsn >= '{written}' FROM pg_replication_slots"]
    follower.until(lambda _: time.sleep(0.1) or sql(url, *is_free) == [(True,)])


def test_a_checkpoint_keeps_its_slot_when_it_or_its_host_is_renamed(url, create, resume, monkeypatch):
    create(KEYED)
    resume()
    before = leftovers(url)
    Path("run.checkpoint").rename("moved")
    monkeypatch.setattr("platform.node", lambda: "another-container")
    sql(url, *WRITES)
    said = resume(path="moved")
    assert (said.sketch, leftovers(url), "afresh" in said.stderr) == (fresh(url), before, False)
    sql(url, "ALTER TABLE orders ALTER x TYPE real")
    assert (resume(path="moved").sketch, len(leftovers(url))) == (fresh(url), 2)


def test_copies_of_a_checkpoint_part_ways(url, create, resume):
    create(KEYED)
    resume()
    shutil.copy("run.checkpoint", "copy")
    for path in ["run.checkpoint", "copy"] * 2:
        sql(url, *WRITES)
        assert (said := resume(path=path)).sketch == fresh(url)
    assert "afresh" not in said.stderr


def test_the_slot_of_a_lost_checkpoint_or_a_dropped_table_is_named(url, create, resume):
    create(KEYED)
    resume(path="lost")
    sql(url, re.search(r"If that checkpoint is gone, run: (.*)", resume().stderr)[1], "DROP TABLE orders")
    sql(url, advice(resume(status=1)))
    assert not leftovers(url)


def test_the_advice_on_amazon_rds_uses_its_role(url, create, resume):
    create(
        KEYED, "CREATE ROLE rds_replication", "CREATE ROLE master LOGIN", "ALTER TABLE orders OWNER TO master"
    )
    try:
        fixes = advice(resume(status=1, address=url.replace("postgres@", "master@")))
    finally:
        sql(url, "DROP ROLE rds_replication")
    assert "GRANT rds_replication TO master;" in fixes
    assert "ALTER" not in fixes
