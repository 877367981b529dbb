"""Tables as arguments of `solve` and `Sketch`. They are read as files are, with two exceptions.

A table of nothing but the expected count of numbers is taken whole, as an array is. And without `geo`,
columns keep their order, since arrays may be mixed with tables. What the command remarks on is a warning.
"""

import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from streamufl.errors import InputError, Spelling, spelling
from streamufl.geometry.points import as_table, column_names, in_memory
from streamufl.readers.assembly import Assembly
from streamufl.readers.columns import names
from streamufl.readers.columns.coordinates import GUESS, UNITS, Coordinates
from streamufl.readers.columns.prices import is_price
from streamufl.readers.columns.roles import choose
from streamufl.readers.frames import listed
from streamufl.readers.options import Options
from streamufl.readers.tables.cost_table import CostTable
from streamufl.readers.tables.costs import costs_in
from streamufl.readers.tables.sites import GLOBE, SITE_ROLES, SiteTable, is_set_aside, sites_in
from streamufl.readers.tables.table import WholeTable
from streamufl.readers.values.crs import WGS84

# In a table of sites, these are never coordinates.
_OWN_COLUMNS = frozenset(["name", "opening_cost"])
# Advice about an option of the file readers is replaced by advice that this caller can follow.
_ADVICE = re.compile(r"; [^;]*\b(?!geo=)\w+=[^;]*")
_ABOUT_POINTS = "pass only the columns of the coordinates, named lat and lon if they are degrees, or an array"
_ABOUT_SITES = (
    "name the columns name, opening_cost, and x and y or lat and lon, or pass Sites(points, names, costs)"
)
_ABOUT_COSTS = "name the columns of pairs customer, site and cost, or pass a matrix as an array"


def table_points(
    data: Any, weights: Any, dim: int | None, geo: bool
) -> tuple[np.ndarray, Any, Coordinates | None]:
    """The points, their weights, and where in the table the points were."""
    data, refusal = in_memory(data), None
    try:
        if (whole := _whole(data, dim, geo)) is not None:
            _warn_of_roles(whole[1].columns)
            return whole[0], weights, whole[1]
    except InputError as error:
        refusal = error
    own = None if weights is None else False
    table = _table(data, "points", Options(geo=geo, id=False, op=own, weight=own, keep_float32=True))
    if not len(table.frame):
        return np.empty((0, dim or 2)), weights, None
    with _reworded(_ABOUT_POINTS):
        try:
            roles = choose(table.preview, table.origin.options)
        except InputError:
            if refusal and (len(table.names) == 1 or not (geo or table.origin.geometry)):
                raise refusal from None
            raise
        if (
            refusal
            and (GUESS in str(roles) or roles.coordinates.dim != (dim or roles.coordinates.dim))
            and not table.origin.geometry
        ):
            raise refusal
        roles = replace(roles, coordinates=_in_table_order(roles.coordinates, table))
        assembly = Assembly(table.frame, table.origin, roles)
        for row, reason in assembly.faults[:1]:
            raise InputError(reason, row)
    events = assembly.events
    assert events.places is not None
    copies = np.bincount(events.places.numbers, minlength=len(table.frame))
    for row in np.flatnonzero(copies != 1)[:1]:  # Weights, ids and labels go by row.
        raise InputError(
            "it has several points; explode the table first"
            if copies[row]
            else "it is no point; drop such rows first",
            int(row),
        )
    for remark in roles.remarks:
        if not remark.startswith(UNITS):
            _warn(remark.replace("weight=", "weights=").replace("columns=", "selecting columns"))
    weights = events.weights if weights is None else weights
    return as_table(events.points, dim), weights, roles.coordinates


def table_sites(
    data: Any, what: str, dim: int | None, geo: bool, like: Coordinates | None, settled: Sequence[str]
) -> SiteTable:
    """In the terms of the points, which are `like` so. `settled` fields need no column."""
    data = in_memory(data)
    header = list(map(str, column_names(data) or ()))
    is_described = not _OWN_COLUMNS.isdisjoint(header) or (
        _has_axes(header) and any(map(is_set_aside, header))
    )
    sites = None
    if not is_described or (like and sorted(like.columns) == sorted(header)):
        with suppress(InputError):
            sites = (whole := _whole(data, dim, geo)) and SiteTable(*whole, {}, [], [])
    with _reworded(_ABOUT_SITES):
        sites = sites or _described_sites(
            _table(data, what, Options(geo=geo)),
            dim,
            {SITE_ROLES[field].setting: "none" for field in settled},
        )
        points = sites.aligned(like)[0] if (like := GLOBE if geo else like) else sites.points
    if like is None and sites.coordinates.crs == WGS84:
        _warn(f"{what} are in degrees, and are taken as they stand; geo=True measures kilometres")
    if left_out := [name for name in sites.left_out if not ("opening_costs" in settled and is_price(name))]:
        _warn(f"{what}: columns not used: {listed(left_out)}")
    return sites._replace(points=points if len(points) else np.empty(0))


