"""Files of vectors, maps, workbooks and routing instances, as their own tools write them."""

import csv
import gzip
import io
import json
import struct
import sys
import uuid
import zipfile
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

from streamufl import InputError
from streamufl.geometry.ids import id_numbers
from streamufl.streams import Events, read_events

pytestmark = pytest.mark.usefixtures("flags")

VECTORS = np.random.default_rng(0).integers(200, size=(30, 12)).astype(np.float32)
PLACES = [[52.25, 4.5], [-33.5, 18.25]]
WORDS = ['"', "#", "+", "the", ",", "1990", '"a', *(f"w{n}" for n in range(23))]


def whole(path, **options):
    return Events.concatenate(list(read_events(path, **options)))


def safetensors(path):
    head = json.dumps(
        {"w": {"dtype": "F32", "shape": [30, 12], "data_offsets": [0, VECTORS.nbytes]}}
    ).encode()
    path.write_bytes(struct.pack("<Q", len(head)) + head + VECTORS.tobytes())


def words(path, first=""):
    path.write_text(
        first
        + "".join(f"{word} {' '.join(map(str, row))}\n" for word, row in zip(WORDS, VECTORS, strict=True))
    )


WRITERS = {
    "a.fvecs": lambda path: path.write_bytes(
        b"".join(struct.pack("<i", 12) + row.tobytes() for row in VECTORS)
    ),
    "a.bvecs": lambda path: path.write_bytes(
        b"".join(struct.pack("<i", 12) + bytes(row.astype("u1")) for row in VECTORS)
    ),
    "a.safetensors": safetensors,
    "a.npz": lambda path: np.savez_compressed(path, embeddings=VECTORS, centroids=VECTORS[:3]),
    "a.feather": lambda path: feather.write_feather(pa.table({"v": VECTORS.tolist()}), path),
    "glove.txt": words,
    "a.vec": lambda path: words(path, "30 12\n"),
    "a.bin": lambda path: path.write_bytes(
        b"30 12\n" + b"".join(b"w " + row.tobytes() + b"\n" for row in VECTORS)
    ),
    "reply.json": lambda path: path.write_text(
        json.dumps({"data": [{"embedding": v} for v in VECTORS.tolist()], "usage": {"n": 5}}, indent=1)
    ),
    "batch.jsonl": lambda path: path.write_text(
        "".join(
            json.dumps({"n": 1, "response": {"body": {"data": [{"embedding": v}]}}}) + "\n"
            for v in VECTORS.tolist()
        )
    ),
    "columns.json": lambda path: path.write_text(
        json.dumps({"texts": WORDS, "embeddings": {"float": VECTORS.tolist()}})
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_files_of_vectors(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert whole(tmp_path / name).points.tolist() == VECTORS.tolist()


def test_an_array_is_chosen_by_name(tmp_path, require):
    np.savez(tmp_path / "a.npz", first=VECTORS, second=VECTORS[:3])
    with require("h5py").File(tmp_path / "a.h5", "w") as store:
        store["first"], store["second"] = VECTORS, VECTORS[:3]
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="--table first"):
            whole(path)
        assert len(whole(path, table="second")) == 3


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(
            {
                "ttl": 60,
                "data": {"stations": [{"lat": lat, "lon": lon, "capacity": 5} for lat, lon in PLACES]},
            }
        ),
        json.dumps({"routes": [{"stops": [{"lat": lat, "lon": lon}]} for lat, lon in PLACES], "n": 2}),
        json.dumps({"lat": [52.25, -33.5], "lon": [4.5, 18.25]}),
        'name\tlat\tlon\n"Old mill\t52.25\t4.5\nPipe 12"\t-33.5\t18.25\n',
        'name,lat,lon\n"Old mill,52.25,4.5\nPipe 12",-33.5,18.25\n',
        "XCOORD,YCOORD,SERVICE\n52.25,4.5,90\n-33.5,18.25,90\n",
        ",0,1\n0,52.25,4.5\n1,-33.5,18.25\n",
    ],
)
def test_tables_in_awkward_shapes(read, text):
    assert read(text).points.tolist() == PLACES


