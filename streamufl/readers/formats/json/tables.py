"""The records within a JSON value: itself, or a table that sits somewhere inside it."""

from collections.abc import Iterator
from typing import Any, TypeGuard

from streamufl.readers.columns import names
from streamufl.readers.origin import Origin

Fields = dict[str, Any]

_PANDAS_KEYS = {"data", "columns", "index", "schema"}
# Records that are looked at to tell whether a list holds points.
_PROBES = 20
# An object with more points or vectors than this is a table of them, and not one record.
_MOST_IN_RECORD = 8
_COLUMN_STEMS = frozenset(
    ["v", "x", "f", "d", "c", "e", "dim", "col", "column", "feature", "feat", "pc", "emb"]
)


def records_in(value: Any, origin: Origin) -> list[Any]:
    """A value that holds a point itself is one record, whatever lists it has."""
    if not isinstance(value, dict):
        return value if _is_table(value) else [value]
    if value.get("type") == "FeatureCollection" and isinstance(value.get("features"), list):
        return value["features"]
    if rows := _pandas_rows(value):
        return rows
    if origin.options.is_matrix and (matrices := dict(_matrices(value))):
        return matrices[origin.pick(list(matrices), "list")]
    if origin.options.table is None and holds_point(value):
        return [value]
    tables = dict(_tables(value, "", origin.options.selectors))
    if not (tables or origin.options.selectors or any(map(_is_vector, flattened(value).values()))):
        tables = dict(_lists_of_vectors(value))
    if tables:
        return tables[origin.pick(list(tables), "list")]
    first = next(iter(value.values()), None)
    return first if len(value) == 1 and _is_table(first) else [value]


def holds_point(record: Fields) -> bool:
    fields = flattened(record)
    scalars = [name for name, value in fields.items() if not isinstance(value, list)]
    pairs = sum(len(names.axis_groups(scalars, axes)) for axes in (names.GLOBE, names.SPACE))
    cells = sum(names.is_points(name) and _is_cell(value) for name, value in fields.items())
    return record.get("type") == "Feature" or 0 < max(pairs, cells) <= _MOST_IN_RECORD


def flattened(record: Fields, prefix: str = "") -> Fields:
    if not prefix and dict not in map(type, record.values()):
        return record
    fields: Fields = {}
    for name, value in record.items():
        fields |= (
            flattened(value, f"{prefix}{name[:200]}.") if isinstance(value, dict) else {prefix + name: value}
        )
    return fields


def _tables(value: Fields, prefix: str, selectors: list[str]) -> Iterator[tuple[str, list[Any]]]:
    """Lists of records with points, and objects of columns, by their dotted names."""
    lists = {name: part for name, part in value.items() if isinstance(part, list)}
    flat = [name for name, part in lists.items() if not _is_table(part)]
    nested = [name for name, part in lists.items() if names.is_points(name) or names.is_points(prefix)]
    nested = [name for name in nested if lists[name] and _is_cell(lists[name][0])]
    pairs = [group for axes in (names.GLOBE, names.SPACE) for group in names.axis_groups(flat, axes).values()]
    named = [name for name in selectors if name in flat] if len(selectors) > 1 else []
    if lead := next(iter([*named, *nested, *(pair[0] for pair in pairs)]), None):
        columns = {name: part for name, part in lists.items() if len(part) == len(lists[lead])}
        rows = zip(*columns.values(), strict=True)
        yield prefix + lead, [dict(zip(columns, row, strict=True)) for row in rows]
        return
    if records := _by_key(value, prefix):
        yield prefix[:-1] or "keys", records
        return
    for name, part in value.items():
        if isinstance(part, dict):
            yield from _tables(part, f"{prefix}{name}.", selectors)
        elif _is_table(part) and (items := [item for item in part[:_PROBES] if isinstance(item, dict)]):
            if any(holds_point(item) or (selectors and selectors[0] in flattened(item)) for item in items):
                yield prefix + name, part
            elif inner := dict(_tables(items[0], "", selectors)):  # Such as stops within routes.
                found = [dict(_tables(item, "", selectors)) for item in part if isinstance(item, dict)]
                for key in inner:
                    yield f"{prefix}{name}.{key}", [row for tables in found for row in tables.get(key, ())]


def _by_key(value: Fields, prefix: str) -> list[Fields] | None:
    """The records of an object from ids to vectors, or to records with points."""
    parts = list(value.values())
    is_named = not names.VECTOR.isdisjoint(names.words(prefix))
    if len(parts) <= (1 if is_named else _MOST_IN_RECORD):
        return None
    if all(type(part) is dict for part in parts) and all(map(holds_point, parts[:_PROBES])):
        return [{"id": key} | part for key, part in value.items()]
    if not all(type(part) is list for part in parts) or not all(map(_is_vector, parts[:_PROBES])):
        return None
    if {"".join(names.words(key)[:-1]) for key in value} <= _COLUMN_STEMS and names.series(value):
        is_even = len(set(map(len, parts))) == 1  # Columns such as v0, v1, v2.
        return [dict(zip(value, row, strict=True)) for row in zip(*parts, strict=True)] if is_even else None
    return [{"id": key, "vector": part} for key, part in value.items()]


def _lists_of_vectors(value: Fields) -> Iterator[tuple[str, list[Any]]]:
    """Lists of records that have a list of numbers, whatever its name."""
    for name, part in flattened(value).items():
        if _is_table(part) and type(part[0]) is dict and any(map(_is_vector, flattened(part[0]).values())):
            yield name, part


def _matrices(value: Fields) -> Iterator[tuple[str, list[Any]]]:
    """What routing servers reply: rows of costs, or rows of a record for each pair."""
    for name, part in flattened(value).items():
        if (
            _is_table(part)
            and type(part[0]) is list
            and part[0]
            and not names.is_points(name.removesuffix("s"))
        ):
            is_of_pairs = type(part[0][0]) is dict and all(type(row) is list for row in part)
            yield name, [pair for row in part for pair in row] if is_of_pairs else part


def _pandas_rows(value: Fields) -> list[Any] | None:
    if "data" in value and value.keys() <= _PANDAS_KEYS and _is_table(rows := value["data"]):
        header = value.get("columns")
        if not isinstance(header, list):
            return rows
        return [dict(zip(map(str, header), row, strict=False)) if type(row) is list else row for row in rows]
    first = next(iter(value.values()), None)
    if type(first) is dict and first and all(type(part) is dict for part in value.values()):
        if all(map(str.isdecimal, first)) and all(part.keys() == first.keys() for part in value.values()):
            return [{name: column[row] for name, column in value.items()} for row in first]
        if all(map(str.isdecimal, value)):
            return list(value.values())
    return None


def _is_vector(value: Any) -> bool:
    return type(value) is list and len(value) > 1 and type(value[0]) in (int, float)


def _is_cell(value: Any) -> bool:
    """Whether it may be one point: a flat list of numbers, that alone in a list, or long packed text."""
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, list):
        return bool(value) and type(value[0]) in (int, float)
    return isinstance(value, str) and len(value) > 15 and (" " not in value or "(" in value or "[" in value)


def _is_table(value: Any) -> TypeGuard[list[Any]]:
    return type(value) is list and bool(value) and type(value[0]) in (dict, list)
