import datetime
import io
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from streamufl.errors import InputError

POINTS = np.random.default_rng(0).normal(size=(50_000, 3))
TSPLIB = "NAME : t\nTYPE: TSP\n"
TSPLIB += "DIMENSION : 2\nEDGE_WEIGHT_TYPE : {}\nNODE_COORD_SECTION\n1 16.30 -2.45\n2 3 4\nEOF\n"


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def parquet_of(**columns):
    parquet.write_table(pa.table(columns), file := io.BytesIO(), row_group_size=30_000)
    return file.getvalue()


@pytest.mark.parametrize("step", [None, 4096])
@pytest.mark.parametrize(
    "write",
    [
        lambda: npy(POINTS),
        lambda: npy(np.asfortranarray(POINTS)),
        lambda: npy(POINTS.astype(">f8")),
        lambda: npy(POINTS[:7]) + npy(POINTS[7:]),
        lambda: npy(np.rec.fromarrays(POINTS.T[::-1], names="z,y,x")),
        lambda: parquet_of(x=POINTS[:, 0], y=POINTS[:, 1], z=POINTS[:, 2], note=["a"] * len(POINTS)),
        lambda: parquet_of(id=np.arange(len(POINTS)), embedding=POINTS.tolist()),
        lambda: parquet_of(v=pa.FixedSizeListArray.from_arrays(POINTS.ravel(), 3)),
        lambda: parquet_of(at=pa.StructArray.from_arrays(list(POINTS.T), ["x", "y", "z"])),
    ],
)
def test_binary_formats(read, write, step):
    events = read(write(), step)
    assert np.array_equal(events.points, POINTS)
    assert events.place(49_999) == "input, row 50000"


def test_arrays_of_other_shapes(read):
    assert read(npy(np.array([1, 2], np.uint8))).points.tolist() == [[1], [2]]
    assert read(npy(np.array([[1, 2, 3]], np.float16)), columns="2-3").points.tolist() == [[2, 3]]
    assert read(npy(np.array([[50, 10]])), geo=True).points.tolist() == [[50, 10]]


def test_a_column_of_an_array_can_be_given_a_role(read):
    events = read(npy(np.array([[1.5, 2, 7]])), weight=3)
    assert (events.points.tolist(), events.weights.tolist()) == ([[1.5, 2]], [7])


def test_an_array_without_rows_tells_the_dimension(read):
    assert read(npy(np.empty((0, 3)))).points.shape == (0, 3)


def test_parquet_roles_and_types(read):
    noon = datetime.datetime(2024, 1, 1, 12, tzinfo=datetime.UTC)
    data = parquet_of(
        x=[Decimal("0.1"), Decimal("-15.361")],
        y=pa.array([1, 2], pa.int8()),
        op=pa.array(["insert", "delete"]).dictionary_encode(),
        id=["7", "8"],
        start=pa.array([noon, noon], pa.timestamp("ms", "Asia/Tokyo")),
        end=pa.array([noon, None], pa.timestamp("us", "Asia/Tokyo")),
    )
    events = read(data, end_time=True)
    assert events.points.tolist() == [[0.1, 1], [-15.361, 2]]
    assert (events.weights.tolist(), events.ids.tolist()) == ([1, -1], [7, 8])
    assert events.times[0] == events.end_times[0] == int(noon.timestamp()) * 10**9


def test_tsplib(read):
    assert read(TSPLIB.format("EUC_2D"), step=1).points.tolist() == [[16.3, -2.45], [3, 4]]
    assert read(TSPLIB.format("GEO"), geo=True).points[0] == pytest.approx([16.5, -2.75])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (npy(POINTS)[:-8], "cut short"),
        (npy(np.asfortranarray(POINTS))[:-8], "cut short"),
        (npy(POINTS)[:30], "no valid .npy header"),
        (npy(np.zeros((2, 2, 2))), "shape"),
        (npy(np.array([None])), "not real numbers"),
        (npy(np.array([[1, 2], [3, np.inf]])), r"row 2: array\[1\] is 'inf'"),
        (parquet_of(x=[1.0])[:-8], "not a whole, readable Parquet file"),
        (parquet_of(x=[1.0, None]), "row 2: x is empty"),
        (parquet_of(v=[[1.0, 2.0], [3.0]]), "row 2: v has 1 numbers"),
        (TSPLIB.format("EUC_2D").replace("2 3 4\n", ""), "1 nodes, but its DIMENSION is '2'"),
        (TSPLIB.format("EXPLICIT").replace("NODE_COORD", "EDGE_WEIGHT"), "no NODE_COORD_SECTION"),
        (bytes(range(256)), "is binary"),
    ],
    ids=range(12),
)
def test_what_cannot_be_read_is_named(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize("copies", [1, 300])
def test_text_means_the_same_float_in_every_format(read, copies):
    texts = ["0.1", "-15.361000", "9007199254740993", "2.2250738585072011e-308", "1E+2", "5e-324"]
    texts += ["1.00000000000000011102230246251565404236316680908203126", "123456789012345678901234567890"]
    texts *= copies
    for header, row in [
        ("", "+ {} 0\n"),
        ("x,y\n", "{},0\n"),
        ("", '{{"x": {}, "y": 0}}\n'),
        ("", "[{}, 0]\n"),
    ]:
        assert read(header + "".join(map(row.format, texts))).points[:, 0].tolist() == list(map(float, texts))
    assert read("x;y\n" + "".join(f"{text};0\n" for text in texts).replace(".", ",")).points[
        :, 0
    ].tolist() == list(map(float, texts))
