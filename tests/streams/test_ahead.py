import threading

import numpy as np
import pytest

from streamufl import InputError
from streamufl.streams import Events, ahead
from streamufl.streams.ahead import read_ahead
from streamufl.streams.flow import Tick


def one(number):
    return Events(np.array([[float(number)]]))


def test_the_reader_waits_for_a_slow_consumer_and_loses_nothing(monkeypatch):
    monkeypatch.setattr(ahead, "AHEAD_BYTES", 3 * ahead.BATCH_BYTES)
    read, seen = [], []

    def source():
        for number in range(200):
            read.append(number)
            yield one(number)

    for item in read_ahead(source()):
        if isinstance(item, Events):
            seen.append(item.points[0, 0])
            assert len(read) - len(seen) <= 4
    assert seen == list(range(200))


def test_an_error_comes_after_the_events_before_it():
    def source():
        yield one(1)
        raise InputError("line 2")

    seen = []
    with pytest.raises(InputError, match="line 2"):
        seen.extend(item for item in read_ahead(source()) if isinstance(item, Events))
    assert len(seen) == 1


def test_a_quiet_source_ticks_with_the_clock():
    spoken = threading.Event()

    def source():
        spoken.wait()
        yield one(1)

    items = read_ahead(source(), lambda: 42)
    assert next(items) == Tick(42)
    spoken.set()
    assert sum(isinstance(item, Events) for item in items) == 1
