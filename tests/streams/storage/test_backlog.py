import tracemalloc

import numpy as np
import pytest

from streamufl.streams import Events
from streamufl.streams.storage import backlog
from streamufl.streams.storage.backlog import NEVER, Backlog


def numbered(start, count):
    return Events(np.arange(start, start + count, dtype=float)[:, None])


def drain(queue, limit):
    return [int(x) for block in queue.pop_until(limit) for x in block.events.points[:, 0]]


@pytest.mark.parametrize("memory", [200, 3000, 1 << 20])
@pytest.mark.parametrize("seed", range(3))
def test_it_acts_as_a_stable_priority_queue_in_memory_and_on_disk(monkeypatch, memory, seed):
    monkeypatch.setattr(backlog, "MEMORY_BYTES", memory)
    monkeypatch.setattr(backlog, "SHORT_RUN", 16)
    random = np.random.default_rng(seed)
    queue, model, count = Backlog(), [], 0
    for step in range(40):
        due = step + random.integers(30, size=random.integers(40))
        queue.push(due, numbered(count, len(due)))
        model = sorted([*model, *zip(due.tolist(), range(count, count + len(due)), strict=True)])
        count += len(due)
        if step == 20:
            queue, old = Backlog(), queue
            for block in old:
                queue.push(*block)
        if random.random() < 0.4:
            assert drain(queue, step) == [number for moment, number in model if moment <= step]
            model = [entry for entry in model if entry[0] > step]
        assert queue.next_due == (model[0][0] if model else NEVER)
    assert drain(queue, NEVER) == [number for _, number in model]


def test_memory_stays_bounded_however_much_waits(monkeypatch):
    monkeypatch.setattr(backlog, "MEMORY_BYTES", 300_000)
    random = np.random.default_rng(0)
    queue = Backlog()
    tracemalloc.start()
    for start in range(0, 250_000, 5000):
        queue.push(random.integers(10**9, size=5000), numbered(start, 5000))
    count = sum(len(block.due) for block in queue.pop_until(NEVER))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 250_000
    assert peak < 16 * 250_000 / 2
