"""Tables of Python's libraries mean what the same table means in a file."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from streamufl import FacilityLocation, InputError, Sites, Sketch, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PLACES = np.random.default_rng(0).uniform([50, 3], [54, 9], (12, 2))
FRAME = pd.DataFrame({"Lon": PLACES[:, 1], "Lat": PLACES[:, 0]})
NAMED = FRAME.assign(town=list("abcdefghijkl"))


def holding(points, geo=True, **more):
    sketch = Sketch(2, 100, geo=geo)
    sketch.insert(points, **more)
    return sketch


def shapes(require):
    return require("geopandas").GeoSeries.from_xy(FRAME.Lon, FRAME.Lat, crs=4326)


TABLES = {
    "pandas": lambda _: FRAME,
    "other names": lambda _: FRAME.set_axis(["LONGITUDE_E", "LATITUDE_N"], axis=1),
    "more columns": lambda _: NAMED,
    "no names": lambda _: pd.DataFrame(PLACES),
    "pairs": lambda _: pd.DataFrame({"lon_lat": FRAME.to_numpy().tolist()}),
    "arrow": lambda _: pa.table(FRAME),
    "stream": lambda _: pa.table(NAMED).to_reader(5),
    "polars": lambda require: require("polars").from_pandas(NAMED),
    "polars lazy": lambda require: require("polars").from_pandas(FRAME).lazy(),
    "polars lists": lambda require: require("polars").DataFrame({"v": PLACES.tolist()}),
    "polars arrays": lambda require: require("polars").Series(PLACES).to_frame(),
    "polars series": lambda require: require("polars").Series(PLACES),
    "polars struct": lambda require: require("polars").from_pandas(FRAME).to_struct("at"),
    "duckdb": lambda require: require("duckdb").from_df(NAMED),
    "geoseries": shapes,
    "geodataframe": lambda require: require("geopandas").GeoDataFrame(
        NAMED[["town"]], geometry=shapes(require)
    ),
    "geoarrow": lambda require: shapes(require).to_frame("g").to_arrow(geometry_encoding="geoarrow"),
    "shapely": lambda require: list(shapes(require)),
    "shape array": lambda require: shapes(require).values,
}


@pytest.mark.parametrize("kind", TABLES)
def test_with_geo_the_names_decide(require, kind):
    def table():
        return TABLES[kind](require)

    assert holding(table()) == holding(PLACES)
    assert solve(table(), 100, geo=True).cost == solve(PLACES, 100, geo=True).cost
    assert solve(PLACES, 100, geo=True, existing=table()).cost == pytest.approx(0, abs=1e-6)
    model, plain = (FacilityLocation(100, geo=True).fit(points) for points in (table(), PLACES))
    assert model.cluster_centers_.tolist() == plain.cluster_centers_.tolist()
    assert model.predict(table()).tolist() == plain.labels_.tolist()


def test_one_row_of_a_frame():
    assert holding(FRAME.iloc[0]) == holding(PLACES[0])


def test_x_and_y_leave_a_doubt():
    with pytest.raises(
        InputError, match=r"no latitude and longitude among x, y; pass only.*named lat and lon"
    ):
        holding(FRAME.set_axis(["x", "y"], axis=1))


def test_without_geo_a_table_of_numbers_is_taken_whole():
    assert holding(FRAME, geo=False) == holding(PLACES[:, ::-1], geo=False)
    with pytest.warns(UserWarning, match="every column counts as a coordinate, weight too"):
        assert solve(FRAME.assign(weight=2), 1).facilities.shape[1] == 3


def test_weights_and_operations_count_as_in_a_file():
    assert holding(FRAME.assign(weight=3)) == holding(PLACES, weights=3)
    assert holding(FRAME.assign(weight=3), weights=2) == holding(PLACES, weights=2)
    (sketch := holding(PLACES)).update(FRAME.assign(op="delete"), None)
    assert sketch.points == 0
    with pytest.warns(UserWarning, match="weights= would weigh the points by population"):
        assert holding(FRAME.assign(population=3)) == holding(PLACES)


def test_rows_that_are_not_one_point_are_named(require):
    series = require("geopandas").GeoSeries.from_wkt(
        ["POINT (4 52)", None, "MULTIPOINT (4 52, 5 53)"], crs=4326
    )
    with pytest.raises(InputError, match="row 1: it is no point; drop"):
        holding(series)
    with pytest.raises(InputError, match="row 1: it has several points; explode"):
        holding(series.dropna())
    assert holding(series.dropna().explode()).points == 3
    with pytest.raises(InputError, match=r"projected CRS.*leave out geo"):
        holding(series[:1].to_crs(3857))


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_tables_of_sites_have_the_columns_of_files(require, library):
    columns = {
        "Facility Name": ["Mill", "Pier"],
        "y": [0, 0],
        "x": [0, 100],
        "rent": [1, None],
        "storeys": [5, 5],
    }
    sites = getattr(require(library), "table" if library == "pyarrow" else "DataFrame")(columns)
    with pytest.warns(UserWarning, match="candidates: columns not used: storeys"):
        found = solve(pd.DataFrame({"x": [0, 100], "y": [0, 0]}), 30, candidates=sites)
    assert (found.cost, found.facility_table["name"].tolist()) == (31, ["Mill", "Pier"])


def test_sites_beside_arrays_keep_their_order_and_a_doubt_is_refused():
    points, sites = [[0, 0], [0, 100]], pd.DataFrame({"b": [0, 0], "a": [0, 100]})
    assert solve(points, 30, candidates=sites.assign(name=[7, 8], opening_cost=2)).cost == 4
    assert holding(points, geo=False).estimate(candidates=sites.assign(rent=2)).value == pytest.approx(4)
    with pytest.raises(InputError, match=r"may be in land_price; name the columns name, opening_cost"):
        solve(points, 30, candidates=sites.assign(land_price=2))
    with pytest.warns(UserWarning, match="land_price"):
        assert solve(points, 30, candidates=Sites(sites.assign(land_price=2), opening_costs=3)).cost == 6


def test_sites_are_brought_to_agree_with_the_points(require):
    grid = shapes(require).to_crs(28992)
    assert solve(grid, 1000, existing=NAMED).cost == pytest.approx(0, abs=1e-3)
    assert solve(FRAME, 1000, geo=True, existing=grid).cost == pytest.approx(0, abs=1e-3)
    assert solve(FRAME[["Lat", "Lon"]], 1000, existing=shapes(require)).cost == 0


def test_a_sketch_goes_by_its_first_table(require):
    sketch = holding(shapes(require).to_crs(28992), geo=False)
    assert sketch.estimate(existing=NAMED).value == pytest.approx(0, abs=1e-3)
    with pytest.warns(UserWarning, match="existing are in degrees"):
        Sketch.from_bytes(sketch.to_bytes()).estimate(existing=NAMED)
    assert holding(FRAME, geo=False).estimate(existing=FRAME[["Lat", "Lon"]]).value == pytest.approx(0)


def test_coordinates_beside_a_name_may_be_called_anything():
    features = pd.DataFrame({"price": [1, 50], "size": [2, 3]})
    assert solve(features.to_numpy(), 9, candidates=features.assign(name="a", opening_cost=1)).cost == 2
    listed = pd.DataFrame({"site": [1], "opening_cost": [2]})
    assert solve([[1, 4]], 1, metric="costs", candidates=listed).cost == 6
    sites = NAMED.set_axis(["LONGITUDE_E", "LATITUDE_N", "name"], axis=1)
    assert solve(PLACES, 100, geo=True, existing=sites).cost == pytest.approx(0, abs=1e-6)


def test_a_frame_of_costs_alone_is_still_taken_whole():
    with pytest.warns(UserWarning, match="a may number the customers"):
        assert solve(pd.DataFrame({"a": [1, 9, 3], "b": [6.5, 5.5, np.inf]}), 1, metric="costs").cost == 11.5


def test_tables_of_costs():
    wide = pd.DataFrame({"customer": ["ann", "bob"], "North": [1, 9], "South": [9, 2]})
    for table in (
        wide,
        wide.set_index("customer"),
        wide.melt("customer", var_name="site", value_name="minutes"),
    ):
        found = solve(table, 3, metric="costs")
        assert (found.cost, found.facility_table["name"].tolist()) == (9, ["North", "South"])


def test_arrays_load_no_library_of_tables():
    code = (
        "import sys, numpy; from streamufl.readers.tables import given_points; "
        "given_points(numpy.eye(2), None, 2, True); given_points([[1, 2]], None, 2, False); "
        "assert not {'pyarrow', 'pandas', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
