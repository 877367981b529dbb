"""Word vectors as word2vec, fastText and GloVe write them. A word may be anything, and nothing is quoted."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from streamufl.errors import InputError
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.names import sign_of
from streamufl.readers.columns.roles import Roles
from streamufl.readers.formats.text import delimited
from streamufl.readers.frames import MAX_COLUMNS, ArrayColumn, Column, Fault, Frame, as_text
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.text import TextBlock
from streamufl.readers.values.numerals import is_number

# Without a first line of counts, fewer numbers than this after a word are an ordinary table.
LEAST_WIDTH = 8

_COUNTS = re.compile(rb"(\d{1,12}) (\d{1,5}) *\n")


def recognises(head: TextBlock) -> bool:
    counts = _COUNTS.match(head.data)
    rows = [line.rstrip().split(" ") for line in head.head(20).lines()[bool(counts) :] if line.strip()]
    width = int(counts[2]) if counts else len(rows[0]) - 1 if rows else 0
    fitting = [row for row in rows if len(row) == width + 1 and all(map(is_number, row[1:LEAST_WIDTH]))]
    words = [row for row in fitting if not is_number(row[0]) and sign_of(row[0]) is None]
    return width >= (2 if counts else LEAST_WIDTH) and fitting[:1] == rows[:1] and 2 * len(words) > len(rows)


def frames(blocks: Iterator[TextBlock], origin: Origin) -> Iterator[Part]:
    head, options = next(blocks), origin.options
    if not options.format and (options.selectors or options.role_names or options.decimal or options.header):
        yield from delimited.frames(chain([head], blocks), origin)  # Its columns go by their numbers.
        return
    counts, seen = _COUNTS.match(head.data), 0
    width = int(counts[2]) if counts else len(head.data.lstrip().partition(b"\n")[0].split()) - 1
    if not 0 < width <= MAX_COLUMNS:
        raise origin.error(head.start, f"not a word and 1 to {MAX_COLUMNS} numbers")
    for block in chain([head.from_line(head.start + bool(counts))], blocks):
        origin, frame = origin.beside(_parse(block, width), Roles(Coordinates(("vector",), width)))
        seen += len(frame) + len(frame.faults)
        yield origin, frame
    if counts and seen < int(counts[1]):
        origin.note(f"it announces {int(counts[1]):,} words, but has {seen:,}")


def _parse(block: TextBlock, width: int) -> Frame:
    words, vectors, lines, faults = [], [], [], []
    for number, line in enumerate(block.data.split(b"\n"), block.start):
        if not line.strip():
            continue
        word, *items = line.rstrip().rsplit(b" ", width)
        try:
            if len(items) < width or (b" " in word and is_number(word.split(b" ")[-1])):
                raise InputError(f"{len(line.split()) - 1} numbers, but the first vector has {width}")
            vectors.append(np.array(items, np.float64))
        except ValueError as error:
            faults.append(Fault(number, str(error)[:100]))
        else:
            words.append(as_text(word))
            lines.append(number)
    columns = {"word": Column(words), "vector": ArrayColumn(np.reshape(vectors, (-1, width)))}
    return Frame(columns, np.array(lines, np.int64), faults)
