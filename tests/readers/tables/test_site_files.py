"""The columns of a file of sites, and its agreement with the points. Advice is tested by following it."""

import json
from pathlib import Path

import numpy as np
import pytest

PLACES = np.array([[52.0, 4.0], [52.0, 4.1], [53.0, 6.0]])
METRES = 6_378_137 * np.column_stack([np.radians(PLACES[:, 1]), np.arcsinh(np.tan(np.radians(PLACES[:, 0])))])


def table(name, header, rows):
    Path(name).write_text("".join(",".join(map(str, row)) + "\n" for row in [header.split(","), *rows]))


def layer(name, points, crs=None):
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": at}} for at in points.tolist()
    ]
    declared = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    Path(name).write_text(json.dumps({"type": "FeatureCollection", **declared, "features": features}))


@pytest.fixture
def plan(cli):
    table("orders.csv", "x,y", [[0, 0], [100, 0]])

    def run(flags="", status=0, sites="sites.csv"):
        result = cli(f"solve orders.csv -f 30 --candidates {sites} --json {flags}", status=status)
        return result.stderr if status else (result.reports[0], result.stderr)

    return run


@pytest.mark.parametrize(
    "price", ["Opening costs", "monthly_rent", "Rent per month (EUR)", "SetupCost", "Miete"]
)
@pytest.mark.parametrize("name", ["Facility Name", "Standort", "depot_code"])
def test_names_and_prices_go_by_their_words(plan, name, price):
    table(
        "sites.csv",
        f"County name,{name},x,y,{price},storeys,open,running_cost",
        [["A", n, x, 0, p, 9, "yes", 1] for n, x, p in [("Mill", 0, 1), ("Pier", 100, "")]],
    )
    report, said = plan()
    assert (report["cost"], [each["name"] for each in report["facilities"]]) == (31, ["Mill", "Pier"])
    assert f"name {name}; opening cost {price}; 1 site(s) without a price" in said
    assert "columns not used: storeys, open, running_cost" in said


@pytest.mark.parametrize("header", ["land_price,floors", "rent,price", "Baukosten,floors"])
def test_a_price_that_may_be_there_stops_the_run(plan, header):
    table("sites.csv", f"x,y,{header}", [[0, 0, 1, 5], [100, 0, 2, 5]])
    advice = f"--site-cost-column {header.split(',')[0]}"
    assert advice in plan(status=1)
    assert (plan(advice)[0]["cost"], plan("--site-cost-column none")[0]["cost"]) == (3, 60)


@pytest.mark.parametrize("cell", ["#REF!", "#N/A", "on request", -5])
def test_a_bad_price_is_not_replaced(plan, cell):
    table("sites.csv", "x,y,rent", [[0, 0, 1], [100, 0, cell]])
    assert "sites.csv, line 3: rent is" in plan(status=1)


def test_advice_names_the_flags_of_site_files(plan, require):
    Path("sites.csv").write_text("x;y;rent\n0;0;1,250\n100;0;2\n")
    assert "--site-decimal" in plan(status=1)
    assert plan("--site-decimal ,")[0]["cost"] == 3.25
    require("python_calamine")
    book = require("openpyxl").Workbook()
    for sheet, rent in (book.active, 1), (book.create_sheet("Later"), "#REF!"):
        for row in ["x", "y", "rent"], [0, 0, rent], [100, 0, 2], ["Total", None, 3]:
            sheet.append(row)
    book.save("book.xlsx")
    assert "--candidates-table Sheet" in plan("--table Sheet", 1, "book.xlsx")
    assert plan("--candidates-table Sheet", 0, "book.xlsx")[0]["cost"] == 3
    assert "row 2: rent is '#REF!'" in plan("--candidates-table Later", 1, "book.xlsx")


@pytest.fixture
def town(cli):
    table("lat-lon.csv", "lat,lon", PLACES)
    table("wkt.csv", "n,geometry", [["a", f"POINT ({lon} {lat})"] for lat, lon in PLACES])
    table("degrees.csv", "X,Y", PLACES[:, ::-1])
    table("metres.csv", "x,y", METRES)
    layer("wgs84.json", PLACES[:, ::-1])
    layer("mercator.json", METRES, "EPSG:3857")


@pytest.mark.parametrize(
    ("points", "sites"),
    [
        ("wkt.csv", "lat-lon.csv"),
        ("lat-lon.csv", "wgs84.json"),
        ("lat-lon.csv --columns lon,lat", "lat-lon.csv"),
        ("degrees.csv", "lat-lon.csv"),
        ("mercator.json", "lat-lon.csv"),
        ("mercator.json", "wgs84.json"),
        ("mercator.json", "metres.csv"),
        ("lat-lon.csv", "mercator.json"),
        ("lat-lon.csv --geo", "mercator.json"),
    ],
)
@pytest.mark.parametrize(("command", "key"), [("solve", "cost"), ("estimate", "value")])
def test_sites_are_brought_to_agree_with_the_points(cli, town, require, points, sites, command, key):
    require("pyproj")
    [report] = cli(f"{command} {points} -f 1000 --existing {sites} --json").reports
    assert report[key] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("points", "sites"),
    [("metres.csv", "lat-lon.csv"), ("wgs84.json", "metres.csv"), ("mercator.json", "degrees.csv")],
)
def test_units_that_cannot_agree_stop_the_run(cli, town, points, sites):
    assert "same units" in cli(f"estimate {points} -f 1 --existing {sites}", status=1).stderr


def test_a_possible_weight_of_points_is_named(cli):
    said = cli("solve -f 1 --geo", stdin="lat,lon,trips,floors\n52,4,7,2\n").stderr
    assert "weigh the points by trips" in said and "not used: trips, floors" in said


def test_columns_may_be_named_as_a_mapping_program_shows_them(cli):
    feature = {"type": "Feature", "properties": {"POP": 3}, "geometry": {"coordinates": [4, 52]}}
    Path("sites.csv").write_text("a;Lat, Lon;Rent\nMill;52.0, 4.0;€1,5\n")
    line = "solve --geo --json --weight-column POP --candidates sites.csv --site-columns"
    [report] = cli(line, "Lat, Lon", stdin=json.dumps(feature)).reports
    assert (report["points"], report["cost"]) == (3, 1.5)
