import pickle
import sqlite3
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from streamufl import InputError, MismatchError, Sketch
from streamufl.streams import Events, LogReader, LogWriter, Tracker, load_checkpoint, save_checkpoint
from streamufl.streams.live import keys
from streamufl.streams.storage.backlog import NEVER

RELEASED = Path(__file__).parents[1]
SECOND = 10**9


def feed(count, vehicles):
    """From integer arithmetic, which no library release can change. One in seven is a delete."""
    numbers = np.arange(count)
    points = np.column_stack([numbers * 7919 % 1009, numbers**2 % 997]) / 8
    weights = np.where(numbers % 7 == 3, -1.0, 1 + numbers % 2)
    return Events(
        points * (weights > 0)[:, None],
        weights,
        (numbers**2 // 7 % vehicles).astype(np.uint64),
        numbers * SECOND,
    )


def tracker(**options):
    return Tracker(Sketch(2, 5, max_bytes=1 << 15), keyed=True, resumable=True, **options)


def latest(events, since=-1):
    rows = [
        row
        for row in {key: row for row, key in enumerate(events.ids)}.values()
        if events.weights[row] > 0 and row > since
    ]
    sketch = tracker().sketch
    sketch.insert(events.points[rows], events.weights[rows], events.ids[rows])
    return sketch


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(keys, "PAGE_BYTES", 5000)


@pytest.mark.parametrize("vehicles", [50, 3000], ids=["in memory", "on disk"])
@pytest.mark.parametrize("window", [None, 700, timedelta(seconds=700)])
def test_the_latest_row_of_each_key_is_live_across_checkpoints(tmp_path, vehicles, window):
    events, current = feed(6000, vehicles), tracker(window=window)
    for start in range(0, 6000, 1500):
        list(current.feed(events[start : start + 1500]))
        assert current.sketch == latest(events[: start + 1500], start + 799 if window else -1)
        assert (current.window.keys._disk is not None) == (vehicles > 50)
        save_checkpoint(tmp_path / "state", current)
        load_checkpoint(tmp_path / "state").restore(current := tracker(window=window))
    with pytest.raises(MismatchError, match="keyed"):
        load_checkpoint(tmp_path / "state").restore(Tracker(current.sketch, window=window))


def test_repeats_change_nothing_even_when_they_come_late():
    events, rng, current = feed(6000, 3000), np.random.default_rng(0), tracker()
    repeats = rng.choice(6000, 300)
    order = np.append(np.arange(6000), repeats + rng.integers(1, 3000, 300)).argsort(kind="stable")
    list(current.run([events[np.append(np.arange(6000), repeats)[order]]]))
    assert current.sketch == latest(events)


def test_a_refused_row_leaves_its_key_as_it_was():
    current = tracker()
    with pytest.raises(InputError, match="row 1"):
        list(current.feed(Events(np.array([[1.0, 2], [1e99, 0]]), ids=np.zeros(2, np.uint64))))
    assert current.sketch.estimate().facilities.tolist() == [[1, 2]]


def test_a_skipped_row_leaves_its_key_no_point():
    current = tracker(reject=lambda *_: None)
    list(current.feed(Events(np.array([[1.0, 2], [3, 4], [1e99, 0]]), ids=np.array([0, 1, 0], np.uint64))))
    assert current.sketch.estimate().facilities.tolist() == [[3, 4]]


@pytest.mark.parametrize("window", [100, timedelta(seconds=100), None], ids=["events", "time", "end times"])
def test_keys_that_have_left_the_window_are_forgotten(tmp_path, window):
    events, current, sizes = feed(20_000, 1), tracker(window=window), []
    events = replace(events, ids=np.arange(20_000, dtype=np.uint64))
    events = events if window else replace(events, end_times=events.times + 100 * SECOND)
    for start in range(0, 20_000, 2000):
        for piece in range(start, start + 2000, 50):
            list(current.feed(events[piece : piece + 50]))
        ((on_disk,),) = current.window.keys._disk.execute("SELECT count(*) FROM keys")
        assert on_disk < 1000
        save_checkpoint(tmp_path / "state", current)
        sizes.append(sum(map(len, load_checkpoint(tmp_path / "state").keys)))
    assert sizes == [100] * 10
    assert current.sketch == latest(events, 19_899)


@pytest.mark.parametrize("window", [60, timedelta(seconds=60), None], ids=["events", "time", "end times"])
def test_forgetting_does_not_depend_on_batches_or_checkpoints(tmp_path, window):
    rng, events = np.random.default_rng(0), feed(3000, 400)
    events = (
        events if window else replace(events, end_times=events.times + (90 - np.arange(3000) % 80) * SECOND)
    )
    events = events[(np.arange(3000) + rng.integers(100, size=3000)).argsort()]
    whole, broken = tracker(window=window), tracker(window=window)
    for start in range(0, 3000, 500):
        list(whole.feed(events[start : start + 500]))
        for piece in range(start, start + 500, 50):
            list(broken.feed(events[piece : piece + 50]))
            save_checkpoint(tmp_path / "state", broken)
            load_checkpoint(tmp_path / "state").restore(broken := tracker(window=window))
        assert broken.sketch == whole.sketch


def test_a_full_disk_is_named_with_the_remedies(monkeypatch, tmp_path):
    def cramped(*arguments, connect=sqlite3.connect, **options):
        disk = connect(*arguments, **options)
        disk.execute("PRAGMA max_page_count = 5")
        return disk

    monkeypatch.setattr(sqlite3, "connect", cramped)
    monkeypatch.setenv("SQLITE_TMPDIR", str(tmp_path))
    with pytest.raises(OSError, match=r"temporary file cannot be written.*raise max_bytes") as failure:
        list(tracker().feed(feed(6000, 3000)))
    assert failure.value.filename == str(tmp_path)


def test_the_command_follows_a_fleet(cli):
    fleet = "op,fleet,van,lat,lon\nupdate,a,1,52,4\nupdate,b,1,52,4\n"
    fleet += "update,a,1,53,5\nupdate,a,2,1,1\ndelete,b,1\nupdate,a,2,,\n"
    for command in ("estimate -f 7", "solve -f 7", "record -o log -f 7"):
        assert (
            cli(f"{command} --json --geo --keyed --id-column fleet,van", stdin=fleet).reports[0]["points"]
            == 1
        )
    assert cli("replay log -f 7 --json").reports[0]["points"] == 1
    assert "keyed" in cli("record -o log --geo", stdin="id,lat,lon\n1,2,3\n", status=1).stderr


def test_version_2_files_open_and_go_on(tmp_path):
    events, folder = feed(200, 30), RELEASED / "version-2"
    load_checkpoint(folder / "keyed.checkpoint").restore(current := tracker(window=40))
    assert current.position.bookmark == {"topic": "orders", "offsets": {"0": 100}}
    (tmp_path / "log").write_bytes((folder / "keyed.ufl").read_bytes())
    with LogWriter(tmp_path / "log", keyed=True) as log:
        log.append(events[100:])
    list(current.run(current.unseen(LogReader(tmp_path / "log"))))
    assert current.sketch == latest(events, 159)


def test_a_version_3_checkpoint_opens_goes_on_and_merges():
    events, saved = feed(200, 30), load_checkpoint(RELEASED / "version-3" / "ends.checkpoint")
    events = replace(events, end_times=events.times + 40 * SECOND)
    assert (saved.version, saved.longest_span) == (3, 40 * SECOND)
    saved.restore(current := tracker())
    for rest in current.unseen([events]):
        list(current.feed(rest))
    assert current.sketch == latest(events, 159)
    assert current.sketch + saved.sketch == latest(events, 159) + latest(events[:100], 59)


def test_what_version_1_pickled_loads_and_goes_on():
    old = pickle.loads((RELEASED / "version-1" / "objects.pickle").read_bytes())
    current = old["tracker"]
    assert (current.sketch.points, old["estimate"].value, old["solution"].to_dict()["cost"]) == (2, 10, 10)
    assert old["estimate"] == current.sketch.estimate()
    assert (str(old["roles"]), old["log columns"].dim, len(old["events"][:1])) == ("coordinates x, y", 2, 1)
    list(current.feed(Events(np.array([[9.0, 9], [1, 1]]), np.array([-1.0, 1]))))
    assert current.sketch.points == 2
    current.window.advance(NEVER)
    assert current.sketch.points == 0
