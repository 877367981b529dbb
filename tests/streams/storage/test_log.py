import io
import re
import shutil
from pathlib import Path

import msgpack
import numpy as np
import pytest

from streamufl import FormatError, InputError, Sketch
from streamufl.streams import Events, LogReader, LogWriter
from streamufl.streams.storage import packing
from streamufl.streams.storage.container import FrameWriter, signature

VERSION_1 = Path(__file__).parents[1] / "version-1" / "orders.ufl"
COLUMNS = ("points", "weights", "ids", "times", "end_times")


def batch(start, count=3):
    numbers = np.arange(start, start + count)
    return Events(
        np.column_stack([numbers, -numbers]) / 8,
        numbers + 1.0,
        numbers.astype(np.uint64),
        numbers,
        numbers + 5,
    )


@pytest.fixture
def path(tmp_path):
    with LogWriter(tmp_path / "log", geo=True) as log:
        for start in (0, 3, 6):
            log.append(batch(start))
    return tmp_path / "log"


def assert_holds(reader, expected):
    found = Events.concatenate(list(reader))
    for name in COLUMNS:
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))


def test_every_column_comes_back(path):
    reader = LogReader(path)
    assert reader.layout == (2, True, True, True, True)
    assert_holds(reader, batch(0, 9))
    assert (reader.events, reader.torn_bytes, reader.bytes_read) == (9, 0, path.stat().st_size)


def test_a_large_batch_is_cut_into_frames(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "TARGET_PAYLOAD", 480)
    with LogWriter(tmp_path / "log") as log:
        log.append(batch(0, 25))
    assert list(map(len, LogReader(tmp_path / "log"))) == [10, 10, 5]


def test_any_msgpack_reader_can_read_it(path):
    preamble, *frames = msgpack.Unpacker(io.BytesIO(path.read_bytes()))
    assert preamble == ["streamufl log", 1]
    assert msgpack.unpackb(frames[1][1])["points"] == batch(0).points.astype("<f8").tobytes()


def test_a_log_torn_at_any_byte_keeps_its_whole_frames_and_takes_more(path):
    whole, counts = path.read_bytes(), []
    for length in range(len(whole)):
        reader = LogReader(io.BytesIO(whole[:length]))
        counts.append(sum(map(len, reader)))
        assert reader.bytes_read + reader.torn_bytes == length
        if length % 13 == 0:
            path.write_bytes(whole[:length])
            with LogWriter(path, geo=True) as log:
                assert log.torn_bytes == reader.torn_bytes
                for start in range(log.events, 9, 3):
                    log.append(batch(start))
            assert path.read_bytes() == whole
    assert counts == sorted(counts)
    assert set(counts) == {0, 3, 6}


@pytest.mark.parametrize(("lost", "kept"), [(0, 9), (40, 6)])
def test_zeros_after_a_power_cut_are_a_torn_tail(path, lost, kept):
    reader = LogReader(io.BytesIO(path.read_bytes()[: -lost or None] + bytes(4096)))
    assert sum(map(len, reader)) == kept
    assert reader.torn_bytes >= 4096


def test_a_flip_of_any_byte_is_an_error_with_its_frames_offset(path):
    whole = path.read_bytes()
    for index in range(len(signature("log")) + 1, len(whole)):
        damaged = bytearray(whole)
        damaged[index] ^= 0x10
        with pytest.raises(FormatError, match="damaged at byte") as error:
            list(LogReader(io.BytesIO(damaged)))
        assert 0 <= index - int(re.search(r"byte (\d+)", str(error.value))[1]) < 230


def test_a_lost_frame_is_noticed(path):
    offsets = [reader.bytes_read for reader in [LogReader(path)] for _ in reader]
    whole = path.read_bytes()
    with pytest.raises(FormatError, match=rf"byte {offsets[1]}.*the 3 events before it are intact"):
        list(LogReader(io.BytesIO(whole[: offsets[1]] + whole[offsets[2] :])))


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"x,y\n1,2\n", "not a streamufl log"), (signature("log") + b"\x03", "version 3.*upgrade")],
)
def test_a_foreign_or_later_file_is_neither_read_nor_touched(path, content, message):
    path.write_bytes(content)
    for opener in (LogReader, LogWriter):
        with pytest.raises(FormatError, match=message):
            opener(path)
    assert path.read_bytes() == content


def test_other_columns_and_a_second_writer_are_refused(path):
    before = path.read_bytes()
    with LogWriter(path, geo=True) as log:
        with pytest.raises(InputError, match=r"ids, times, end times, but these have latitude, longitude$"):
            log.append(Events(np.zeros((1, 2))))
        with pytest.raises(InputError, match="another writer"):
            LogWriter(path, geo=True)
    assert path.read_bytes() == before


def test_fuzzed_bytes_give_a_clear_error_or_a_true_prefix(path):
    random, whole = np.random.default_rng(0), path.read_bytes()
    for _ in range(2000):
        start, source = random.integers(len(whole), size=2)
        filler = random.bytes(random.integers(9)) if random.random() < 0.5 else whole[source : source + 200]
        try:
            found = list(LogReader(io.BytesIO(whole[:start] + filler + whole[start + random.integers(60) :])))
        except FormatError:
            continue
        if found:
            assert_holds(found, batch(0, sum(map(len, found))))


def test_fuzzed_frames_with_good_checksums_give_only_clear_errors(path):
    random = np.random.default_rng(1)
    odd = [None, True, -1, 0, 2**63, 0.5, "x", b"", bytes(7), bytes(48), [], [[[]]], {"a": 1}]
    _, *good = msgpack.Unpacker(io.BytesIO(path.read_bytes()))
    refused = 0
    for _ in range(1000):
        frames = [msgpack.unpackb(frame[1]) for frame in good]
        victim = frames[random.integers(len(frames))]
        victim[str(random.choice([*victim, "truncates", "other"]))] = odd[random.integers(len(odd))]
        writer = FrameWriter(file := io.BytesIO(), "log", 1)
        for fields in frames:
            writer.write(fields)
        try:
            assert all(events.dim == 2 for events in LogReader(io.BytesIO(file.getvalue())))
        except FormatError:
            refused += 1
    assert refused > 900


def test_a_version_1_log_is_read_and_appended_to(tmp_path):
    path = shutil.copy(VERSION_1, tmp_path)
    assert [(len(events), events.truncates) for events in LogReader(path)] == [
        (3, False),
        (0, True),
        (4, False),
    ]
    with LogWriter(path, geo=True) as log:
        log.append(batch(7))
    assert_holds(LogReader(path), batch(3, 7))
    events = Events.concatenate(list(LogReader(path)))
    (sketch := Sketch(2, 1.0, geo=True)).update(events.points, events.weights, events.ids)
    assert sketch.points == sum(range(4, 11))
