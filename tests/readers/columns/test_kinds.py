"""Each kind of awkward cell gives the right points, or stops with advice that works."""

import base64
import io
import json
import re
import shlex
import struct

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from streamufl import InputError

pytestmark = pytest.mark.usefixtures("flags")

PLACES = np.array([[52.37, 4.89], [-33.9, 18.4], [44.5, -72.25]])
VECTORS = np.random.default_rng(0).normal(size=(3, 16)).astype(np.float16).astype(np.float32)


def stored(columns, **metadata):
    table = pa.table({"floors": [3, 1, 2], "rating": [4.5, 1.5, 2.5], **columns}, metadata=metadata)
    parquet.write_table(table, file := io.BytesIO())
    return file.getvalue()


def wkb(lat, lon):
    return struct.pack("<BIdd", 1, 1, lon, lat)


def ewkb(lat, lon, srid=4326):
    return struct.pack(">BIIddd", 0, 1 | 1 << 29 | 1 << 31, srid, lon, lat, 7)


def declared(crs="OGC:CRS84"):
    return {"geo": json.dumps({"primary_column": "shape", "columns": {"shape": {"crs": crs}}})}


CELLS = {
    "wkb": wkb,
    "hex ewkb": lambda *place: ewkb(*place).hex().upper(),
    "base64": lambda *place: base64.b64encode(ewkb(*place)).decode(),
    "geopackage": lambda *place: b"GP\0\1" + struct.pack("<i", 4326) + wkb(*place),
    "wkt": lambda lat, lon: f"SRID=4326;Point Z ({lon} {lat} 9)",
    "multipoint": lambda lat, lon: f"MULTIPOINT (({lon} {lat}))",
    "geojson": lambda lat, lon: json.dumps({"type": "Point", "coordinates": [lon, lat]}),
    "pair": lambda lat, lon: f"({lat}, {lon})",
}


@pytest.mark.parametrize("kind", CELLS)
@pytest.mark.parametrize("columns", [None, "where"])
def test_a_place_in_one_cell(read, kind, columns):
    data = stored({"where": [CELLS[kind](*place) for place in PLACES.tolist()]})
    assert read(data, geo=True, columns=columns).points.tolist() == PLACES.tolist()


@pytest.mark.parametrize(
    "column",
    [
        [{"x": lon, "y": lat} for lat, lon in PLACES],
        PLACES[:, ::-1].tolist(),
        [[{"x": lon, "y": lat}] for lat, lon in PLACES],
    ],
    ids=["struct", "interleaved", "multipoint"],
)
def test_geoarrow(read, column):
    assert read(stored({"shape": column}, **declared()), geo=True).points.tolist() == PLACES.tolist()
    read(stored({"shape": column}, **declared()), on_note=(notes := []).append)
    assert "--geo" in notes[0]


@pytest.mark.parametrize(
    "crs", ["EPSG:3857", {"type": "ProjectedCRS", "name": "RD New"}, 'PROJCS["UTM 33",GEOGCS[]]']
)
def test_a_projected_crs_is_never_degrees(read, crs):
    data = stored({"shape": [wkb(*place) for place in PLACES]}, **declared(crs))
    with pytest.raises(InputError, match=r"projected CRS.*leave out --geo"):
        read(data, geo=True)
    assert read(data).points.tolist() == PLACES[:, ::-1].tolist()
    with pytest.raises(InputError, match="EPSG:28992"):
        read(stored({"geom": [ewkb(*place, 28992) for place in PLACES]}), geo=True)


