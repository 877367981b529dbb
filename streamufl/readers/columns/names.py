"""The usual names of columns, and the usual words for insert and delete."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Whole names, as `key` spells them. In a tuple, an earlier set wins over a later one.
OP = (_set("op operation"), _set("sign"))
MAYBE_OP = _set("action event eventtype type kind change changetype optype diff delta")
WEIGHT = (_set("weight weights wt"), _set("demand multiplicity"))
DELETED = _set("deleted isdeleted removed isremoved")
ID = (_set("id"), _set("uuid guid recordid pointid rideid tripid orderid"))
# The ids of embedded things. A part is more likely to be a row of its own than the document that it is from.
ITEM_ID = (
    _set("vectorid embeddingid chunkid passageid sentenceid"),
    _set("docid documentid textid articleid imageid"),
)
TIME = (_set("time timestamp datetime ts eventtime"), _set("date t"))
VECTOR = _set(
    "embedding embeddings emb vector vec point coordinates coords features position location values"
)

# A name's last word, which leaves no doubt that the column is meant to hold the points.
_EMBEDDING = _set("embedding embeddings emb vector vectors vec")
_GEOMETRY = _set("geometry geom geog geography wkb wkt ewkb ewkt coordinates coords")
_PAIRS = {
    "latlon": (0, 1),
    "latlng": (0, 1),
    "latlong": (0, 1),
    "latitudelongitude": (0, 1),
    "geopoint": (0, 1),
}
_PAIRS |= dict.fromkeys(_set("lonlat lnglat longlat longitudelatitude"), (1, 0))

# Single words within a name.
GLOBE = (
    _set("lat latitude latitud lati breitengrad"),
    _set("lon lng long longitude longitud longi längengrad"),
)
SPACE = (_set("x easting"), _set("y northing"), _set("z"))
POSITIONS, SPARSE_VALUES = _set("indices indexes index idx"), ("values", "value", "data")
_AMOUNTS = _set(
    "count population pop mass quantity qty trips orders households residents people persons inhabitants "
    "visits parcels deliveries demand weight volume frequency"
)
CUSTOMERS = _set("customer client origin from source town zone")
PLACES = _set("store shop tract block district city place node point name")
SUMMARIES = _set("total totals grandtotal sum all min max mean average capacity capacities supply open")
SITES = _set("site facility depot warehouse candidate hub")
_COUNTING = _set("n w num number of total per day daily week weekly month monthly year annual")
START = _set("start started starts begin pickup origin from source src departure created opened")
END = _set("end ended ends stop stopped finish finished dropoff until to arrival closed expires expiry")
_TIME_WORDS = _set("time timestamp datetime date ts at epoch")
_CALENDAR_WORDS = _set("year month week weekday day hour minute")
_ID_WORDS = _set("id uuid guid key pk index idx no nr number code zip zipcode postcode row seq")
_MOVERS = _set("vehicle device driver courier truck bus car taxi ship vessel mmsi icao asset tracker")
_LABELS = _set("label labels class target cluster category")
_INDEXES = _set("unnamed0 unnamed1 indexlevel0")  # The index of pandas and R, which has no name.
_FILLERS = _set("deg degrees decimal dd coord coords coordinate")
_RUN_TOGETHER = re.compile(
    r"(start|end|stop|pickup|dropoff|user|customer|object|order|row|node|item|device|station|trip|vehicle|[fgopu])"
    r"(id|time|date|lat|latitude|lon|lng|longitude)"
    r"|([xyz])(coord|coords|coordinate|pos|utm)|(coord|pos|point|utm)([xyz])"
)

_SIGNS = dict.fromkeys(_set("+ insert inserted ins add added create created i c r"), 1.0)
_SIGNS |= dict.fromkeys(_set("- \u2212 delete deleted del remove removed d"), -1.0)
_FLAGS = dict.fromkeys(_set("true t yes y 1 1.0"), -1.0)
_FLAGS |= dict.fromkeys(_set("false f no n 0 0.0 + null") | {""}, 1.0)
UPDATES = _set("u update updated upsert put set replace modify modified move moved")
UNMISTAKABLE_OPS = _set("+ insert delete")
CLEAR_OPS = _set("added inserted remove removed deleted")  # Unlike DEL, an airport, or the status "created".


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """("start", "lat") for start_lat, startLat, STARTLAT or "Start Lat (deg)"."""
    name = re.sub(r"(?<=.)(\([^()]*\)|\[[^\[\]]*\])", " ", unicodedata.normalize("NFKC", name))
    found = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    split = [
        filter(None, parts.groups()) if (parts := _RUN_TOGETHER.fullmatch(word)) else [word] for word in found
    ]
    return tuple(word for parts in split for word in parts)


def key(name: str) -> str:
    return "".join(words(name))


def axis_groups(names: Iterable[str], axes: tuple[frozenset[str], ...]) -> dict[tuple[str, ...], list[str]]:
    """Columns whose names differ only by axis, in order of axis, under the words that they share."""
    found: dict[tuple[str, ...], dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name in names:
        parts = [word for word in words(name) if word not in _FILLERS]
        for axis, spellings in enumerate(axes):
            if len(shared := tuple(word for word in parts if word not in spellings)) == len(parts) - 1:
                found[shared][axis].append(name)
    return {
        shared: [name for axis in sorted(group) for name in group[axis]]
        for shared, group in found.items()
        if 0 in group and 1 in group
    }


def is_north_first(columns: Sequence[str]) -> bool | None:
    """Whether the first of a point's columns is the latitude or y, if their names say."""
    for axes, north in (GLOBE, 0), (SPACE, 1):
        for group in axis_groups(columns[:2], axes).values():
            return group[north] == columns[0]
    return None


