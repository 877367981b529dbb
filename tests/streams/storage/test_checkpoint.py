import io
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import msgpack
import numpy as np
import pytest

from streamufl import FormatError, InputError, MismatchError, Sketch, StreamuflError
from streamufl.streams import Events, Tracker, load_checkpoint, save_checkpoint
from streamufl.streams.storage.container import FrameWriter, signature

VERSION_1 = Path(__file__).parents[1] / "version-1" / "window.checkpoint"

# Point i comes at second i, and every fourth event deletes the point before it. The file holds the first 20.
NUMBERS = np.arange(40)
DELETES = NUMBERS % 4 == 3
EVENTS = Events(np.column_stack([NUMBERS - DELETES] * 2) / 4, 1.0 - 2 * DELETES, times=NUMBERS * 10**9)


def new_tracker(seed=3, window=timedelta(seconds=10)):
    return Tracker(Sketch(2, 1.5, seed=seed, max_bytes=1 << 16), window=window, resumable=True)


def resumed(path=VERSION_1):
    load_checkpoint(path).restore(tracker := new_tracker())
    return tracker


def test_a_version_1_checkpoint_goes_on_and_is_saved_again(tmp_path):
    tracker, unbroken = resumed(), new_tracker()
    assert tracker.moment.events == 20
    list(tracker.run(tracker.unseen([EVENTS[:25]])))
    save_checkpoint(tmp_path / "state", tracker)
    tracker = resumed(tmp_path / "state")
    assert list(tracker.run(tracker.unseen([EVENTS]))) == list(unbroken.run([EVENTS]))
    assert tracker.sketch.to_bytes() == unbroken.sketch.to_bytes()


def test_a_checkpoint_of_events_without_ids_goes_on_without_them():
    events, first, unbroken = replace(EVENTS, ids=None), new_tracker(), new_tracker()
    list(first.run([events[:20]]))
    list(first.run(first.unseen([replace(events, ids=np.arange(len(events), dtype=np.uint64))])))
    list(unbroken.run([events]))
    assert first.sketch == unbroken.sketch


@pytest.mark.parametrize(
    ("other", "message"),
    [({"seed": 4}, "seed 3, but this run has 4"), ({"window": 10}, "10 seconds, but this run has 10 events")],
)
def test_other_settings_are_refused(other, message):
    with pytest.raises(MismatchError, match=message):
        load_checkpoint(VERSION_1).restore(new_tracker(**other))


@pytest.mark.parametrize(
    ("events", "message"), [(EVENTS[1:], "not those"), (EVENTS[:19], "the input has 19")]
)
def test_another_input_is_refused(events, message):
    with pytest.raises(MismatchError, match=message):
        list(resumed().unseen([events]))


def test_a_tracker_must_be_resumable(tmp_path):
    with pytest.raises(InputError, match="resumable=True"):
        save_checkpoint(tmp_path / "state", Tracker(Sketch(2, 1.0)))


def test_cut_flipped_and_later_files_give_three_different_errors(tmp_path):
    whole, path, start = VERSION_1.read_bytes(), tmp_path / "state", len(signature("checkpoint"))
    cases = [(whole[:start] + b"\x04" + whole[start + 1 :], "version 4")]
    for index in range(start + 1, len(whole), 5):
        flipped = whole[:index] + bytes([whole[index] ^ 1]) + whole[index + 1 :]
        cases += [(whole[:index], "cut short"), (flipped, "damaged at byte")]
    for content, message in cases:
        path.write_bytes(content)
        with pytest.raises(FormatError, match=message):
            load_checkpoint(path)


def test_fuzzed_frames_with_good_checksums_give_only_clear_errors(tmp_path):
    random, path = np.random.default_rng(0), tmp_path / "state"
    odd = [
        None,
        True,
        -1,
        2**62,
        2**63,
        0.5,
        "x",
        b"",
        bytes(7),
        bytes(24),
        b"\xff" * 48,
        [],
        {"points": "x"},
    ]
    _, *good = msgpack.Unpacker(io.BytesIO(VERSION_1.read_bytes()))
    refused = 0
    for _ in range(600):
        frames = [msgpack.unpackb(frame[1]) for frame in good]
        victim = frames[random.integers(len(frames))]
        victim[str(random.choice([*victim, "other"]))] = odd[random.integers(len(odd))]
        if random.random() < 0.2:
            frames = [frames[i] for i in random.integers(len(frames), size=len(frames))]
        with path.open("wb") as file:
            writer = FrameWriter(file, "checkpoint", 1)
            for fields in frames:
                writer.write(fields)
        try:
            list(resumed(path).run([EVENTS[20:]]))
        except StreamuflError:
            refused += 1
    assert refused > 400
