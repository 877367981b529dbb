"""A run that goes on from a PostgreSQL checkpoint ends with the table, or stops and says why."""

import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from streamufl import InputError
from tests.readers.servers.database import fresh, leftovers, sql

KEYED = "CREATE TABLE orders (id int PRIMARY KEY, x float8, y float8)"
KEYLESS = "CREATE TABLE orders (id int, x float8, y float8); ALTER TABLE orders REPLICA IDENTITY FULL"
GOOD = "SELECT id, x, y FROM orders WHERE x <> 'NaN' AND y IS NOT NULL"


def rows(first, last):
    return f"INSERT INTO orders (id, x, y) SELECT n, n, -2 * n FROM generate_series({first}, {last}) n"


@pytest.mark.parametrize("table", [KEYED, KEYLESS], ids=["keyed", "keyless"])
def test_a_bad_row_stops_each_run_until_it_is_mended(url, resume, table):
    sql(url, table, rows(1, 2))
    resume()
    sql(url, rows(3, 3), "INSERT INTO orders VALUES (4, 9, NULL)", rows(5, 104))
    for _ in range(2):
        assert re.search(r"the row with id = '4'.*: y is empty", resume(status=1).stderr)
    sql(url, "UPDATE orders SET y = 1 WHERE id = 4")
    said = resume()
    assert (said.sketch.points, said.sketch, "afresh" in said.stderr) == (104, fresh(url), False)


@pytest.mark.parametrize("table", [KEYED, KEYLESS], ids=["keyed", "keyless"])
@pytest.mark.parametrize("bad", ["x = 'NaN'", "y = NULL", "x = 1e300"])
def test_a_skipped_update_takes_the_row_from_its_old_place(url, resume, table, bad):
    sql(url, table, rows(1, 3))
    resume()
    sql(url, f"UPDATE orders SET {bad} WHERE id = 2")
    assert resume("--skip-bad").sketch == fresh(url, f"{GOOD} AND id <> 2")
    sql(url, "UPDATE orders SET x = 7, y = 7")
    assert resume("--skip-bad").sketch == fresh(url)


SWAP = "ALTER TABLE orders RENAME x TO z; ALTER TABLE orders RENAME y TO x; ALTER TABLE orders RENAME z TO y"
SILENT_CHANGES = {
    "ALTER TABLE orders ALTER x TYPE float8 USING x * 100": "a column in use",
    "ALTER TABLE orders ALTER id TYPE int USING id + 1": "key|a column in use",
    f"{SWAP}; UPDATE orders SET x = 0 WHERE id = 1; {SWAP}": "a column in use",
    "ALTER TABLE orders DROP y, ADD y float8 DEFAULT 3": "a column in use|other columns",
    f"ALTER TABLE orders RENAME TO old; {KEYED}; {rows(1, 4)}": "another table",
}


def test_changes_that_replication_is_silent_about(url, resume, follow):
    sql(url, KEYED, rows(1, 10))
    resume()
    follower = follow(url)
    for change, reason in SILENT_CHANGES.items():
        sql(url, change)
        said = resume()
        assert said.sketch == fresh(url), change
        assert re.search(f"({reason}).*so the table is read afresh", said.stderr)
        follower.reaches(fresh(url))
    sql(url, SWAP)
    follower.reaches(fresh(url))
    assert resume("--columns", "x,y").sketch == fresh(url)
    assert resume("--columns", "y,x").sketch == fresh(url, "SELECT id, y, x FROM orders")


def test_maintenance_and_unrelated_columns_need_no_fresh_read(url, resume):
    sql(url, KEYED, "ALTER TABLE orders ADD note text", rows(1, 10))
    resume()
    sql(url, "VACUUM FULL", "ALTER TABLE orders DROP note, ADD z real DEFAULT random()", rows(11, 12))
    said = resume()
    assert (said.sketch, "afresh" in said.stderr) == (fresh(url), False)


def test_a_deferrable_key_is_no_key(url, resume):
    sql(url, KEYED.replace("KEY", "KEY DEFERRABLE"), "ALTER TABLE orders REPLICA IDENTITY FULL", rows(1, 10))
    resume()
    sql(url, "UPDATE orders SET id = id + 1")
    assert resume().sketch == fresh(url)


