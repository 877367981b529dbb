"""What calamine does not tell of a sheet: how far it reaches before it is loaded, and its cells of errors.

calamine keeps every cell between a sheet's corners in memory, and reads an error such as #REF! as empty.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree

_CHUNK_BYTES = 1 << 22
_FILLED = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*+(?<!/)>')
_FLAWED = re.compile(rb'\bt="e"|</(?:\w+:)?f>\s*+(?:<(?:\w+:)?v(?: ?/|></(?:\w+:)?v)>\s*+)?</')
_ERROR = re.compile(rb">(#[^<]{1,20})<")
_OPEN_DOCUMENT = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class Survey:
    """`errors` are texts by row and column, from 0."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    errors: dict[tuple[int, int], str] = field(default_factory=dict)


def surveys(file: IO[bytes]) -> dict[str, Survey]:
    """By sheet, for .xlsx and .ods files. The binary formats give none."""
    if not zipfile.is_zipfile(file):
        return {}
    with zipfile.ZipFile(file) as archive:
        if "content.xml" in (members := archive.namelist()):
            return dict(_open_document(archive.open("content.xml")))
        if "xl/workbook.xml" not in members:
            return {}
        links = ElementTree.parse(archive.open("xl/_rels/workbook.xml.rels")).getroot()
        paths = {
            link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links
        }
        return {
            sheet.get("name", ""): _excel(archive.open(paths[link]))
            for sheet in ElementTree.parse(archive.open("xl/workbook.xml")).iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and paths.get(link) in members
        }


def _excel(part: IO[bytes]) -> Survey:
    """Survey an .xlsx sheet with regular expressions, which are many times as fast as an XML parser."""
    survey, rest = Survey(), b""
    while data := rest + (chunk := part.read(_CHUNK_BYTES)):
        end = data.rfind(b"row>") + 4 if chunk and b"row>" in data else len(data)
        data, rest = data[:end], data[end:]
        if cells := _FILLED.findall(data):
            letters, numbers = map(set, zip(*cells, strict=True))
            survey.rows = max(survey.rows, *map(int, numbers))
            survey.columns = max(survey.columns, *map(_column_number, letters))
            survey.filled += len(cells)
        for flaw in _FLAWED.finditer(data):
            tag = data.rfind(b"<", 0, data.rfind(b' r="', 0, data.find(b">", flaw.start())))
            if (cell := _FILLED.match(data, max(tag, 0))) and not (
                b't="str"' in cell[0] and b"f>" in flaw[0]
            ):
                error = _ERROR.search(data, cell.end() - 1, data.find(b"c>", cell.end()))
                text = error[1].decode(errors="replace") if error else "a formula that was never calculated"
                survey.errors[int(cell[2]) - 1, _column_number(cell[1]) - 1] = text
    return survey


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))


def _open_document(part: IO[bytes]) -> Iterator[tuple[str, Survey]]:
    """Survey each sheet of an .ods file, which stores a run of equal rows or cells once, with a count."""
    survey, row = Survey(), 0
    for _, element in ElementTree.iterparse(part):
        if element.tag == _OPEN_DOCUMENT + "table-row":
            height, column = int(element.get(_OPEN_DOCUMENT + "number-rows-repeated", 1)), 0
            for cell in element:
                width = int(cell.get(_OPEN_DOCUMENT + "number-columns-repeated", 1))
                if kinds := [kind for key, kind in cell.items() if key.endswith("}value-type")]:
                    survey.rows, survey.columns = row + height, max(survey.columns, column + width)
                    survey.filled += 1
                if "error" in kinds:
                    survey.errors[row, column] = "".join(cell.itertext())
                column += width
            row += height
            element.clear()
        elif element.tag == _OPEN_DOCUMENT + "table":
            yield element.get(_OPEN_DOCUMENT + "name", ""), survey
            survey, row = Survey(), 0