@pytest.mark.parametrize(
    "text",
    [
        "NAME : a\nTYPE : CVRP\nDIMENSION : 2\nNODE_COORD_SECTION\n1 1 2\n2 3 4\n"
        "DEMAND_SECTION\n1 0\n2 7\nEOF\n",
        "C101\n\nVEHICLE\nNUMBER CAPACITY\n25 200\n\nCUSTOMER\n"
        "CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME\n\n0 1 2 0 0\n1 3 4 7 912\n",
    ],
)
def test_routing_instances_weigh_by_demand(read, text):
    assert (read(text).points.tolist(), read(text).weights.tolist()) == ([[1, 2], [3, 4]], [0, 7])


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("a.gpkg", "GPKG"),
        ("a.shp", "ESRI Shapefile"),
        ("a.shp.zip", "ESRI Shapefile"),
        ("a.fgb", "FlatGeobuf"),
        ("a.kml", "KML"),
        ("a.gpx", "GPX"),
    ],
)
def test_map_files(tmp_path, require, monkeypatch, name, driver):
    shapes = np.array([struct.pack("<BIdd", 1, 1, lon, lat) for lat, lon in PLACES], object)
    require("pyogrio").raw.write(
        str(tmp_path / name),
        shapes,
        [np.array(["a", "b"], object)],
        ["name"],
        driver=driver,
        crs="EPSG:4326",
        geometry_type="Point",
    )
    for source in tmp_path / name, tmp_path:
        assert sorted(whole(source, geo=True).points.tolist()) == sorted(PLACES)
    monkeypatch.delitem(sys.modules, "streamufl.readers.formats.documents.maps")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"which needs pyogrio: pip install '\.\[gis\]'"):
        whole(tmp_path / name)


def test_a_transit_archive_gives_its_stops(read):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("shapes.txt", "shape_pt_lat,shape_pt_lon\n1,2\n")
        archive.writestr("stops.txt", "stop_id,stop_lat,stop_lon\na,52.25,4.5\nnode,,\nb,-33.5,18.25\n")
    assert read(file.getvalue(), geo=True).points.tolist() == PLACES


def test_a_workbook_with_a_title_and_a_bad_row(tmp_path, require):
    require("python_calamine")
    book = require("openpyxl").Workbook()
    book.create_sheet("Blank")
    for row in ["Our shops"], [], ["id", "Lat", "Lon"], [7, *PLACES[0]], [8, *PLACES[1]], [9, "?", 1]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    events = whole(tmp_path / "a.xlsx", geo=True, skip_bad=True)
    assert (events.points.tolist(), events.ids.tolist()) == (PLACES, [7, 8])
    with pytest.raises(InputError, match="row 6: Lat"):
        whole(tmp_path / "a.xlsx", geo=True)


def test_spark_times_and_ids_of_other_types(tmp_path):
    name, ends = uuid.UUID(int=5), pa.array([253_402_214_400 * 10**6], pa.timestamp("us"))
    columns = {
        "x": [1],
        "y": [2],
        "time": ends.cast(pa.int64()).cast(pa.int32(), safe=False),
        "ended_at": ends,
    }
    for key, due in (pa.array([name.bytes], pa.uuid()), str(name)), (pa.array([Decimal("1.00")]), 1):
        parquet.write_table(
            pa.table(columns | {"id": key}), tmp_path / "a.parquet", use_deprecated_int96_timestamps=True
        )
        events = whole(tmp_path / "a.parquet", end_time=True, time_unit="s")
        assert (events.end_times.tolist(), events.ids.tolist()) == ([2**63 - 1], id_numbers([due]).tolist())


def test_arrays_of_many_fields_with_any_names(tmp_path):
    with pytest.warns(UserWarning, match="format 3.0"):
        np.save(tmp_path / "a.npy", np.ones(2, [(f"шип{n}", "f4") for n in range(784)]))
    assert whole(tmp_path / "a.npy").dim == 784
    assert whole(tmp_path / "a.npy", columns="шип1,шип2").dim == 2


def test_blank_lines_are_not_looked_at_one_by_one(read):
    blanks = b"\n" * 30_000_000
    events = read(gzip.compress(blanks + b"x,y\n" + blanks + b"1,2\n" + blanks + b"3,4\n", 1))
    assert events.places.numbers.tolist() == [60_000_002, 90_000_003]