def table_costs(data: Any) -> CostTable:
    with _reworded(_ABOUT_COSTS):
        try:
            found = costs_in(_table(data, "costs", Options()))
        except InputError as error:
            if error.setting != "id":
                raise
            _warn(f"{_ADVICE.sub('', str(error))}; it is taken for a site, as labels belong in the index")
            found = costs_in(_table(data, "costs", Options(id=False)))
    if found.left_out:
        _warn(f"costs: columns not used: {listed(found.left_out)}")
    return found


def _whole(data: Any, dim: int | None, geo: bool) -> tuple[np.ndarray, Coordinates] | None:
    """All columns as the coordinates. None if names or metadata show that they are something else."""
    header = list(map(str, column_names(data) or ()))
    if geo and hasattr(data, "iloc") and data.shape == (2,):  # One row of a frame.
        header = list(map(str, data.index)) if np.ndim(data.iloc[0]) == 0 else []
    if _declares_geometry(data) or (geo and len(header) == 1 and names.pair_order(header[0])):
        return None
    points, north_first = as_table(data, dim), names.is_north_first(header)
    if not geo or len(header) != 2:
        in_degrees = len(header) == 2 and bool(names.axis_groups(header, names.GLOBE))
        fits = bool(np.abs(points).max(initial=0) <= 360) if len(header) == 2 else None
        crs = WGS84 if in_degrees and fits else None
        return points, Coordinates(tuple(header), crs=crs, north_first=north_first, fits_degrees=fits)
    order = _latitude_first(header)
    return None if order is None else (points if order == header else points[:, ::-1], GLOBE)


def _latitude_first(pair: list[str]) -> list[str] | None:
    """Two columns in that order, which is as they stand unless their names differ. None for a doubt."""
    is_latitude, is_longitude = (
        [not axis.isdisjoint(names.words(name)) for name in pair] for axis in names.GLOBE
    )
    says_swapped, says_not = is_longitude[0] or is_latitude[1], is_latitude[0] or is_longitude[1]
    if says_swapped == says_not and (says_not or names.is_north_first(pair) is False):
        return None
    return pair[::-1] if says_swapped else pair


def _declares_geometry(data: Any) -> bool:
    if hasattr(type(data), "schema"):
        return any(
            b"geoarrow" in repr((field.type, field.metadata)).encode() for field in data.schema
        ) or b"geo" in (data.schema.metadata or {})
    return getattr(data, "active_geometry_name", None) is not None or (
        np.ndim(data) == 1 and hasattr(data, "crs")
    )


def _described_sites(table: WholeTable, dim: int | None, choices: dict[str, str]) -> SiteTable:
    options = table.origin.options
    if columns := _other_numbers(table, dim):
        table = table.given(columns=columns)
        where = (
            GLOBE if options.geo else Coordinates(tuple(columns), north_first=names.is_north_first(columns))
        )
        return sites_in(table, choices)._replace(coordinates=where)
    sites = sites_in(table, choices)
    ordered = _in_table_order(sites.coordinates, table)
    return sites._replace(points=sites.aligned(ordered)[0], coordinates=ordered)


def _other_numbers(table: WholeTable, dim: int | None) -> list[str] | None:
    """The numbers beside the sites' own columns, if they are just as many as the coordinates.

    None where names or geometries show the coordinates, unless these numbers go on from x and y.
    """
    preview, geo = table.preview, table.origin.options.geo
    if not len(table.frame) or table.origin.geometry or any(map(preview.width, table.names)):
        return None
    numbers = [name for name in table.names if name not in _OWN_COLUMNS and preview.is_numeric(name)]
    plain = [name for name in numbers if not is_set_aside(name)]
    if _has_axes(table.names):
        return plain if len(plain) == dim and dim > 2 and _has_axes(plain) else None
    found = next((columns for columns in (plain, numbers) if len(columns) == dim), None)
    return _latitude_first(found) if found and geo else found


def _in_table_order(where: Coordinates, table: WholeTable) -> Coordinates:
    if table.origin.options.geo or table.origin.geometry or where.width:
        return where
    columns = tuple(sorted(where.columns, key=table.names.index))
    beside = where.beside if columns == where.columns else where.beside[::-1]
    return where._replace(columns=columns, beside=beside, north_first=names.is_north_first(columns))


def _has_axes(header: Sequence[str]) -> bool:
    return any(names.axis_groups(header, axes) for axes in (names.GLOBE, names.SPACE))


def _table(data: Any, what: str, options: Options) -> WholeTable:
    from streamufl.readers.tables.objects import table_of  # Late, as it loads pyarrow.

    return table_of(data, what, options)


def _warn_of_roles(header: Sequence[str]) -> None:
    if 2 < len(header) < 16 and _has_axes(header):
        roles = (*names.ID, *names.WEIGHT, *names.OP)
        if odd := [name for name in header if any(names.key(name) in role for role in roles)]:
            _warn(
                f"every column counts as a coordinate, {listed(odd)} too; pass only the coordinates' columns"
            )


def _warn(text: str) -> None:
    """From the caller's own line, so that a loop shows it once."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("streamufl."):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, stacklevel=level)


@contextmanager
def _reworded(advice: str) -> Iterator[None]:
    try:
        with spelling(Spelling()):
            yield
    except InputError as error:
        reason, count = _ADVICE.subn("", error.reason)
        raise InputError(reason + f"; {advice}" * bool(count), error.row) from None
