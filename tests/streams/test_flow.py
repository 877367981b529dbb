import numpy as np
import pytest

from streamufl import InputError
from streamufl.streams import Events, flow
from streamufl.streams.flow import Tick, first_events, in_time_order, is_in_time_order, paced, up_to_time

TRUNCATE = Events(np.empty((0, 1)), truncates=True)


def at(*times):
    return Events(np.array(times, float)[:, None], times=np.array(times))


def story(batches):
    return [x for events in batches for x in (["truncate"] if events.truncates else events.times.tolist())]


def test_sorting_moves_no_event_across_a_truncation():
    assert story(in_time_order([at(5, 3), at(4), TRUNCATE, at(2, 1)])) == [3, 4, 5, "truncate", 1, 2]


def test_sorting_keeps_a_delete_after_its_insert_of_the_same_time():
    events = Events(np.zeros((4, 1)), np.array([1.0, -1, 2, -2]), times=np.array([7, 7, 3, 3]))
    assert next(in_time_order([events])).weights.tolist() == [2, -2, 1, -1]


def test_order_is_checked_within_and_between_batches():
    assert is_in_time_order([at(1, 1), TRUNCATE, at(1, 2)])
    assert not is_in_time_order([at(1, 3), at(2)])
    assert not is_in_time_order([at(2, 1)])


def test_events_without_times_cannot_be_sorted():
    with pytest.raises(InputError, match="no times"):
        list(in_time_order([Events(np.zeros((1, 1)))]))


def test_a_limit_reads_nothing_beyond_it():
    batches = iter([at(1, 2), at(3, 4), at(5)])
    assert story(first_events(batches, 3)) == [1, 2, 3]
    assert story(batches) == [5]
    assert story(first_events([at(1)], 0)) == []


def test_a_time_limit_is_inclusive_and_drops_later_truncations():
    assert story(up_to_time([at(1), TRUNCATE, at(9, 2, 3, 4), TRUNCATE], 3)) == [1, "truncate", 2, 3]


class FakeTime:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.mark.parametrize(("by_time", "expected"), [(True, [0, 0.5, 5]), (False, [0, 0.5, 1])])
def test_pacing_releases_each_event_within_a_tick_of_its_moment(monkeypatch, by_time, expected):
    monkeypatch.setattr(flow, "time", clock := FakeTime())
    items = paced([at(10**9, 2 * 10**9), Tick(), at(11 * 10**9)], 2, by_time=by_time)
    released = [clock.now for item in items if not isinstance(item, Tick) for _ in range(len(item))]
    assert np.all(np.subtract(released, expected) >= 0)
    assert released == pytest.approx(expected, abs=1.01 * flow.TICK_SECONDS)
