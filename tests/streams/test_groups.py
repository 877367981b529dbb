"""Each group's sketch against a tracker that sees only that group's rows, or against the live rows."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from streamufl import InputError, MismatchError, Sketch
from streamufl.events import Events, GroupKeys
from streamufl.streams import Tracker, groups, load_checkpoint, save_checkpoint
from streamufl.streams.flow import in_pieces, in_time_order
from streamufl.streams.groups import Groups, GroupTracker, Limits
from streamufl.streams.live.births import Births

KEYS = [("a",), ("b",), ("c",), ("10",), ("9",)]
MINUTE = timedelta(minutes=1)


def new_sketch(layout="grid"):
    return Sketch(2, 5.0, max_bytes=1 << 17, layout=layout)


def tracker(layout="grid", limits=groups.NO_LIMITS, **arguments):
    return GroupTracker(Groups(new_sketch(layout), ["city"], limits), resumable=True, **arguments)


def stream(count=400):
    """One event a second on few places, which the groups share. A quarter delete an earlier insert."""
    rng = np.random.default_rng(0)
    points, codes = rng.integers(0, 4, (count, 2)) * 9.0, rng.integers(0, len(KEYS), count)
    weights = np.ones(count)
    for row in range(23, count, 4):
        points[row], codes[row], weights[row] = points[row - 21], codes[row - 21], -1
    return Events(points, weights, times=np.arange(count) * 10**9, groups=GroupKeys(KEYS, codes))


def sketches(run):
    return {part.key["city"]: part.sketch.to_bytes() for part in run.parts()}


@pytest.mark.parametrize("waiting", [1, 1 << 20])
@pytest.mark.parametrize(
    ("layout", "window"), [("grid", None), ("grid", MINUTE), ("classic", MINUTE / 6), ("compact", MINUTE)]
)
def test_each_group_has_the_bytes_of_its_own_run(layout, window, waiting, monkeypatch):
    monkeypatch.setattr(groups, "WAITING_BYTES", waiting)
    events, run = stream(), tracker(layout, window=window, every=2 * MINUTE)
    for moment in run.run(in_time_order(in_pieces([events], 37))):
        due = {}
        for code, (city,) in enumerate(KEYS):
            own = Tracker(new_sketch(layout), window=window)
            list(own.feed(events[: moment.events][events.groups.codes[: moment.events] == code]))
            list(own.run_on(moment.time))
            due |= {city: own.sketch.to_bytes()} if own.sketch.points else {}
        assert sketches(run) == due
    assert list(sketches(run)) == [city for city in ("9", "10", "a", "b", "c") if city in due]


@pytest.mark.parametrize("window", [None, 30])
def test_a_key_moves_between_groups_across_a_checkpoint(window, tmp_path):
    events = replace(stream(), ids=np.arange(400, dtype=np.uint64) % 47)
    first, second = (tracker(keyed=True, window=window) for _ in range(2))
    list(first.feed(events[:390]))
    save_checkpoint(tmp_path / "run", first)
    load_checkpoint(tmp_path / "run").restore(second)
    list(second.run(second.unseen([events])))
    latest, due = events[-(window or 47) :], {}
    for code, (city,) in enumerate(KEYS):
        if len(live := latest[(latest.groups.codes == code) & (latest.weights > 0)]):
            (due_sketch := new_sketch()).insert(live.points)
            due[city] = due_sketch.to_bytes()
    assert sketches(second) == due


def test_a_checkpoint_notices_other_groups(tmp_path):
    events, first, second = stream(), tracker(), tracker()
    list(first.feed(events))
    save_checkpoint(tmp_path / "run", first)
    with pytest.raises(MismatchError, match="made with by city, but this run has None"):
        load_checkpoint(tmp_path / "run").restore(Tracker(new_sketch()))
    load_checkpoint(tmp_path / "run").restore(second)
    assert [part[2:4] for part in second.parts()] == [part[2:4] for part in first.parts()]
    with pytest.raises(MismatchError, match="not those that the checkpoint counted"):
        list(second.unseen([replace(events, groups=GroupKeys(KEYS[::-1], events.groups.codes))]))


def test_single_precision_vectors_with_weights_and_ids():
    rng, template = (
        np.random.default_rng(0),
        Sketch(100, 1.0, max_bytes=1 << 19, layout="auto", normalize=True),
    )
    points, codes = rng.normal(size=(90, 100)).astype(np.float32), np.arange(90) % 2
    events = Events(points, 1.0 + codes, np.arange(90, dtype=np.uint64), groups=GroupKeys(KEYS, codes))
    for window in (None, 100):
        run = GroupTracker(Groups(template, ["city"]), window=window)
        list(run.run(in_pieces([events], 40)))
        (due := template.copy()).insert(points[1::2], 2, events.ids[1::2])
        assert sketches(run)["b"] == due.to_bytes()


def test_a_refused_row_spoils_no_group():
    events, refused = stream(20), []
    events.points[7] = np.inf
    run, clean = tracker(reject=lambda events, row, reason: refused.append(reason)), tracker()
    list(run.feed(events))
    list(clean.feed(events[np.arange(20) != 7]))
    assert len(refused) == 1 and sketches(run) == sketches(clean)


def test_groups_that_a_window_has_emptied_do_not_count_against_the_limit():
    keys = GroupKeys([(str(n),) for n in range(400)], np.arange(400))
    events = replace(stream(), weights=None, groups=keys)
    run = tracker(limits=Limits(max_groups=20), window=10)
    list(run.run(in_pieces([events], 5)))
    assert list(sketches(run)) == list(map(str, range(390, 400)))
    run = tracker(limits=Limits(max_groups=20))
    with pytest.raises(InputError, match="by='city' makes more than 20 groups"):
        list(run.run(in_pieces([events], 5)))
    assert run.position.events == len(run.parts()) == 20


def test_the_memory_stops_growing_one_sketch_beyond_its_limit():
    run = tracker(limits=Limits(total_memory=200_000))
    list(run.feed(replace(stream(20_000), weights=None)))
    with pytest.raises(InputError, match=r"5 groups, of up to 0.125 MiB each, have outgrown .* total_memory"):
        run.parts()
    assert run.groups._sketch_bytes <= 200_000 + (1 << 17)


def test_a_delete_is_born_with_the_earliest_copies_that_are_still_live():
    def born(births, weights, times):
        events = Events(np.zeros((len(times), 1)), np.array(weights, float), times=np.array(times))
        _, shares, moments, strays = births.match(events)
        return list(zip(shares.tolist(), moments.tolist(), strict=True)), strays.tolist()

    births = Births()
    born(births, [2, 3], [10, 20])
    assert born(births, [-3, -4], [30, 40]) == ([(-2, 10), (-1, 20), (-2, 20), (-2, 40)], [1])
    for is_in_order in (False, True):
        births = Births(15, is_in_order)
        born(births, [1, 1], [10, 20])
        assert born(births, [-1, 1], [25, 30]) == ([(-1, 20), (1, 30)], [])
    born(births, [0], [99])
    born(births, [-1], [200])
    assert not births._copies
