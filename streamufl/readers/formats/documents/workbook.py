"""Excel and OpenDocument workbooks. A sheet is read as the text table that it shows, titles and all."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from streamufl.errors import InputError
from streamufl.readers.formats.detection import text_frames
from streamufl.readers.frames import Frame
from streamufl.readers.sources.stream import Stream
from streamufl.readers.sources.text import blocks
from streamufl.readers.state import FileState


def frames(stream: Stream, state: FileState) -> Iterator[Frame]:
    try:
        with stream.random_access() as file:
            workbook = CalamineWorkbook.from_filelike(file)
        sheets = {name: workbook.get_sheet_by_name(name) for name in workbook.sheet_names}
    except CalamineError as error:
        raise InputError(f"{stream.name} is not a whole, readable spreadsheet: {error}") from None
    sheet = sheets[state.pick([name for name in sheets if sheets[name].height], "sheet")]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        map(_cell, row) for row in sheet.to_python(skip_empty_area=False)
    )
    state.unit, state.options = "row", replace(state.options, delimiter=",")
    return text_frames(blocks(Stream(stream.name, io.BytesIO(text.getvalue().encode())), None), state, "csv")


def _cell(value: Any) -> str:
    """Every number is a float there."""
    is_whole = isinstance(value, float) and value.is_integer()
    return " ".join(str(int(value) if is_whole else value).splitlines())
