"""What one report of the page shows, in words and shapes that the templates only have to lay out."""

from typing import NamedTuple

from streamufl.pictures.charts import Chart
from streamufl.pictures.maps import Map


class Figure(NamedTuple):
    name: str
    number: str
    unit: str = ""
    remark: str = ""


class Row(NamedTuple):
    name: str
    remark: str
    kind: str  # A decision, or a gain or a loss. It chooses the marker, and is shown in words.
    cells: list[str]
    bar: float = 0  # Drawn under the first cell, as a share of the longest.
    is_folded: bool = False  # Shown on the screen only when the reader asks for all rows.


class Table(NamedTuple):
    title: str
    headings: list[str]  # Of the names, the kinds unless empty, and each cell.
    rows: list[Row]
    remark: str = ""


class Bar(NamedTuple):
    name: str
    text: str
    share: float


class Curve(NamedTuple):
    title: str
    across: str
    chart: Chart
    remark: str
    table: Table


class Sheet(NamedTuple):
    headline: str
    lede: str = ""
    warnings: tuple[str, ...] = ()
    figures: tuple[Figure, ...] = ()
    table: Table | None = None
    map: Map | None = None
    curve: Curve | None = None
    bars: tuple[tuple[str, list[Bar]], ...] = ()
    trust: str = ""


class Detail(NamedTuple):
    """The most dots on a map, and the most rows of one kind in a table."""

    dots: int
    rows: int


# For a report among many, and for a last one: the size of the file, against detail.
BRIEF, FULL = Detail(2_500, 200), Detail(25_000, 3_000)
# A table of up to so many rows is shown whole. A longer one shows about so many until it is unfolded.
UNFOLDED = 12
