import json
import re

import numpy as np
import pytest

from streamufl import InputError, Sketch
from tests.readers.servers.database import FLAGS, fresh, leftovers, sql


def workload(url, rng, transactions):
    for _ in range(transactions):
        changes = []
        for kind, key, x, y in rng.integers([5, 300, 1000, 1000], size=(rng.integers(1, 30), 4)).tolist():
            place = "NULL, NULL" if x < 50 else f"{x / 7}, {y / 8}"
            changes.append(
                [
                    f"INSERT INTO orders VALUES ({key}, {place}) ON CONFLICT DO NOTHING",
                    f"INSERT INTO orders VALUES ({key + 300}, {place}) ON CONFLICT DO NOTHING",
                    f"UPDATE orders SET (x, y) = ({place}) WHERE id % 100 = {key % 100}",
                    f"UPDATE orders SET id = (SELECT max(id) + 1 FROM orders) WHERE id = {key}",
                    f"DELETE FROM orders WHERE id = {key}",
                ][kind]
            )
        sql(url, "BEGIN", *changes, "ROLLBACK" if rng.random() < 0.2 else "COMMIT")


def test_ten_kills_and_a_restart_end_with_the_bytes_of_the_table(postgres, url, following, tmp_path):
    rng, events = np.random.default_rng(0), 0
    sql(url, "CREATE TABLE orders (id int PRIMARY KEY, x float8, y numeric(9, 3))")
    for turn in range(10):
        workload(url, rng, 3)
        with following(url, *FLAGS) as until:
            events = until(lambda saved, before=events: saved.position.events > before).position.events
            if turn == 3:
                sql(url, "BEGIN", "TRUNCATE orders", "INSERT INTO orders VALUES (1, 2, 3)", "COMMIT")
            if turn in (5, 7):
                postgres.control("restart", "fast" if turn == 5 else "immediate")
                workload(url, rng, 3)
                events = until(lambda saved: saved.sketch == fresh(url)).position.events
            workload(url, rng, 5)
    with following(url, *FLAGS) as until:
        until(lambda saved: saved.sketch == fresh(url))
    said = (tmp_path / "errors").read_text()
    assert "read afresh" not in said
    sql(url, "SELECT pg_sleep(0.5)", re.search(r"run: (SELECT.*)", said)[1])
    assert not leftovers(url)


def test_a_run_without_a_checkpoint_leaves_nothing(url, cli, follow):
    sql(
        url,
        'CREATE TABLE "My; Orders" (id int PRIMARY KEY, x real, y real)',
        'INSERT INTO "My; Orders" VALUES (1, 0, 0), (2, 3, 4)',
    )
    assert json.loads(cli("estimate -f 10 --json --table", "My; Orders", url).stdout)["value"] == 15
    follower = follow(url, table="My; Orders")
    assert len(leftovers(url)) == 2
    follower.reader.close()
    assert not leftovers(url)


def test_no_report_shows_half_a_transaction(url, follow):
    sql(url, "CREATE TABLE orders (id serial PRIMARY KEY, x float8, y float8)")
    follower = follow(url, every=3)
    sql(
        url,
        *(f"INSERT INTO orders (x, y) SELECT n, n FROM generate_series(1, {n}) n" for n in (10, 12_000, 10)),
    )
    follower.reaches(fresh(url))
    assert follower.reports == [10, 12_010, 12_020]


def test_full_identity_without_a_key_and_an_added_weight(url, follow):
    sql(url, "CREATE TABLE orders (x float8, y float8)", "INSERT INTO orders VALUES (1, 1), (1, 1), (2, 2)")
    with pytest.raises(InputError, match="REPLICA IDENTITY FULL") as refusal:
        follow(url)
    assert not leftovers(url)
    sql(url, str(refusal.value).partition("run:")[2])
    follower = follow(url)
    sql(
        url,
        "ALTER TABLE orders ADD weight int DEFAULT 2",
        "DELETE FROM orders WHERE x = 2",
        "UPDATE orders SET y = 7",
    )
    follower.reaches(fresh(url, "SELECT 0, x, y FROM orders", ids=False))


def test_partitions_that_are_moved_between_truncated_and_detached(url, follow):
    sql(
        url,
        "CREATE TABLE orders (id int PRIMARY KEY, x float8, y float8) PARTITION BY RANGE (id)",
        *(
            f"CREATE TABLE part{n} PARTITION OF orders FOR VALUES FROM ({n}0) TO ({n + 1}0)"
            for n in (1, 2, 3)
        ),
        "INSERT INTO orders SELECT n, n, -n FROM generate_series(10, 35) n",
    )
    follower = follow(url)
    for change in (
        "UPDATE orders SET id = 39 WHERE id = 11",
        "TRUNCATE part1",
        "ALTER TABLE orders DETACH PARTITION part2",
        "TRUNCATE orders",
    ):
        sql(url, change)
        follower.reaches(fresh(url))