IDS = [f"{n:x}e{n}" for n in range(100, 130)]


@pytest.mark.parametrize(
    "document",
    [
        dict(zip(IDS, VECTORS.tolist(), strict=True)),
        {"embedding_dict": dict(zip(IDS, VECTORS.tolist(), strict=True)), "owner": dict.fromkeys(IDS, "a")},
        {key: {"embedding": v, "n": 1} for key, v in zip(IDS, VECTORS.tolist(), strict=True)},
        {f"v{n}": column for n, column in enumerate(VECTORS.T.tolist())},
        {"result": {"points": [{"id": 1, "vector": {"text": v}} for v in VECTORS.tolist()]}, "time": 0.2},
        {"hits": [{"repr": v, "score": 0.5} for v in VECTORS.tolist()], "took": 3},
        [{"values": v, "sparse_values": {"indices": [1, 4], "values": [1, 2]}} for v in VECTORS.tolist()],
    ],
)
def test_what_vector_stores_save(read, document):
    assert read(json.dumps(document)).points.tolist() == VECTORS.tolist()


def test_sparse_vectors_are_refused(read):
    with pytest.raises(InputError, match="sparse vectors"):
        read(json.dumps([{"n": 3, "terms": {"size": 9, "indices": [1, 4], "values": [0.5, 2]}}] * 3))


@pytest.mark.parametrize(
    "text",
    [
        "Name;Lat, Lon\nMill;52.25, 4.5\nPier;-33.5, 18.25\n",
        "Lat, Lon;Name, town;n\n52.25, 4.5;Mill, Delft;1\n-33.5, 18.25;Pier, Cape Town;2\n",
        "Our shops, 2024\n\nid;Lon, Lat\n1;4.5,52.25\n2;18.25,-33.5\n",
        "Name\tLat, Lon\nMill\t52.25, 4.5\nPier\t-33.5, 18.25\n",
        "Lat, Lon\n52.25, 4.5\n-33.5, 18.25\n",
        "geometry\nPOINT (4.5 52.25)\nPOINT (18.25 -33.5)\n",
        "MULTIPOINT (4.5 52.25, 18.25 -33.5)\n",
    ],
)
def test_cells_that_hold_commas_and_spaces(read, text):
    assert read(text, geo=True).points.tolist() == PLACES


def test_the_limit_of_the_csv_module_is_left_alone(read):
    assert len(read(f'x,y,note\n1,2,"{"a" * 200_000}"\n')) == 1
    assert csv.field_size_limit() == 131_072


@pytest.mark.parametrize("chunks", [None, (1000, 2)])
def test_hdf5_rows_that_were_never_written_are_refused(tmp_path, require, chunks):
    with require("h5py").File(tmp_path / "a.h5", "w") as store:
        rows = store.create_dataset("train", (10**12, 2), "f4", chunks=chunks)
        if chunks:
            rows[:5] = 1
    with pytest.raises(InputError, match="declares 1,000,000,000,000 rows"):
        whole(tmp_path / "a.h5")


def test_an_angular_benchmark_hints_at_normalize(tmp_path, require, cli):
    with require("h5py").File(tmp_path / "a.h5", "w") as store:
        store["train"], store.attrs["distance"] = VECTORS, "angular"
    assert "--normalize" in cli("estimate a.h5 -f 1 --no-report --save s.sketch").stderr


@pytest.mark.parametrize("skip_bad", [False, True])
def test_a_long_document_is_read_up_to_its_limit(read, monkeypatch, skip_bad):
    rows = [{"x": n, "y": 0, "note": '"]} \\'} for n in range(5000)]
    text = (json.dumps({"n": 1, "rows": rows}, indent=4) + "\n") * 2
    assert read(text, step=20_000, skip_bad=skip_bad).points[:, 0].tolist() == [*range(5000)] * 2
    monkeypatch.setattr("streamufl.readers.formats.json.json_values.MAX_DOCUMENT_BYTES", len(text) // 2 - 9)
    with pytest.raises(InputError, match="line 1: this object runs past the limit"):
        read(text, skip_bad=skip_bad)
