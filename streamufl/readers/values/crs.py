"""Coordinate reference systems. What a file does not spell out about its own is asked of pyproj."""

import json
import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats
from streamufl.errors import InputError, missing_extra

# The names of WGS 84 in degrees, which GeoJSON and GeoParquet have by default.
_WGS84 = re.compile(r"(?i)(.*\W)?(CRS:?84h?|EPSG\W+([\d.]*[:/])?4326)")
_CODE = re.compile(r"(?i)(?:srid:)?(-?\d+)")
# In WKT, and in PROJJSON: whether the system is projected or in degrees, and its name.
_PROJECTED = re.compile(r'PROJ(?:CS|CRS)\[|"ProjectedCRS"')
_GEOGRAPHIC = re.compile(r'(?is)(GEOG(CS|CRS)\[|"GeographicCRS")(?!.*UNIT\["grad|.*"grad")')
_NAME = re.compile(r'(?:\[|"name": ?)"([^"]*)')
# What GDAL reports for a layer that has no reference system.
_UNDEFINED = re.compile(r'(?i)(LOCAL_CS|ENGCRS)\["undefined')


class Crs(NamedTuple):
    """`in_degrees` is None for a code that cannot be looked up."""

    name: str
    definition: str
    in_degrees: bool | None


WGS84 = Crs("WGS 84", "OGC:CRS84", True)


def as_crs(declared: object) -> Crs | None:
    """From an SRID, a code such as "EPSG:3857", WKT or PROJJSON. None if that leaves it undefined."""
    if isinstance(declared, dict):
        return _described(json.dumps({"name": declared.get("name", "unnamed")} | declared))
    return _described(str(declared)) if declared else None


@lru_cache(64)
def are_alike(one: Crs, other: Crs) -> bool:
    """Whether their coordinates can be mixed. Systems in degrees count as one, as most differ by metres."""
    if one.definition == other.definition or (one.in_degrees and other.in_degrees):
        return True
    first, second = _looked_up(one.definition), _looked_up(other.definition)
    return first.equals(second, ignore_axis_order=True) if first and second else one.name == other.name


def why_not_degrees(crs: Crs) -> str:
    """For a message about coordinates that were to be latitude and longitude."""
    if crs.in_degrees is False:
        return f"is in the projected CRS {crs.name!r:.80}, not in degrees"
    try:
        import pyproj  # noqa: F401
    except ImportError as error:
        return str(
            missing_extra(f"is in the CRS {crs.name!r:.80}, whose units must be looked up", error, "gis")
        )
    return f"is in the CRS {crs.name!r:.80}, which is not known to be in degrees"


def reprojected(points: Floats, source: Crs, target: Crs) -> Floats:
    """Rows that start with east and north, in another system."""
    what = f"it must be reprojected from the CRS {source.name!r:.80} to {target.name!r:.80}"
    try:
        import pyproj
    except ImportError as error:
        raise missing_extra(what, error, "gis") from None
    try:
        transformer = pyproj.Transformer.from_crs(source.definition, target.definition, always_xy=True)
        moved = transformer.transform(points[:, 0].tolist(), points[:, 1].tolist(), errcheck=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{what}, which fails: {error!s:.200}") from None
    return np.column_stack([*moved, points[:, 2:]])


@lru_cache(64)
def _described(text: str) -> Crs | None:
    if code := _CODE.fullmatch(text):
        return _described(f"EPSG:{code[1]}") if code[1][0] not in "-0" else None
    if _WGS84.fullmatch(text):
        return WGS84
    if _UNDEFINED.match(text):
        return None
    name = named[1] if (named := _NAME.search(text)) else text
    if _PROJECTED.search(text):
        return Crs(name, text, False)
    if _GEOGRAPHIC.search(text):
        return Crs(name, text, True)
    known = _looked_up(text)
    return Crs(
        name, text, known and known.is_geographic and known.axis_info[0].unit_name.startswith("degree")
    )


def _looked_up(definition: str) -> Any:
    """pyproj's CRS, or None."""
    try:
        import pyproj
    except ImportError:
        return None
    try:
        return pyproj.CRS(definition)
    except pyproj.exceptions.CRSError:
        return None
