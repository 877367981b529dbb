"""Lines of delimited text as records, whose quoted fields may hold delimiters and line breaks."""

import re
from collections.abc import Iterator
from importlib.util import find_spec, module_from_spec
from typing import Any, NamedTuple

from streamufl.readers.sources.text import MAX_LINE_BYTES

# Lines in one record: room for any address or comment, against the search for a quote that never closes.
MAX_RECORD_LINES = 1000

_IN_BRACKETS = re.compile(r"\([^()]*+\)")


def _own_csv() -> Any:
    """A second instance of the standard parser. The usual one shares its field limit with all callers."""
    spec: Any = find_spec("_csv")
    spec.loader.exec_module(module := module_from_spec(spec))
    module.field_size_limit(MAX_LINE_BYTES)
    return module


csv = _own_csv()


class Record(NamedTuple):
    """`fields` is None if a quote is left open: for good or, if `unfinished`, until more lines come."""

    line: int
    fields: list[str] | None
    unfinished: bool = False


def records(lines: list[str], start: int, delimiter: str) -> Iterator[Record]:
    """The records of lines that count from `start`. After an open quote, the next line starts a record."""
    index = hopeless = 0  # A failed search for a closing quote is not repeated before line `hopeless`.
    while index < len(lines):
        record, span = Record(start + index, split(lines[index], delimiter)), 1
        literal = lines[index].split(None if delimiter == " " else delimiter) if record.fields is None else []
        if record.fields is None and delimiter == " ":
            record = Record(record.line, literal)
        elif record.fields is None and index >= hopeless:
            window = lines[index : index + MAX_RECORD_LINES]
            # Strict, or the opening quote of a later row would close this one and swallow the rows between.
            reader = csv.reader(
                (line + "\n" for line in window), delimiter=delimiter, skipinitialspace=True, strict=True
            )
            try:
                record, span = Record(record.line, next(reader)), reader.line_num
                # If the first and last lines are each a whole record, the two quotes are stray marks.
                last = _IN_BRACKETS.sub("", window[span - 1])  # An address may end in "(lat, lon)".
                if 1 < len(literal) == len(record.fields or ()) == last.count(delimiter) + 1:
                    record, span = Record(record.line, literal), 1
            except csv.Error as error:
                hopeless = index + reader.line_num - 1
                waiting = "end of data" in str(error) and len(window) < MAX_RECORD_LINES
                record = Record(record.line, None, waiting and sum(map(len, window)) < MAX_LINE_BYTES)
        if record.fields is None and not record.unfinished and delimiter == "\t":  # TSV need not quote.
            record = Record(record.line, literal)
        yield record
        index += span


def split(line: str, delimiter: str) -> list[str] | None:
    """The fields of one line, or None if it ends inside quotes. A space stands for any white space."""
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    fields = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
    return None if fields[-1].endswith("\n") else fields
