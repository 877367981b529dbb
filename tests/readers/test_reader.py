import bz2
import gzip
import io
import lzma
import os
import re
import subprocess
import sys
import tracemalloc
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest

from streamufl.errors import InputError, Spelling, spelling
from streamufl.streams import Events, read_events

TEXT = b"x,y\n" + b"".join(b"%d,2.5\n" % i for i in range(3000))


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "gzip members": lambda data: gzip.compress(data[:99]) + gzip.compress(data[99:]),
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"README.txt": b"?", "a.csv": data, "__MACOSX/._a.csv": b"\0"}),
    "gzip in zip": lambda data: zipped({"a": gzip.compress(data)}),
}


class Endless:
    def __init__(self, unit, limit):
        self.unit, self.left = unit, limit

    def read(self, size):
        data = self.unit * max(min(size, self.left) // len(self.unit), self.left > 0)
        self.left -= len(data)
        return data


@pytest.mark.parametrize("step", [None, 100])
@pytest.mark.parametrize("packer", PACKERS)
def test_compression_is_found_by_content(read, packer, step):
    data = PACKERS[packer](TEXT)
    assert read(data, step).points[:, 0].tolist() == list(range(3000))
    with pytest.raises(InputError, match=r"cut short|cannot be read"):
        read(data[:-30], step)


def test_archives_that_are_refused(read):
    with pytest.raises(InputError, match="no spreadsheet"):
        read(zipped({"[Content_Types].xml": b"", "word/document.xml": b""}))
    with pytest.raises(InputError, match="more than 3 layers"):
        read(gzip.compress(gzip.compress(gzip.compress(gzip.compress(TEXT)))))


def test_a_folder_is_read_in_natural_order_with_progress(tmp_path):
    files = {"part-10.jsonl": '{"b": 6, "a": 5}', "part-2.csv": "b,a\n4,3\n", "part-1.csv": "a,b\n1,2\n"}
    for name, text in {**files, "_SUCCESS": "?", ".hidden": "?", "README.md": "?"}.items():
        (tmp_path / name).write_text(text)
    notes = []
    reader = read_events(tmp_path, on_note=notes.append)
    events = Events.concatenate(list(reader))
    assert events.points.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert events.place(1) == f"{tmp_path / 'part-2.csv'}, line 2"
    assert reader.bytes_read == reader.total_bytes == sum(map(len, files.values()))
    assert (len(reader.layouts), len(notes), reader.dim) == (3, 1, 2)


def test_files_must_agree_in_dimension():
    with pytest.raises(InputError, match=r"3 coordinates .* began with 2"):
        list(read_events([io.BytesIO(b"1 2\n"), io.BytesIO(b"1 2 3\n")]))


@pytest.mark.parametrize(
    "options",
    [
        {"format": "xml"},
        {"delimiter": "ab"},
        {"encoding": "zip"},
        {"header": -1},
        {"sources": "no/such/file"},
    ],
)
def test_bad_arguments_fail_at_the_call(options):
    with pytest.raises(InputError):
        read_events(**{"sources": io.BytesIO(), **options})


def test_a_named_encoding(read):
    assert read("x,широта\n1,2\n".encode("cp1251"), encoding="cp1251", columns="широта").points.tolist() == [
        [2]
    ]


def test_events_before_a_bad_row_are_delivered():
    reader = read_events(io.BytesIO(b"1 2\n3 4\n5 x\n6 7\n"))
    assert next(reader).points.tolist() == [[1, 2], [3, 4]]
    with pytest.raises(InputError, match=r"input, line 3: .*skip_bad=True"):
        next(reader)


def test_skipped_rows_are_counted_and_the_first_are_noted():
    notes = []
    reader = read_events(
        io.BytesIO(b"1 2\n" + b"3 x\n4\n" * 10 + b"5 6\n"), skip_bad=True, on_note=notes.append
    )
    assert Events.concatenate(list(reader)).points.tolist() == [[1, 2], [5, 6]]
    assert reader.skipped == 20
    assert [note.split(":")[0] for note in notes] == [f"skipped input, line {line}" for line in range(2, 7)]


def test_an_endless_line_is_refused_at_the_limit():
    source = Endless(b"1", 1 << 30)
    with pytest.raises(InputError, match="line 1: longer than the limit of 4 MiB"):
        list(read_events(source, skip_bad=True))
    assert source.left > (1 << 30) - (6 << 20)


def test_memory_does_not_grow_with_the_input():
    peaks = []
    for size in (4 << 20, 4 << 20, 32 << 20):
        tracemalloc.start()
        assert sum(map(len, read_events(Endless(b"+ 1.234567 8.90\n", size)))) == size // 16
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    "pieces",
    [
        [b"1 2\n+ 3", b" 4\n"],
        [b'x,y,n\n1,2,a\n3,4,"b\n', b'c"\n'],
        [b"x,y\r1,2\r", b"\n3,4\r"],
        [b'{"x": 1, "y": 2}\n{"x"', b': 3, "y": 4}\n'],
    ],
)
def test_events_come_while_the_pipe_is_open(pieces, compressed):
    out, into = os.pipe()
    packer = zlib.compressobj(wbits=31)
    with open(out, "rb") as source, ThreadPoolExecutor(1) as pool, open(into, "wb", buffering=0) as sink:
        reader = read_events(source)
        for piece, point in zip(pieces, [[1, 2], [3, 4]], strict=True):
            sink.write(packer.compress(piece) + packer.flush(zlib.Z_SYNC_FLUSH) if compressed else piece)
            assert pool.submit(next, reader).result(timeout=10).points.tolist() == [point]


@pytest.mark.parametrize("text", ["+ 1 2\n- 1 2\n3 4\n", "id,time,x,y\na,2024-01-01,1,2\n", '{"x": 1}\n'])
def test_small_input_on_stdin_loads_nothing_heavy(text):
    script = (
        "import sys; from streamufl.streams import read_events;"
        "print(len(list(read_events(time=None))), {'pyarrow', 'pandas'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], input=text, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("1 set()\n", "")


@pytest.mark.parametrize(
    ("name", "options", "live", "first"),
    [
        ("202101-divvy-tripdata.zip", {"end_time": True}, 96_834, "2021-01-23T16:14:19"),
        ("uber-raw-data-apr14.csv.zip", {}, 564_516, "2014-04-01T00:11:00"),
        ("earthquake-revisions-2026.csv.gz", {}, 28_488 - 8_330, "2026-01-01T09:01:44"),
    ],
)
def test_real_files_run_as_they_are(real_data, name, options, live, first):
    events = Events.concatenate(list(read_events(real_data / name, geo=True, time=True, **options)))
    assert events.signed_weights.sum() == live
    assert str(events.times[0].astype("M8[ns]")).startswith(first)


@pytest.mark.parametrize(
    ("text", "options", "advice"),
    [
        ("x,y\n1,oops\n", {}, "(skip_bad=True skips such rows)"),
        ("x,y\n1,2\n", {"weight": "w"}, "weight= names 'w'"),
        ("x,y\n1,2\n", {"keyed": True, "id": False}, "keyed=True needs the keys, so id= cannot be"),
        ("x,y,time\n1,2,3/4/2020\n", {"time": True}, "give date_order='dmy'"),
    ],
)
def test_a_program_is_advised_in_keywords(read, text, options, advice):
    with spelling(Spelling()), pytest.raises(InputError, match=re.escape(advice)):
        read(text, **options)