def test_geojson_with_nulls_heights_and_several_points(read):
    shapes = [None, ("Point", [4, 52, 9]), ("MultiPoint", [[5, 53], [6, 54, 1]]), ("Point", [7, 55])]
    features = [
        {
            "type": "Feature",
            "properties": {"weight": n},
            "geometry": s and {"type": s[0], "coordinates": s[1]},
        }
        for n, s in enumerate(shapes, 1)
    ]
    events = read(
        json.dumps({"type": "FeatureCollection", "features": features}),
        geo=True,
        on_note=(notes := []).append,
    )
    assert (events.points.tolist(), events.weights.tolist()) == (
        [[52, 4], [53, 5], [54, 6], [55, 7]],
        [2, 3, 3, 4],
    )
    assert "1 row(s) with no position" in notes[-1]
    features[2]["geometry"]["type"] = "LineString"
    with pytest.raises(InputError, match="is a LineString"):
        read(json.dumps({"type": "FeatureCollection", "features": features}))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lon,lat\n-72.25,-33.5\n", {"columns": "lon,lat"}),
        ("lat,lon\n33.5S,W 72.25\n", {}),
        ("lat;lon\n33°30'S;72° 15' 0'' W\n", {}),
        ("Latitude,N/S,Longitude,E/W\n33.5,South,72.25,West\n", {}),
        ('name,lng_lat\na,"-72.25, -33.5"\n', {}),
        ('name,Location\na,"1 Main St\nTown (-33.5, -72.25)"\n', {}),
        ("mmsi,lat,lon\n1,91,181\n2,-33.5,-72.25\n", {}),
    ],
)
def test_degrees_as_people_write_them(read, text, options):
    assert read(text, geo=True, **options).points.tolist() == [[-33.5, -72.25]]


def test_a_place_at_zero_is_remarked_on(read):
    read("lat,lon\n1,2\n0,0\n", geo=True, on_note=(notes := []).append)
    assert "line 3: 0,0" in notes[-1]


@pytest.mark.parametrize(
    "cell",
    [
        lambda v: [v.tolist()],
        lambda v: repr(v.astype(float).round(12)) and f"array({v.tolist()}, dtype=float32)",
        lambda v: str(list(v.astype(np.float64))),
        lambda v: f"tensor([{v.tolist()}])",
        lambda v: " ".join(map(str, v.tolist())),
        lambda v: v.tobytes(),
        lambda v: v.astype("<f2").tobytes(),
        lambda v: v.astype("<f8").tobytes(),
        lambda v: base64.b64encode(v.tobytes()).decode(),
    ],
)
def test_a_vector_however_it_is_stored(read, cell):
    assert read(stored({"text_embedding": list(map(cell, VECTORS))})).points.tolist() == VECTORS.tolist()


@pytest.mark.parametrize(
    "column",
    [
        {"embedding": [bytes(range(n, 250, 5)) for n in range(3)]},
        {"embedding": ["see the other file"] * 3},
        {"states": [VECTORS[:2].tolist()] * 3},
        {"embedding": [{"dimensions": 5, "norm": 1.5}] * 3},
        {"geometry": ["CIRCULARSTRING(0 0, 1 1, 2 0)"] * 3},
        {"geometry": ["LINESTRING (0 0, 1 1, 2 0)"] * 3},
        {"lat_wgs": [1, 2, 3], "lon_east": [4, 5, 6]},
    ],
)
def test_other_numbers_never_stand_in_for_the_points(read, column):
    with pytest.raises(InputError, match=next(iter(column))):
        read(stored(column))
    assert read(stored(column), columns="floors,rating").dim == 2


SQUARE = ",a,b,c,d\n" + "".join(
    f"{'abcd'[i]},{','.join(str(abs(i - j)) for j in range(4))}\n" for i in range(4)
)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (SQUARE, ""),
        ("lat_wgs,lon_east,n\n1,2,3\n", ""),
        ("pos x,pos y\n4,52\n", "--geo"),
        ('{"at": [52, 4]}', "--geo"),
        ('{"a": [{"x": 1, "y": 2}], "b": [{"x": 3, "y": 4}]}', ""),
        ("0,1,2\n" + "".join(f"{500 + n},{n},{n % 3}\n" for n in range(20)), ""),
    ],
)
def test_advice_works_when_it_is_followed(cli, text, flags):
    refusal = cli(f"estimate -f 1 {flags}", stdin=text, status=1).stderr
    advice = re.findall(r"--(?:columns|table|header) (?:'[^']+'|\S+)", refusal)[-1]
    assert cli(f"estimate -f 1 --json {flags}", *shlex.split(advice), stdin=text).reports[0]["points"]


def test_a_matrix_of_distances_is_for_solve(cli):
    assert "matrix" in cli("estimate -f 1", stdin=SQUARE, status=1).stderr
    assert cli("solve -f 9 --json --discrete --metric precomputed", stdin=SQUARE).reports[0]["cost"] == 13


def test_skipping_every_row_is_an_error(read):
    with pytest.raises(InputError, match="all 2 rows were skipped"):
        read("x,y\n1 m,2 m\n3 m,4 m\n", skip_bad=True)
