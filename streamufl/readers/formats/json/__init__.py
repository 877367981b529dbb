"""Formats written as JSON."""

from streamufl.readers.formats.format import Format

_OPENING = r'\{\s*("|\}|$)|\[\s*([-\d."{\[\]]|$)|(?i:null)$'

FORMATS = (
    Format("debezium", "json.debezium", opening=_OPENING),
    Format("jsonl", "json.jsonl", opening=_OPENING),
)