def series(names: Iterable[str]) -> list[list[str]]:
    """Each run of names such as v0, v1, v2 that counts from 0 or 1, in order of number."""
    found: dict[tuple[str, ...], list[tuple[int, str]]] = defaultdict(list)
    for name in names:
        if (parts := words(name)) and parts[-1].isdecimal() and len(parts[-1]) < 9:
            found[parts[:-1]].append((int(parts[-1]), name))
    runs = [sorted(run) for run in found.values() if len(run) > 1]
    return [
        [name for _, name in run] for run in runs if run[0][0] <= 1 and run[-1][0] - run[0][0] == len(run) - 1
    ]


def is_vector(name: str) -> bool:
    return not _EMBEDDING.isdisjoint(words(name)[-1:])


def is_geometry(name: str) -> bool:
    return not _GEOMETRY.isdisjoint(words(name)[-1:])


def is_axis(name: str) -> bool:
    return any(key(name) in axis for axis in (*GLOBE, *SPACE))


def is_points(name: str) -> bool:
    """Whether a name may be that of a column with a whole point in each cell."""
    is_usual = not (VECTOR | {"geolocation", "loc", "gps"}).isdisjoint(words(name)[-1:])
    return is_usual or is_vector(name) or is_geometry(name) or pair_order(name) is not None


def pair_order(name: str) -> tuple[int, int] | None:
    """Where the latitude and the longitude are in a cell, if a name such as lat_lon says."""
    return next((order for ending, order in _PAIRS.items() if key(name).endswith(ending)), None)


def is_time(name: str) -> bool:
    parts = words(name)
    bounds = parts[-1:] and parts[-1] in (START | END) - {"origin", "source", "src", "from", "to"}
    return (
        key(name) == "t" or bool(bounds) or key(name) in ("validfrom", "validto") or _has(name, _TIME_WORDS)
    )


def is_id(name: str) -> bool:
    return any(key(name) in rank for rank in (*ID, *ITEM_ID))


def is_label(name: str, things: frozenset[str] = frozenset()) -> bool:
    """Whether a name is that of an id or a row's number, or of one of these things."""
    parts = set(words(name.removeprefix("properties.")))
    return (
        key(name) in _INDEXES or bool(parts and parts <= things) or not _ID_WORDS.isdisjoint(words(name)[-1:])
    )


def describes_customers(name: str) -> bool:
    """Whether a name is plainly that of an id or an amount, unlike a site called Park Row or Mass General."""
    parts = [word for word in words(name) if not word.isdecimal() and word not in _COUNTING]
    is_id = is_label(name) and not {"row", "key"} & set(parts[1:])
    return is_id or (may_be_weight(name) and set(parts) <= _AMOUNTS)


def may_be_weight(name: str) -> bool:
    return key(name) in ("w", "n") or (_has(name, _AMOUNTS) and not _has(name, _ID_WORDS))


def is_start(name: str) -> bool:
    return _has(name, START)


def is_end(name: str) -> bool:
    return _has(name, END)


def is_never_coordinate(name: str) -> bool:
    """Whether a name is that of an id, a time, a label, an operation or a weight."""
    whole_names = (_LABELS, _INDEXES, *OP, *WEIGHT)
    return (
        is_time(name) or _has(name, _ID_WORDS | _CALENDAR_WORDS) or any(key(name) in s for s in whole_names)
    )


def sign_of(text: str) -> float | None:
    """1 for a word that means insert, -1 for one that means delete."""
    text = unicodedata.normalize("NFKC", text).casefold().removesuffix(".")
    try:
        return _SIGNS.get(text) or {1.0: 1.0, -1.0: -1.0}.get(
            float(text.replace(",", ".").replace("\u2212", "-"))
        )
    except ValueError:
        return None


def sign_in(column: str, text: str, keyed: bool) -> float | None:
    """The same for a cell of the op column, which may be a flag like is_deleted. Keyed updates insert."""
    if key(column) in DELETED and text.casefold() in _FLAGS:
        return _FLAGS[text.casefold()]
    return 1.0 if keyed and text.casefold() in UPDATES else sign_of(text)


def is_mover(name: str) -> bool:
    """Whether a name is that of the id of something that reports its position again and again."""
    return _has(name, _MOVERS) and set(words(name)) <= _MOVERS | _ID_WORDS | {"24"}


def _has(name: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(name))