def test_an_identity_that_changed_and_changed_back(url, resume):
    sql(
        url,
        KEYLESS,
        "ALTER TABLE orders ALTER id SET NOT NULL",
        "CREATE UNIQUE INDEX i ON orders (id)",
        rows(1, 9),
    )
    resume()
    identity = "ALTER TABLE orders REPLICA IDENTITY"
    sql(url, f"{identity} USING INDEX i", "UPDATE orders SET x = 0", f"{identity} FULL")
    assert resume().sketch == fresh(url)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("text", ["7", "7.0", "a", "a ", "", " ", "07"]),
        ("numeric", ["0", str(2**64), "-1", str(2**64 - 1), "1.5"]),
        ("bytea", ["a", "a ", ""]),
    ],
)
def test_keys_are_the_same_only_if_they_are_equal(url, resume, kind, keys):
    values = ", ".join(f"('{key}', {n}, 0)" for n, key in enumerate(keys))
    sql(url, KEYED.replace("int", kind), f"INSERT INTO orders VALUES {values}")
    assert resume().sketch.points == len(keys)
    sql(url, "UPDATE orders SET y = 1", f"DELETE FROM orders WHERE id = '{keys[1]}'")
    assert resume().sketch.points == len(keys) - 1


@pytest.mark.parametrize(
    "flaw",
    [
        "ALTER PUBLICATION mine SET TABLE orders (id)",
        "ALTER PUBLICATION mine SET TABLE orders WHERE (id < 5)",
        "ALTER PUBLICATION mine SET (publish = 'insert')",
        "DROP PUBLICATION mine",
    ],
)
def test_a_publication_that_stops_sending_all(url, resume, follow, flaw):
    sql(url, KEYED, rows(1, 10), "CREATE PUBLICATION mine FOR TABLE orders")
    resume(address=(address := f"{url}?publication=mine"))
    follower = follow(address)
    sql(url, flaw, rows(11, 12), "DELETE FROM orders WHERE id = 7")
    with pytest.raises(InputError, match="the publication mine"):
        follower.until(lambda _: False)
    refusal = resume(status=1, address=address).stderr
    sql(url, refusal.partition("run:")[2])
    name = re.search(r'CREATE PUBLICATION "(\w+)"', refusal)[1]
    assert resume(address=f"{url}?publication={name}").sketch == fresh(url)


def test_a_publication_that_was_narrowed_for_a_while(url, resume):
    sql(url, KEYED, rows(1, 10), "CREATE PUBLICATION mine FOR ALL TABLES")
    resume(address=(address := f"{url}?publication=mine"))
    publish = "ALTER PUBLICATION mine SET (publish = 'insert{}')".format
    sql(url, publish(""), "DELETE FROM orders WHERE id > 3", publish(", update, delete, truncate"))
    assert resume(address=address).sketch == fresh(url)


@pytest.mark.parametrize("filler", [0, 5000], ids=["a shorter log", "a longer log"])
def test_a_server_that_was_restored_from_a_copy_of_its_disk(postgres, url, resume, filler):
    sql(url, KEYED, rows(1, 3))
    resume()
    restore = postgres.restoring()
    sql(url, rows(4, 300))
    assert resume().sketch.points == 300
    restore()
    sql(url, f"CREATE TABLE other AS SELECT generate_series(1, {filler})", rows(1001, 1003))
    said = resume()
    assert (said.sketch, "as after a restore" in said.stderr) == (fresh(url), True)


def test_a_slot_that_lags_its_checkpoint_sends_nothing_twice(url, resume, monkeypatch):
    sql(url, KEYLESS, rows(1, 3))
    resume()
    monkeypatch.setattr("streamufl.readers.servers.postgres.slots.Slot.advance", lambda *_: None)
    monkeypatch.setattr("streamufl.readers.servers.postgres.pgoutput.Replication.confirm", lambda *_: None)
    for change in (rows(4, 6), "CREATE TABLE other ()", "DROP TABLE other", rows(7, 9)):
        sql(url, change)
        said = resume()
        assert (said.sketch, "afresh" in said.stderr) == (fresh(url), False)


def test_a_checkpoint_of_version_1_1_is_read_afresh_once(url, resume):
    shutil.copy(Path(__file__).parent / "version-2" / "postgres.checkpoint", "run.checkpoint")
    sql(url, KEYED.replace("int", "text"), "INSERT INTO orders VALUES ('7', 1, 1), ('7.0', 2, 2)")
    assert "version 1.1" in resume().stderr
    said = resume()
    assert (said.sketch.points, "afresh" in said.stderr) == (2, False)


def test_a_window_by_a_timestamp_column(url, resume):
    sql(url, KEYED, "ALTER TABLE orders ADD at timestamptz DEFAULT '2026-01-02'", rows(1, 3))
    assert "dates are" not in resume(*(flags := ["--window", "1d", "--time-column", "at"])).stderr
    sql(url, "UPDATE orders SET at = '2026-01-04' WHERE id = 2")
    assert resume(*flags).sketch == fresh(url, f"{GOOD} AND id = 2")


