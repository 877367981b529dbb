"""Damaged input yields finite events or an InputError, and nothing else."""

import gzip
import io
import random
import tracemalloc
import zipfile

import numpy as np
import pytest

from streamufl.errors import InputError
from streamufl.readers.sources.text import SMALL_BYTES

ROUNDS = 400
SPLINTERS = [
    *(bytes([byte]) for byte in b'\0\xff\r\n\t ,;|"\\#[]{}+-.:e09'),
    b"nan",
    b"null",
    b"1e999",
    b"9" * 30,
]
SPLINTERS += [
    text.encode() for text in ("\\ud800", "\u00b2", "\u0663", "\ufeff", "\u2028", "x", "true", "[]", "{}")
]
OPTIONS = [
    {},
    {"skip_bad": True},
    {"time": None, "skip_bad": True},
    {"geo": True},
    {"end_time": None, "header": 2},
]


def binary_samples():
    np.save(plain := io.BytesIO(), np.ones((3, 2)))
    np.save(fields := io.BytesIO(), np.zeros(2, [("x", "f4"), ("id", "S2"), ("time", "M8[s]")]))
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        file.writestr(zipfile.ZipInfo("a.csv"), "x,y\n1,2\n", zipfile.ZIP_DEFLATED)
    return {"npy": plain.getvalue(), "structured": fields.getvalue(), "zip": archive.getvalue()}


SAMPLES = {
    "lines": b"+ 1.5 2\n- 1.5 2\n# note\n-1.5 2e3\n",
    "csv": b'id,op,time,lat,lon,weight,n\na,+,1/13/2024 5:30 PM,1.5,2,3,"a,\nb"\n'
    b"2,-,2024-01-01T10:00Z,3,4,1,c\n",
    "semicolons": "Title\nDate;Time;a;b\n31.01.2024;10:00;1,5;1.234,5\n".encode("utf-16"),
    "headless": b"1.5,2,A\n3,4,B\n5,6,C\n",
    "jsonl": b'{"id":1,"op":"+","ts":1700000000,"v":[1,2]}\n'
    b'{"id":"b","op":-1,"ts":1.5,"v":[3,4],"m":{"k":1}}\n',
    "debezium": b'{"op":"c","after":{"x":1,"y":2},"source":{"ts_ms":5,"table":"t"}}\nnull\n{"op":"t"}\n'
    b'{"payload":{"op":"u","before":{"x":1,"y":2},"after":{"x":3,"y":4},"ts_ms":6}}\n',
    "tsplib": b"NAME: a\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 1.5 2\n2 3 4\nEOF\n",
    "gzip": gzip.compress(b"1 2\n3 4\n", mtime=0),
    **binary_samples(),
}


def damaged(data, rng):
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        insert = rng.choice(
            [b"", rng.choice(SPLINTERS), rng.choice(SPLINTERS), rng.randbytes(1), data[other:][:9]]
        )
        data = data[:at] + insert + data[at + rng.choice([0, 1, len(insert), 5]) :]
    return data


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::DeprecationWarning", "ignore::UserWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files(read, name):
    rng = random.Random(name)
    refused = 0
    for _ in range(ROUNDS):
        data, options = damaged(SAMPLES[name], rng), rng.choice(OPTIONS)
        try:
            events = read(data, rng.choice([None, 7]), **options)
            assert events is None or np.isfinite(events.points).all()
        except InputError as error:
            assert len(str(error)) < 1000
            refused += 1
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize(
    "unit", [b"1", b"1 ", b"1,", b'"', b'a","\n', b"[", b'{"a":', b"{\n", b"a ", b"(", b"\\"]
)
def test_long_runs_of_one_thing_stay_within_bounded_memory(read, unit):
    tracemalloc.start()
    try:
        with pytest.raises(InputError):
            read(unit * (5000 if b"\n" in unit else 70_000))
        assert tracemalloc.get_traced_memory()[1] < 64 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "rows", [b"+ 1.25 -2e1\n- 3 4.5\n", b"+ 1.5 2\n7 8\n", b'a,+,1.5,"2"\n"b,",-,3,4\n', b"1;2,5\n"]
)
def test_damage_in_a_large_block_is_judged_as_in_a_small_one(read, rows):
    rng = random.Random(rows)
    padding = rows * (SMALL_BYTES // len(rows))
    for _ in range(ROUNDS // 40):
        data = padding + damaged(rows * 2, rng) + rng.choice([b"", rows])
        fast, plain = (read(data, step, skip_bad=True) for step in (None, SMALL_BYTES // 2))
        assert np.array_equal(fast.points, plain.points), data[len(padding) :]
        assert np.array_equal(fast.signed_weights, plain.signed_weights), data[len(padding) :]
        assert np.array_equal(fast.places.numbers, plain.places.numbers), data[len(padding) :]
