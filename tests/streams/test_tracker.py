"""Windows and reports, against a plain model that replays the whole stream for every report."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from streamufl import InputError, Sketch
from streamufl.streams import Events, Tracker, load_checkpoint, save_checkpoint
from streamufl.streams.flow import Tick
from streamufl.streams.storage import backlog
from streamufl.streams.tracker import MAX_QUIET_REPORTS

SECOND = 10**9


def seconds(count):
    return timedelta(seconds=count)


def new_sketch(**settings):
    return Sketch(1, 5.0, max_bytes=1 << 16, **settings)


def stream(points, weights=None, times=None, ends=None):
    scaled = (None if column is None else np.array(column) * SECOND for column in (times, ends))
    return Events(np.array(points, float)[:, None], weights and np.array(weights, float), None, *scaled)


def random_stream(seed, *, deletes, spans):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.integers(3, size=80))
    weights = random.integers(1, 4, 80) * np.where(random.random(80) < 0.3 * deletes, -1, 1)
    ends = times + random.integers(-2, 25, 80) if spans else None
    return stream(random.integers(6, size=80), weights.tolist(), times, ends)


def cut_up(events, seed):
    cuts = [0, *np.unique(np.random.default_rng(seed).integers(1, len(events), 8)), len(events)]
    return [events[start:stop] for start, stop in pairwise(cuts)]


def model(events, moment, window):
    """The sketch of what is live at a report."""
    by_count = isinstance(window, int)
    copies = []
    for i in range(moment.events):
        point, weight, now = (
            events.points[i, 0],
            events.weights[i],
            i + 1 if by_count else events.times[i] // SECOND,
        )
        expiry = now + (window if by_count else window.total_seconds() if window else np.inf)
        if events.end_times is not None:
            expiry = min(expiry, events.end_times[i] // SECOND)
        copies = sorted(copy for copy in copies if copy[0] > now)
        for _ in range(int(-weight)):
            matches = [copy for copy in copies if copy[1] == point]
            if events.end_times is not None:
                matches.sort(key=lambda copy: copy[0] != events.end_times[i] // SECOND)
            if matches:
                copies.remove(matches[0])
        copies += [(expiry, point)] * int(weight)
    now = moment.events if by_count else moment.time.timestamp()
    sketch = new_sketch()
    sketch.insert(np.array([point for expiry, point in copies if expiry > now]).reshape(-1, 1))
    return sketch


WINDOWS = [(9, False), (seconds(11), False), (None, True), (seconds(11), True)]


@pytest.mark.parametrize("every", [7, seconds(5)])
@pytest.mark.parametrize("deletes", [False, True])
@pytest.mark.parametrize(("window", "spans"), WINDOWS)
def test_every_report_sees_exactly_the_live_points(monkeypatch, window, spans, deletes, every):
    monkeypatch.setattr(backlog, "MEMORY_BYTES", 300)
    for seed in range(3):
        events = random_stream(seed, deletes=deletes, spans=spans)
        tracker = Tracker(new_sketch(), window=window, every=every)
        moments = []
        for moment in tracker.run(cut_up(events, seed)):
            assert tracker.sketch == model(events, moment, window)
            moments.append(moment)
        assert len(moments) > 10
        assert moments == list(Tracker(new_sketch(), window=window, every=every).run([events]))


@pytest.mark.parametrize("every", [7, seconds(5)])
@pytest.mark.parametrize(("window", "spans"), WINDOWS)
def test_a_run_resumed_at_every_report_gives_the_same_reports(tmp_path, window, spans, every):
    events = random_stream(5, deletes=True, spans=spans)

    def new_tracker():
        return Tracker(new_sketch(), window=window, every=every, resumable=True)

    unbroken = new_tracker()
    expected = [(moment, unbroken.sketch.to_bytes()) for moment in unbroken.run([events])]
    tracker = new_tracker()
    for index, report in enumerate(expected):
        moment = next(tracker.run(tracker.unseen(cut_up(events, index))))
        assert (moment, tracker.sketch.to_bytes()) == report
        save_checkpoint(tmp_path / "state", tracker)
        load_checkpoint(tmp_path / "state").restore(tracker := new_tracker())
    assert tracker.window.ignored_deletes == unbroken.window.ignored_deletes > 0


def test_a_report_counts_the_events_stamped_at_its_time_or_before():
    tracker = Tracker(new_sketch(), every=seconds(10))
    moments = tracker.run([stream([1, 2, 3, 4], times=[3, 10, 11, 35])])
    assert [(m.time.timestamp(), m.events) for m in moments] == [(10, 2), (20, 3), (30, 3), (35, 4)]


def test_weeks_start_on_monday():
    first = next(Tracker(new_sketch(), every=timedelta(weeks=1)).run([stream([1, 2], times=[0, 10**6])]))
    assert first.time == datetime(1970, 1, 5, tzinfo=UTC)


def test_one_stray_date_does_not_print_decades_of_reports():
    moments = list(Tracker(new_sketch(), every=seconds(1)).run([stream([1, 2], times=[0, 10**9])]))
    assert len(moments) < MAX_QUIET_REPORTS
    assert moments[-1].events == 2


def test_a_tick_empties_the_window_of_a_quiet_stream():
    tracker = Tracker(new_sketch(), window=seconds(5), every=seconds(4))
    items = [stream([1], times=[1]), Tick(9 * SECOND)]
    assert [tracker.sketch.points for _ in tracker.run(items)] == [1, 0, 0]


def test_late_events_and_backward_spans_are_counted():
    tracker = Tracker(new_sketch(), every=seconds(10))
    list(tracker.run([stream([1, 2, 3, 4], times=[1, 15, 2, 16], ends=[50, 14, 50, 50])]))
    assert (tracker.timeline.late_events, tracker.timeline.backward_spans) == (1, 1)


@pytest.mark.parametrize("window", [None, 3])
def test_a_truncation_deletes_everything(window):
    tracker = Tracker(new_sketch(), window=window)
    list(tracker.run([stream([1, 2]), Events(np.empty((0, 1)), truncates=True), stream([7, 8, 9])]))
    (expected := new_sketch()).insert([[7], [8], [9]])
    assert tracker.sketch == expected


@pytest.mark.parametrize("window", [None, 1000])
def test_rows_that_the_sketch_refuses_are_named_or_skipped(window):
    events = stream(range(300), [0.5 if i % 3 == 1 else 1 for i in range(300)])
    tracker = Tracker(new_sketch(), window=window)
    with pytest.raises(InputError, match="row 1: "):
        list(tracker.run([events]))
    assert tracker.sketch.points == tracker.moment.events == 1
    refused = []
    tracker = Tracker(
        new_sketch(), window=window, reject=lambda batch, row, _: refused.append(batch.points[row, 0])
    )
    list(tracker.run([events]))
    assert (refused, tracker.sketch.points) == (list(range(1, 300, 3)), 200)


def test_fractional_weights_leave_a_window_exactly():
    tracker = Tracker(new_sketch(weight_step=0.1), window=seconds(5))
    list(tracker.run([stream([1, 1, 1, 2], [0.1, 0.7, -0.3, 1.26], [0, 1, 2, 3]), Tick(20 * SECOND)]))
    assert tracker.sketch == new_sketch(weight_step=0.1)


def test_a_delete_in_a_window_takes_the_record_with_its_id():
    events = Events(np.zeros((4, 1)), np.array([1.0, 1, -1, 1]), np.array([7, 8, 8, 9], np.uint64))
    tracker = Tracker(new_sketch(), window=3)
    list(tracker.run([events]))
    (expected := new_sketch()).insert([[0]], ids=[9])
    assert tracker.sketch == expected


def test_a_row_whose_end_time_is_corrected_leaves_at_the_new_time():
    tracker = Tracker(new_sketch(), every=seconds(10))
    events = stream([1, 1, 1], [1, -1, 1], times=[1, 2, 2], ends=[35, 35, 15])
    assert [tracker.sketch.points for _ in tracker.run([events])] == [1, 0, 0, 0]


def test_a_drifting_window_keeps_no_trace_of_what_has_left():
    tracker = Tracker(Sketch(1, 5.0, max_bytes=1 << 20), window=500)
    sizes = []
    for start in range(0, 60_000, 1000):
        points = np.arange(start, start + 999)
        list(tracker.feed(stream([*points, points[-1]], [1] * 999 + [-1])))
        waiting = sum(len(block.due) for block in tracker.window.backlog)
        sizes.append((tracker.sketch.nbytes, waiting, len(tracker.window.ledger.entries())))
    assert np.all(np.max(sizes[30:], axis=0) <= np.max(sizes[:30], axis=0))


@pytest.mark.parametrize("length", [0, -1, 2.5, timedelta(0), timedelta(days=10**5)])
def test_bad_lengths_are_refused(length):
    with pytest.raises(InputError, match="window must be"):
        Tracker(new_sketch(), window=length)
