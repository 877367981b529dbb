"""What Kafka's tools wrap around a record, and the encodings that Debezium gives to its values."""

import base64
import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from streamufl.readers.frames import MAX_COLUMNS

Fields = dict[str, Any]

# The columns that hold a change's sign and time.
OP, TIME = "change.op", "change.ts_ms"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECONDS = {"Date": 86_400 * 10**6, "Timestamp": 1000, "MicroTimestamp": 1, "NanoTimestamp": 0.001}


def unwrapped(value: Any) -> Any:
    """The record within `kcat -J`'s envelope and Kafka Connect's, or None for a tombstone."""
    if isinstance(value, dict) and {"topic", "offset", "payload"} <= value.keys():
        value = _parsed(value["payload"])
    if isinstance(value, dict) and "payload" in value and value.keys() <= {"schema", "payload"}:
        return _typed(value["payload"], value.get("schema"))
    return value


def plain_row(row: Any) -> Any:
    """With geometries, decimals, sparse vectors, JSON text and MongoDB's wrappers as plain values."""
    row = _parsed(row)
    if not isinstance(row, dict):
        return row
    keys = row.keys()
    try:
        if keys == {"wkb", "srid"}:
            return row["wkb"]
        if keys == {"scale", "value"}:
            return _decimal(row["value"], row["scale"])
        if keys == {"dimensions", "vector"} and row["dimensions"] <= MAX_COLUMNS:
            return [row["vector"].get(str(index), 0) for index in range(1, row["dimensions"] + 1)]
    except (ValueError, TypeError, AttributeError, ArithmeticError):
        return row
    if len(row) == 1 and next(iter(keys)).startswith("$"):
        return plain_row(next(iter(row.values())))
    is_point = keys == {"x", "y", "wkb", "srid"}  # Its `wkb` says the same again.
    return {name: plain_row(row[name]) for name in (("x", "y") if is_point else keys)}


def source_of(change: Fields) -> Fields:
    return source if isinstance(source := change.get("source"), dict) else {}


def key_fields(key: Any, is_mongodb: bool) -> Fields:
    """A message's key as the columns of a row. MongoDB's has the document's `_id` as JSON text in `id`."""
    if not isinstance(key := unwrapped(_parsed(key)), dict):
        return {}
    if is_mongodb and isinstance(text := key.get("id"), str):
        with suppress(ValueError, RecursionError):
            return {"_id": plain_row(json.loads(text))}
    return {name: plain_row(value) for name, value in key.items()}


def _parsed(value: Any) -> Any:
    if isinstance(value, str) and value.startswith("{") and value.count("{") + value.count("[") < 200:
        try:
            return json.loads(value)
        except ValueError:
            pass
    return value


def _typed(value: Any, schema: Any) -> Any:
    """Decimals and times by the scales and units that the schema gives."""
    if value is None or not isinstance(schema, dict):
        return value
    try:
        kind = str(schema.get("name")).rpartition(".")[2]
        if kind == "Decimal" and isinstance(value, str):
            return _decimal(value, schema["parameters"]["scale"])
        if kind in _MICROSECONDS and isinstance(value, int):
            return (_EPOCH + timedelta(microseconds=value * _MICROSECONDS[kind])).isoformat()
        if isinstance(value, list) and "name" in schema.get("items", ()):
            return [_typed(item, schema["items"]) for item in value]
        if isinstance(value, dict):
            fields = {
                field["field"]: field
                for field in schema.get("fields", ())
                if "name" in field or "items" in field or "fields" in field
            }
            return value | {name: _typed(value[name], fields[name]) for name in fields.keys() & value.keys()}
    except OverflowError:  # PostgreSQL's infinity.
        return "9999-12-31" if isinstance(value, int) and value > 0 else value
    except (ValueError, TypeError, LookupError, ArithmeticError):
        pass
    return value


def _decimal(text: str, scale: Any) -> float | int:
    whole = int.from_bytes(base64.b64decode(text, validate=True)[:64], signed=True)
    return float(Decimal(whole).scaleb(-int(scale))) if int(scale) else whole
