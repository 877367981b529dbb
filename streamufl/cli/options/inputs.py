"""The flags that say how to read events."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import click

from streamufl.cli.options.flags import flag
from streamufl.cli.options.values import CONDITION, TIME, ZONE
from streamufl.readers.formats import FORMATS
from streamufl.readers.options import DATE_ORDERS, TIME_UNITS

files_argument = click.argument(
    "files",
    nargs=-1,
    metavar="[FILE]...",
    type=click.Path(allow_dash=True),
    callback=lambda _c, _p, files: files or ("-",),
)


@dataclass(frozen=True)
class CalendarFlags:
    """The input flags that apply to logs too."""

    section: ClassVar[str] = "Input"

    since: int | None = flag(
        "--since", type=TIME, section="Time", help="Leave out the points that were inserted earlier."
    )
    time_zone: str | None = flag(
        "--time-zone",
        type=ZONE,
        is_eager=True,
        section="Time",
        help="For days, reports and times without an offset: Europe/Berlin.  [UTC]",
    )


@dataclass(frozen=True)
class InputFlags(CalendarFlags):
    """Mostly the options of `read_events`, by the same names."""

    geo: bool = flag("--geo", is_flag=True, help="Read latitude and longitude, and measure in kilometres.")
    columns: str | None = flag(
        "--columns", metavar="A,B", help="The coordinates: names, numbers from 1, or ranges such as 1-16."
    )
    where: tuple[str, ...] = flag(
        "--where",
        type=CONDITION,
        multiple=True,
        default=(),
        help="Only such rows: city=Leeds,York or 'fare>=10'. May be repeated.",
    )
    op: str | None = flag(
        "--op-column", advanced=True, metavar="NAME", help="What says insert or delete, or 'none'."
    )
    weight: str | None = flag("--weight-column", metavar="NAME", help="The weights, or 'none'.")
    id: str | None = flag(
        "--id-column",
        advanced=True,
        metavar="NAME",
        help="The records' ids, in one or more columns, or 'none'.",
    )
    keyed: bool = flag("--keyed", advanced=True, is_flag=True, help="Only the latest row of each id is live.")
    time: str | None = flag("--time-column", metavar="NAME", help="The event times, or 'none'.")
    end_time: str | None = flag(
        "--end-column", advanced=True, metavar="NAME", help="The time at which each row is deleted."
    )
    format: str | None = flag(
        "--format",
        advanced=True,
        type=click.Choice(list(FORMATS)),
        metavar="NAME",
        help=f"{', '.join(FORMATS)}.  [by content]",
    )
    table: str | None = flag(
        "--table", advanced=True, metavar="NAME", help="The table, sheet, layer or array to read."
    )
    delimiter: str | None = flag(
        "--delimiter", advanced=True, metavar="CHAR", help="One character, 'tab' or 'space'."
    )
    decimal: str | None = flag(
        "--decimal", advanced=True, metavar="CHAR", help="The decimal mark, '.' or ','."
    )
    encoding: str | None = flag(
        "--encoding", advanced=True, metavar="NAME", help="The text encoding, such as cp1252."
    )
    header: int | None = flag(
        "--header", advanced=True, type=int, metavar="LINE", help="The header's line, or 0 for none."
    )
    date_order: str | None = flag(
        "--date-order", advanced=True, type=click.Choice(DATE_ORDERS), help="How to read 4/1/2014."
    )
    time_unit: str | None = flag(
        "--time-unit", advanced=True, type=click.Choice(TIME_UNITS), help="The unit of numeric times."
    )
    input_zone: str | None = flag(
        "--input-zone",
        advanced=True,
        type=ZONE,
        help="The zone of input times without an offset.  [--time-zone]",
    )
    follow: bool | None = flag(
        "--follow/--no-follow",
        advanced=True,
        default=None,
        help="Wait for a server's further changes.  [with --every]",
    )
    client: str | None = flag(
        "--client-config",
        advanced=True,
        type=click.Path(exists=True, dir_okay=False),
        help="Kafka settings, as lines of key=value.",
    )
    skip_bad: bool = flag(
        "--skip-bad", advanced=True, is_flag=True, help="Skip and count bad rows instead of stopping."
    )

    def options(self) -> dict[str, Any]:
        """As the arguments of `read_events`."""
        options = asdict(self) | {"time_zone": self.input_zone or self.time_zone}
        return {name: value for name, value in options.items() if name not in ("since", "input_zone")}