@pytest.mark.parametrize("identity", ["DEFAULT", "FULL"])
@pytest.mark.parametrize("kind", ["float8[]", "vector(1000)"])
def test_toasted_vectors_that_an_update_leaves_alone(url, follow, require, identity, kind):
    if kind.startswith("vector"):
        require(None, sql(url, "SELECT 1 FROM pg_available_extensions WHERE name = 'vector'"), "no pgvector")
        sql(url, "CREATE EXTENSION vector")
    vectors = np.random.default_rng(0).integers(10**6, size=(3, 1000))
    sql(
        url,
        f"CREATE TABLE orders (id int PRIMARY KEY, note text, embedding {kind})",
        f"ALTER TABLE orders REPLICA IDENTITY {identity}, ALTER embedding SET STORAGE EXTERNAL",
        *(f"INSERT INTO orders VALUES ({n}, '', ARRAY{vector})" for n, vector in enumerate(vectors.tolist())),
    )
    follower = follow(url, dim=1000)
    sql(
        url,
        "UPDATE orders SET note = 'seen'",
        "UPDATE orders SET id = 7 WHERE id = 1",
        "DELETE FROM orders WHERE id = 2",
    )
    due = Sketch(**follower.tracker.sketch.settings)
    due.insert(vectors[:2], ids=[0, 7])
    follower.reaches(due)


@pytest.mark.parametrize(
    ("kind", "value", "columns"),
    [
        ("point", "(4.9, 52.4)", "at.y,at.x"),
        ("geometry(Point, 4326)", "SRID=4326;POINT(4.9 52.4)", None),
        ("geography", "POINT(4.9 52.4)", None),
    ],
)
def test_places_in_a_table_that_starts_empty(url, follow, require, kind, value, columns):
    if kind != "point":
        require(None, sql(url, "SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'"), "no PostGIS")
        sql(url, "CREATE EXTENSION postgis")
    sql(url, f"CREATE TABLE orders (id int PRIMARY KEY, floors int, at {kind})")
    follower = follow(url, geo=True, columns=columns)
    sql(url, f"INSERT INTO orders VALUES (1, 3, NULL), (2, 3, '{value}')")
    follower.until(lambda sketch: sketch.points)
    assert follower.tracker.sketch.estimate().facilities.tolist() == [pytest.approx([52.4, 4.9])]


def test_the_advice_on_privileges_works(url, follow):
    sql(
        url,
        "CREATE TABLE orders (id int PRIMARY KEY, x real, y real)",
        "CREATE ROLE clerk LOGIN",
        "CREATE ROLE shop",
        "ALTER TABLE orders OWNER TO shop",
    )
    clerk = url.replace("postgres@", "clerk:hunter2@")
    for _ in range(2):
        with pytest.raises(InputError, match="run:") as refusal:
            follow(clerk)
        assert "hunter2" not in str(refusal.value)
        sql(url, str(refusal.value).partition("run:")[2])
    assert "hunter2" not in str(follow(clerk).notes)


@pytest.mark.parametrize(
    "rest",
    ["me:hunter2%zz@{}/db", "me:hunter2@{}/nothing", "{}/nothing?password=hunter2", "me:hunter2@{}/db?bad=1"],
)
def test_a_password_reaches_no_message(postgres, cli, rest):
    refused = cli(
        "estimate -f 1 --table t postgresql://" + rest.format(f"127.0.0.1:{postgres.port}"), status=1
    )
    assert "hunter2" not in refused.output
    assert f"127.0.0.1:{postgres.port}" in refused.output


@pytest.mark.parametrize("key", ["PRIMARY KEY", ""])
def test_rows_change_groups_and_leave_by_a_condition(url, cli, key):
    def points():
        line = "estimate -f 5 --table vans --by depot --where state=free --checkpoint run --json"
        return {report["group"]["depot"]: report["points"] for report in cli(line, url).reports}

    sql(
        url,
        f"CREATE TABLE vans (id int {key}, x real, y real, depot text, state text)",
        f"ALTER TABLE vans REPLICA IDENTITY {'DEFAULT' if key else 'FULL'}",
        "INSERT INTO vans SELECT n, n, n, 'north', 'free' FROM generate_series(1, 5) n",
    )
    assert points() == {"north": 5}
    sql(
        url,
        "UPDATE vans SET depot = 'south' WHERE id = 1",
        "DELETE FROM vans WHERE id = 2",
        "UPDATE vans SET state = 'busy' WHERE id = 3",
    )
    assert points() == {"north": 2, "south": 1}
    assert cli("estimate run --json").reports[0]["points"] == 3