def test_until_would_lose_changes(url, resume):
    sql(url, KEYED, "ALTER TABLE orders ADD at timestamptz")
    assert "only one of" in resume("--until", "2026-01-01", "--time-column", "at", status=2).stderr


IDENTITIES = {
    "default": "ADD PRIMARY KEY (id)",
    "full": "ADD PRIMARY KEY (id), REPLICA IDENTITY FULL",
    "index": "ADD CONSTRAINT one UNIQUE (id); ALTER TABLE orders REPLICA IDENTITY USING INDEX one",
    "nothing": "ADD PRIMARY KEY (id), REPLICA IDENTITY NOTHING",
    "deferrable": "ADD PRIMARY KEY (id) DEFERRABLE",
    "keyless": "REPLICA IDENTITY DEFAULT",
}


def statements(rng):
    """What an application might run, with the odds."""
    name = f"note_{rng.integers(10**9)}"
    key, x, y = rng.integers(1, 1000, 3).tolist()
    some = f"WHERE id % 7 = {key % 7}"
    return {
        f"INSERT INTO orders (x, y) SELECT {x} + n / 8.0, {y} FROM generate_series(1, 9) n": 6,
        f"UPDATE orders SET x = {x / 7}, y = {y} {some}": 4,
        f"UPDATE orders SET id = DEFAULT {some}": 2,
        f"DELETE FROM orders {some}": 2,
        f"UPDATE orders SET x = NULL, y = NULL {some}": 1,
        f"INSERT INTO orders (x, y) VALUES ({x}, NULL)": 1,
        f"UPDATE orders SET x = 'NaN' {some}": 1,
        f"ALTER TABLE orders ADD {name} text DEFAULT 'a'": 0.4,
        f"ALTER TABLE orders ADD {name} text GENERATED ALWAYS AS ('#' || id::text) STORED": 0.4,
        "ALTER TABLE orders ALTER x TYPE float8 USING x * 2": 0.4,
        SWAP: 0.4,
        "TRUNCATE orders": 0.3,
    }


def work(url, rng, transactions):
    for _ in range(transactions):
        chosen = []
        for _ in range(rng.integers(1, 4)):
            odds = statements(rng)
            chosen.append(str(rng.choice(list(odds), p=np.array([*odds.values()]) / sum(odds.values()))))
        sql(url, "BEGIN", *chosen, "ROLLBACK" if rng.random() < 0.15 else "COMMIT")


@pytest.mark.parametrize("identity", IDENTITIES)
@pytest.mark.parametrize("seed", range(int(os.environ.get("STREAMUFL_WORKLOAD_SEEDS", 1))))
def test_a_random_workload_never_fails_and_each_answer_is_the_table(url, resume, identity, seed):
    """Each turn's first run has the application beside it, and its later ones must end with the table."""
    rng = np.random.default_rng([seed, list(IDENTITIES).index(identity)])
    sql(
        url,
        "CREATE TABLE orders (id serial, x float8, y float8)",
        f"ALTER TABLE orders {IDENTITIES[identity]}",
    )
    for _ in range(6):
        flags = ["--columns", "x,y", *["--skip-bad"] * (rng.random() < 0.3)]
        with ThreadPoolExecutor(1) as application:
            working = application.submit(work, url, rng, 6)
            resume(*flags, status=None)
            working.result()
        if (said := resume(*flags, status=None)).exit_code and "yet; run:" in said.stderr:
            sql(url, said.stderr.partition("yet; run:")[2])
            said = resume(*flags, status=None)
        if said.exit_code:
            assert "the row with" in said.stderr
            sql(url, "UPDATE orders SET x = 1, y = 1 WHERE 'NaN' IN (x, y) OR (x IS NULL) <> (y IS NULL)")
            said = resume(*flags)
        assert said.sketch == fresh(url, f"{GOOD} AND y <> 'NaN'"), said.stderr
    assert len(leftovers(url)) == 2


def test_a_rewrite_between_the_slot_and_the_snapshot_loses_no_row(url, resume, monkeypatch):
    from streamufl.readers.servers.postgres.slots import Slot

    rewrites = ["ALTER TABLE orders ADD twice int GENERATED ALWAYS AS (2 * id) STORED"]

    def create_and_rewrite(slot, stream, create=Slot.create):
        made = create(slot, stream)
        if rewrites:
            sql(url, rewrites.pop())
        return made

    sql(
        url,
        "CREATE TABLE orders (id int PRIMARY KEY, x float8, y float8)",
        "INSERT INTO orders VALUES (1, 2, 3)",
    )
    monkeypatch.setattr(Slot, "create", create_and_rewrite)
    assert resume("--columns", "x,y").sketch == fresh(url)
