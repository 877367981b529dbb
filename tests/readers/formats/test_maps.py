"""Geometries in their encodings, reference systems, and transit feeds."""

import json
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from streamufl import InputError
from streamufl.readers.values import crs
from streamufl.streams import Events, read_events


def whole(source, **options):
    return Events.concatenate(list(read_events(source, **options)))


def layer(*geometries, system=None):
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in geometries]
    declared = {"crs": {"type": "name", "properties": {"name": system}}} if system else {}
    return json.dumps({"type": "FeatureCollection", **declared, "features": features})


POINT = {"type": "Point", "coordinates": [4, 52]}


@pytest.fixture
def shapes(require):
    return lambda *texts, crs=4326: (
        require("geopandas").GeoSeries.from_wkt(texts, crs=crs).to_frame("geometry")
    )


@pytest.fixture
def without_pyproj(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    crs._described.cache_clear()
    yield
    crs._described.cache_clear()


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_both_encodings_of_geoparquet_agree(tmp_path, shapes, encoding):
    path = tmp_path / "a.parquet"
    shapes("POINT Z (1 2 3)", None, "POINT Z (4 5 6)", crs=3857).to_parquet(path, geometry_encoding=encoding)
    assert whole(path).points.tolist() == [[1, 2, 3], [4, 5, 6]]
    shapes("MULTIPOINT (1 2, 3 4)", None).to_parquet(path, geometry_encoding=encoding)
    assert whole(path, geo=True).points.tolist() == [[2, 1], [4, 3]]
    for line in "LINESTRING (0 0, 1 1, 2 0)", "MULTILINESTRING ((0 0, 1 1, 2 0, 0 0))":
        shapes(line, line).to_parquet(path, geometry_encoding=encoding)
        with pytest.raises(InputError, match=r"row 1: geometry is a \w*LineString"):
            whole(path, geo=True)


@pytest.mark.parametrize("name", ["a.parquet", "native.parquet", "a.geojson", "a.gpkg", "a.shp", "a.csv"])
def test_a_polygon_counts_as_its_centre(tmp_path, shapes, name):
    areas = shapes(
        "POLYGON ((0 0, 4 0, 4 1, 1 1, 1 3, 0 3, 0 0))",
        "POLYGON ((10 10, 10 16, 16 16, 16 10, 10 10), (11 11, 11 13, 13 13, 13 11, 11 11))",
        "MULTIPOLYGON (((20 0, 21 0, 21 1, 20 0)), "
        "((30 0, 34 0, 34 4, 30 4, 30 0), (31 1, 32 1, 32 2, 31 1)))",
    )
    path, notes = tmp_path / name, []
    if name.endswith("parquet"):
        areas.to_parquet(path, geometry_encoding="geoarrow" if "native" in name else "WKB")
    else:
        areas.to_csv(path, index=False) if name == "a.csv" else areas.to_file(path)
    centres = [[shape.centroid.y, shape.centroid.x] for shape in areas.geometry]
    assert whole(path, geo=True, on_note=notes.append).points == pytest.approx(np.array(centres))
    assert "polygon counts as one point, at its centre" in notes[0]


def test_a_polygon_across_the_180th_meridian_and_one_among_points(read):
    parts = [[[[x, 0], [x + 2, 0], [x + 2, 2], [x, 2], [x, 0]]] for x in (176, 178, -180)]
    notes = []
    events = read(
        layer(POINT, {"type": "MultiPolygon", "coordinates": parts}), geo=True, on_note=notes.append
    )
    assert events.points.tolist() == [[52, 4], [1, 179]]
    assert "centre" in notes[1]


@pytest.mark.parametrize("code", [3824, 5340, 9000, 4269, 4979])
def test_geographic_systems_are_degrees(read, require, code):
    require("pyproj")
    assert read(layer(POINT, system=f"urn:ogc:def:crs:EPSG::{code}"), geo=True).points.tolist() == [[52, 4]]
    assert read(f"geom\nSRID={code};POINT(4 52)\n", geo=True).points.tolist() == [[52, 4]]


@pytest.mark.parametrize("code", [4093, 4978, 4807, 27700], ids=["projected", "geocentric", "grads", "grid"])
def test_other_systems_are_not(read, require, code):
    require("pyproj")
    with pytest.raises(InputError, match=f"EPSG:{code}.*not in degrees"):
        read(layer(POINT, system=f"EPSG:{code}"), geo=True)


def test_without_pyproj_only_what_a_file_spells_out_is_known(read, without_pyproj):
    assert len(read(layer(POINT, system="EPSG:4326"), geo=True)) == len(
        read(layer(POINT, system="EPSG:4093"))
    )
    with pytest.raises(InputError, match=r"needs pyproj.*\[gis\]"):
        read(layer(POINT, system="EPSG:4269"), geo=True)
    assert crs.as_crs({"type": "GeographicCRS", "name": "NAD83"}).in_degrees


def test_parquet_may_keep_its_crs_under_a_key(tmp_path, shapes):
    class Wkb(pa.ExtensionType):
        def __arrow_ext_serialize__(self):
            return b'{"crs": "projjson:mine"}'

        @classmethod
        def __arrow_ext_deserialize__(cls, storage, _):
            return cls(storage, "geoarrow.wkb")

    column = Wkb(pa.binary(), "geoarrow.wkb").wrap_array(pa.array(shapes("POINT (4 52)").geometry.to_wkb()))
    table = pa.table({"place": column})
    with parquet.ParquetWriter(tmp_path / "a.parquet", table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"mine": json.dumps({"type": "ProjectedCRS", "name": "RD New"})})
    with pytest.raises(InputError, match="projected CRS 'RD New'"):
        whole(tmp_path / "a.parquet", geo=True)


def test_files_must_agree_in_order_and_crs(tmp_path):
    texts = {"a.csv": "lat,lon\n52,4\n", "b.json": layer(POINT), "c.json": layer(POINT, system="EPSG:3857")}
    a, b, c = (tmp_path / name for name in texts)
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    assert whole([a, b]).points.tolist() == [[52, 4]] * 2
    assert whole([b, a]).points.tolist() == [[4, 52]] * 2
    with pytest.raises(InputError, match=r"c.json is in the CRS 'EPSG:3857'"):
        whole([a, c])


def test_a_transit_feed_counts_stops_and_not_stations(tmp_path):
    rows = [f"s{n},{50 + n},4,{kind}\n" for n, kind in enumerate(["1", "0", "2", "", "3", "4"])]
    text = "stop_id,stop_lat,stop_lon,location_type\n" + "".join(rows) + "node,,,3\n"
    (tmp_path / "stops.txt").write_text(text)
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        archive.writestr("stops.txt", text)
    for name in "feed.zip", "stops.txt":
        assert whole(tmp_path / name, geo=True).points.tolist() == [[51, 4], [53, 4]]
    assert len(whole(tmp_path / "feed.zip", geo=True, columns="stop_lat,stop_lon")) == 6
