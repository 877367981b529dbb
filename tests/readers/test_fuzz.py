"""Damaged input yields finite events or an InputError, and nothing else."""

import gzip
import io
import random
import tracemalloc
import zipfile
from base64 import b64encode
from struct import pack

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
    with zipfile.ZipFile(named := io.BytesIO(), "w") as file:
        file.writestr(zipfile.ZipInfo("points.npy"), plain.getvalue())
    with zipfile.ZipFile(transit := io.BytesIO(), "w") as file:
        file.writestr(zipfile.ZipInfo("stops.txt"), "stop_lat,stop_lon\n1,2\n")
    head = b'{"a":{"dtype":"F32","shape":[2,2],"data_offsets":[0,16]}}'
    return {
        "npy": plain.getvalue(),
        "structured": fields.getvalue(),
        "zip": archive.getvalue(),
        "npz": named.getvalue(),
        "gtfs": transit.getvalue(),
        "safetensors": pack("<Q", len(head)) + head + pack("<4f", 1, 2, 3, 4),
        "fvecs": pack("<i2fi2f", 2, 1, 2, 2, 3, 4),
        "word2vec": b"2 2\na " + pack("<2f", 1, 2) + b"\nb " + pack("<2f", 3, 4),
    }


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
    "vrp": b"NAME: a\nTYPE: CVRP\nDIMENSION: 1\nNODE_COORD_SECTION\n1 1 2\nDEMAND_SECTION\n1 5\nEOF\n",
    "solomon": b"C101\nCUSTOMER\nCUST NO. XCOORD. YCOORD. DEMAND\n0 1 2 0\n1 3 4 5\n",
    "words": b'2 3\nthe 1 2 3\n" 4 5 6\n',
    "wkt": b'n,geom\n1,"SRID=4326;MULTIPOINT Z((1 2 3),(4 5 6))"\n2,POINT EMPTY\n3,POINT(1 2)\n',
    "wkb": b"n,geom\n1," + pack("<BIIIBI2d", 1, 4 | 1 << 29, 4326, 1, 1, 1, 1, 2).hex().encode() + b"\n",
    "degrees": "lat,NS,lon,EW\n1°2'3\",N,4.5 W,W\n1,S,2,E\n".encode(),
    "cells": b'Location,b\n"1 Main St (1.5, 2)",1\n"(3, 4)",2\n',
    "printed": b'id,embedding\n1,"array([np.float32(1), 2.], dtype=float32)"\n',
    "packed": b'{"data":[{"embedding":"' + b64encode(pack("<4f", 0.1, -0.3, 0.7, 0.2)) + b'"}],"n":1}\n',
    "nested": b'{"a":{"routes":[{"stops":[{"lat":1,"lon":2}]}]},"b":1}\n{"lat":[1,2],"lon":[3,4]}\n',
    "geojson": b'{"type":"FeatureCollection","crs":{"properties":{"name":"EPSG:4326"}},"features":['
    b'{"type":"Feature","geometry":{"type":"MultiPoint","coordinates":[[1,2],[3,4,5]]}},{"geometry":null}]}',
    "connect": b'{"schema":{"fields":[{"field":"after","fields":[{"field":"x","name":"Decimal","parameters":'
    b'{"scale":"2"}},{"field":"t","name":"Date"}]}]},"payload":{"op":"c","after":{"x":"AQ==","t":5,'
    b'"y":{"scale":1,"value":"Ag=="}}}}\n',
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
        options = options | ({"format": name} if name in ("safetensors", "fvecs", "word2vec") else {})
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
    "rows",
    [
        b"+ 1.25 -2e1\n- 3 4.5\n",
        b"+ 1.5 2\n7 8\n",
        b'a,+,1.5,"2"\n"b,",-,3,4\n',
        b"1;2,5\n",
        b'{"op":"+","x":1.5,"y":2}\n',
        b'{"op":"c","after":{"x":1.5,"y":2},"ts_ms":5}\nnull\n',
    ],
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
