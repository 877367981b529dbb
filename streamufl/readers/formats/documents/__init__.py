"""What mapping programs, transit agencies and spreadsheets hand out."""

from streamufl.readers.formats.format import Format

_MAPS, _OLE = "documents.maps", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

FORMATS = (
    Format("gpkg", _MAPS, "a GeoPackage", (b"SQLite format 3\0",), extra="gis"),
    Format(
        "shp",
        _MAPS,
        "a Shapefile",
        (b"\0\0\x27\x0a\0\0\0\0",),
        member=r"(?i)(?!__MACOSX).*\.shp",
        extra="gis",
    ),
    Format("fgb", _MAPS, "FlatGeobuf", (b"fgb\x03fgb",), extra="gis"),
    Format("kml", _MAPS, "KML", (b"<kml",), (".kml",), member=r"doc\.kml", extra="gis"),
    Format("gpx", _MAPS, "GPX", (b"<gpx",), (".gpx",), extra="gis"),
    Format("gtfs", "documents.gtfs", member=r"([^/]+/)?stops\.txt"),
    Format(
        "excel",
        "documents.workbook",
        "a spreadsheet",
        (_OLE,),
        member=r"xl/workbook\.(xml|bin)|content\.xml",
        extra="excel",
    ),
)
