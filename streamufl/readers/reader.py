"""`read_events`: any number of files and pipes as one stream of events."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from itertools import dropwhile

import numpy as np

from streamufl.errors import InputError, option, spelled
from streamufl.events import NAMED_SKIPS, Bookmark, Events, with_skip_advice
from streamufl.readers.assembly import Assembly, Notation
from streamufl.readers.columns.agreement import differ_in_crs, is_swapped
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.roles import Roles, choose
from streamufl.readers.date_order import with_date_order
from streamufl.readers.formats.text import lines
from streamufl.readers.frames import Fault, Frame, shown
from streamufl.readers.options import Carry, Choice, Options, Resume
from streamufl.readers.origin import Origin, Part
from streamufl.readers.repeats import RepeatWatch
from streamufl.readers.sources.inputs import Input
from streamufl.readers.sources.paths import Source, expand


def read_events(
    sources: Source | Iterable[Source] = "-",
    *,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    geo: bool = False,
    op: Choice = None,
    weight: Choice = None,
    id: Choice = None,
    time: Choice = False,
    end_time: Choice = False,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    time_zone: str | None = None,
    where: str | Sequence[str] = (),
    by: str | Sequence[str] = (),
    skip_bad: bool = False,
    table: str | None = None,
    keyed: bool = False,
    carry: Carry | None = None,
    keep_float32: bool = False,
    is_matrix: bool = False,
    follow: bool = False,
    client: Mapping[str, str] | None = None,
    resume: Resume | None = None,
    on_note: Callable[[str], object] | None = None,
) -> "EventReader":
    """Read batches of events in constant memory. What is left at None is found from the content.

        for events in read_events("orders.csv", geo=True):
            sketch.update(events.points, events.weights, events.ids)

    Args:
        sources: a path, a folder, "-" for standard input, a binary file, a postgresql:// or kafka:// URL, or
            several of them.
        format: a name such as "csv", "jsonl" or "parquet".
        columns: the coordinates, as names, numbers from 1, ranges ("1-16", "a:z") or items ("point[0]").
        geo: the coordinates are latitude and longitude.
        op, weight, id, time, end_time: a column's name or number; True to find it by its usual name; None
            to use it if there is one; False to ignore it. A time may be two columns, as in "date,clock",
            and an id several.
        delimiter: one character, "tab" or "space".
        decimal: "." or ",".
        encoding: of text that has no byte-order mark.
        header: the line number of the header, or 0 if there is none.
        date_order: "dmy" or "mdy".
        time_unit: of times that are numbers: "s", "ms", "us", "ns", "days" or "excel".
        time_zone: of times that are written without an offset, such as "Europe/Berlin". By default UTC.
        where: conditions that a row must all meet, such as "city=Leeds,York" or "fare>=10". A keyed row that
            fails them is no point.
        by: the columns whose text makes each event's key in `events.groups`. For "hour", "day", "week" and
            "month", unless they are columns, the times are read and the key has None.
        skip_bad: skip and count bad rows. Otherwise the first raises InputError, after the events before it.
        table: the table, sheet, layer or array to read, in a file or database that has several.
        keyed: each row is the latest word on its id. A delete needs the id alone. It, and a row without a
            location, come with the weight -1 and zeros for coordinates: that id is not a point now.
        carry: columns whose text is wanted in `events.texts`, by label. A tuple stands for the first of those
            names that the file has, if any. The id's text comes too, as "id". A label that starts with "#"
            gets numbers, and the label "*" brings each unused column as "=" and its name.
        keep_float32: leave vectors that are stored as float32 so, which saves a copy.
        is_matrix: the rows may well be those of a matrix of distances.
        follow: wait for a server's further changes, instead of ending with what it has now.
        client: settings for the Kafka client.
        resume: a name for the run, and the `tracker.position.bookmark` to read a server on from.
        on_note: is given a line of text for each choice of columns, and for the first skipped rows.
    """
    where, by = ([names] if isinstance(names, str) else names for names in (where, by))
    given = locals()
    options = Options(**{field.name: given[field.name] for field in fields(Options)})
    return EventReader(expand(sources, options), options, on_note or (lambda note: None))


class EventReader:
    """An iterator of `Events`, all of one dimension, in the order of the input.

    Attributes:
        layouts: the columns chosen in each file so far.
        dim: the number of coordinates, or None before the first record.
        skipped: the number of bad rows skipped so far.
        bytes_read: the stored bytes consumed so far.
        total_bytes: the stored size of all sources, or None unless all are paths of regular files.
    """

    def __init__(self, sources: list[Input], options: Options, note: Callable[[str], object]) -> None:
        self.layouts: dict[str, Roles] = {}
        self.dim: int | None = None
        self.skipped = 0
        sizes = [source.size for source in sources if source.size is not None]
        self.total_bytes = sum(sizes) if len(sizes) == len(sources) else None
        self._options = options
        self._is_resumed = bool(options.resume and options.resume.bookmark)  # So the sketch exists already.
        self._note = note
        self._noted: set[str] = set()
        self._repeats = RepeatWatch()
        self.bytes_read = 0
        self._sources, self._batches = sources, self._read_all(sources)
        self._placeless = self._zeros = self._unwanted = self._rows = 0

    def __iter__(self) -> "EventReader":
        return self

    def __next__(self) -> Events:
        return next(self._batches)

    @property
    def keyed(self) -> bool:
        """Whether the events are for `Tracker(keyed=True)`: by the option, or as a table's with a key."""
        return self._options.keyed or any(source.keyed for source in self._sources)

    @property
    def disorder(self) -> str | None:
        """Why the order of the rows means nothing, if that is so for any source."""
        return next(filter(None, (source.disorder for source in self._sources)), None)

    def confirm(self, bookmark: Bookmark) -> None:
        """Tell a server that all up to this bookmark is safe in a checkpoint."""
        for source in self._sources:
            source.confirm(bookmark)

    def close(self) -> None:
        """Remove from a server what no checkpoint needs. Any thread may call it."""
        for source in self._sources:
            source.close()

    def _read_all(self, sources: list[Input]) -> Iterator[Events]:
        waiting: list[Events] = []  # Truncations and bare deletes that came before the dimension was known.
        silent = True
        for source in sources:
            before = self.bytes_read
            for parts in source.tables(Origin("", self._options, self._choose, self._note_once)):
                for events in source.completed(self._read(parts)):
                    self.bytes_read = before + source.bytes_read
                    if events.truncates:
                        waiting = [events]
                    elif len(events) or (events.bookmarks and len(events.bookmarks.numbers)):
                        waiting.append(events)
                    if (dim := self.dim or (2 if self._options.geo else 0)) or self._is_resumed:
                        silent &= not any(map(len, waiting))
                        yield from (
                            e if e.dim else replace(e, points=np.zeros((len(e), dim))) for e in waiting
                        )
                        waiting = []
            self.bytes_read = before + source.bytes_read
        self._finish(silent and not waiting)
        yield from filter(len, waiting)
        if silent and self.dim:  # A header alone still tells the dimension.
            yield Events(np.empty((0, self.dim)))

    def _finish(self, is_empty: bool) -> None:
        if is_empty and self.skipped and not self._is_resumed and not self._unwanted:
            raise InputError(
                f"all {self.skipped:,} rows were skipped as bad, so there is nothing to answer for"
            )
        if self._sources and not (self._rows or self.skipped or self._is_resumed):
            self._note(f"{self._sources[0].name if len(self._sources) == 1 else 'the input'}: no rows")
        if self._unwanted == self._rows > 0:
            self._note(f"none of the {self._rows:,} row(s) meets {spelled('where')}")
        if self._placeless:
            self._note(f"left out {self._placeless:,} row(s) with no position")

    def _note_zeros(self, events: Events) -> None:
        if not self._zeros and len(rows := np.flatnonzero(events.points[:, 0] == 0)):
            self._zeros = len(
                rows := rows[~events.points[rows].any(axis=1) & (events.signed_weights[rows] > 0)]
            )
            if self._zeros:
                self._note(
                    f"{events.place(rows[0])}: 0,0 counts as a place, but is often a placeholder for none"
                )

    def _read(self, parts: Iterable[Part]) -> Iterator[Events]:
        notation = Notation(self._options)
        for origin, frame in with_date_order(parts, notation):
            events, faults = Events(np.empty((0, 0)), truncates=frame.truncates), sorted(frame.faults)
            if (roles := origin.roles) and len(frame):
                assembly = Assembly(frame, origin, roles, notation)
                events, faults = assembly.events, assembly.faults
                self._placeless += assembly.absent
                self._unwanted, self._rows = self._unwanted + assembly.unwanted, self._rows + len(frame)
                self._note_times(origin.name, roles, notation)
                if roles.coordinates.in_degrees:
                    self._note_zeros(events)
            if not self._options.skip_bad and (faults := list(dropwhile(origin.is_mended, faults))):
                if events.places:
                    yield events[events.places.numbers < faults[0].line]
                line, reason = faults[0]
                has_advice = spelled("keyed") in reason or "connector" in reason
                raise origin.error(line, reason if has_advice else with_skip_advice(reason))
            self._skip(faults, origin)
            if not origin.options.keyed and (row := self._repeats.first_repeat(events)) is not None:
                self._note(
                    f"{events.place(row)}: this id is inserted again while it is live, "
                    f"and counts twice; {option('keyed', True)} keeps only its latest row"
                )
            yield events

    def _choose(self, origin: Origin, frame: Frame, fixed: Roles | None) -> Roles:
        """Choose a file's roles, hold them to those of the files before it, and report them."""
        try:
            roles = choose(origin.preview(frame), origin.options, fixed, origin.supplied)
        except InputError as error:
            raise InputError(f"{origin.name}: {error}") from None
        name, roles = origin.name, replace(roles, remarks=(*roles.remarks, *origin.remarks))
        if not roles.coordinates.dim:  # Only bare deletes so far.
            return roles
        first, earlier = next(iter(self.layouts.items()), (name, roles))
        if roles.coordinates.dim != earlier.coordinates.dim:
            raise InputError(
                f"{name} has points of {roles.coordinates.dim} coordinates ({roles.coordinates}), "
                f"but {first} began with {earlier.coordinates.dim} ({earlier.coordinates}); "
                f"see {option('columns')}"
            )
        roles = replace(roles, coordinates=self._aligned(name, roles.coordinates, first, earlier.coordinates))
        self.layouts[name] = roles
        self.dim = roles.coordinates.dim
        if not lines.is_plain(roles):  # In JSON, unused fields may keep turning up.
            self._note_once(name, str(roles), str(replace(roles, unused=())))
        if (roles.id is None) != (earlier.id is None) and name != first:
            self._note_once(
                name,
                f"unlike {first} it has {'ids' if roles.id else 'no ids'}, "
                f"so a delete in one misses an insert in the other; {option('id', False)} ignores ids",
            )
        return roles

    def _aligned(self, name: str, own: Coordinates, first: str, earlier: Coordinates) -> Coordinates:
        """A file's coordinates in the order of the first file's."""
        try:
            differ = differ_in_crs(own, earlier)
        except InputError as error:
            raise InputError(f"{first} and {name}: {error}") from None
        if differ and own.crs and earlier.crs:
            raise InputError(
                f"{name} is in the CRS {shown(own.crs.name)}, but {first} is in {shown(earlier.crs.name)}; "
                "reproject one of them"
            )
        if not self._options.selectors and sorted(own.columns) == sorted(earlier.columns) and not own.width:
            return own._replace(columns=earlier.columns, north_first=earlier.north_first)
        return own.swapped() if is_swapped(own, earlier) else own

    def _note_times(self, name: str, roles: Roles, notation: Notation) -> None:
        if notation.clock.order and not self._options.date_order:
            self._note_once(name, f"dates are in {notation.clock.order} order")
        if notation.clock.unit and not self._options.time_unit and roles.time:
            self._note_once(name, f"times are in {notation.clock.unit} since 1970")

    def _note_once(self, name: str, text: str, gist: str = "") -> None:
        if (gist or text) not in self._noted:
            self._noted.add(gist or text)
            self._note(f"{name}: {text}")

    def _skip(self, faults: list[Fault], origin: Origin) -> None:
        for fault in faults[: max(NAMED_SKIPS - self.skipped, 0)]:
            self._note(f"skipped {origin.error(*fault)}")
        self.skipped += len(faults)
