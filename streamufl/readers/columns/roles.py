"""The role of each column of a file, chosen by option, by name or by the first values."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from streamufl.errors import InputError, option
from streamufl.local_time import PERIODS
from streamufl.readers.columns import names
from streamufl.readers.columns.coordinates import Coordinates, discovered, selected
from streamufl.readers.columns.preview import Preview
from streamufl.readers.frames import batch_rows, listed
from streamufl.readers.options import Carry, Choice, Options


@dataclass(frozen=True)
class Roles:
    """The columns in use. `str` gives them in words.

    A time is one column, or a date and a time of day. A key of several columns goes on from `id` in
    `more_ids`. `carried` pairs each label that the caller asked for with its column.
    `unused` are the other columns of numbers. `stop_kind` tells a transit feed's stops from its stations.
    `by` has the column for each part of a group's key, or None, and `where` that of each condition.
    """

    coordinates: Coordinates
    op: str | None = None
    weight: str | None = None
    id: str | None = None
    time: tuple[str, ...] = ()
    end_time: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    more_ids: tuple[str, ...] = ()
    carried: tuple[tuple[str, str], ...] = ()
    unused: tuple[str, ...] = ()
    stop_kind: str | None = None
    by: tuple[str | None, ...] = ()
    where: tuple[str | None, ...] = ()

    @property
    def key(self) -> tuple[str, ...]:
        return (self.id, *self.more_ids) if self.id else ()

    @property
    def number_columns(self) -> list[str]:
        """The columns that hold one number in each row."""
        scalars = () if self.coordinates.width else self.coordinates.columns
        return [*scalars, *filter(None, [self.weight])]

    @property
    def text_columns(self) -> list[str]:
        """The other columns in use."""
        vectors = self.coordinates.columns if self.coordinates.width else ()
        others = [*(name for _, name in self.carried), *filter(None, [*self.by, *self.where])]
        carried = [name for name in others if name not in self.number_columns]
        used = [
            *vectors,
            *self.coordinates.beside,
            *filter(None, [self.op, self.stop_kind]),
            *self.key,
            *self.time,
            *self.end_time,
            *carried,
        ]
        return list(dict.fromkeys(used))

    @property
    def columns(self) -> list[str]:
        return [*self.number_columns, *self.text_columns]

    @property
    def batch_rows(self) -> int:
        """How many rows to take at a time from a table."""
        return batch_rows(self.coordinates.width or self.coordinates.dim or 1)

    def __str__(self) -> str:
        roles = {
            "op": [self.op],
            "weight": [self.weight],
            "id": self.key,
            "time": self.time,
            "end": self.end_time,
            "groups": self.by,
        }
        parts = [
            f"{role} {listed(used)}" for role, held in roles.items() if (used := list(filter(None, held)))
        ]
        unused = [f"other numbers not used: {listed(self.unused)}"] * bool(self.unused)
        return "; ".join([f"coordinates {self.coordinates}", *parts, *self.remarks, *unused])


def choose(
    preview: Preview, options: Options, fixed: Roles | None = None, supplied: Collection[str] = ()
) -> Roles:
    """`fixed` holds the roles that the format itself gives, and its coordinates may be empty.

    The `supplied` roles need no column, since the source has them.
    """
    chooser = _Chooser(preview)
    lacking = options.keyed and _lacks_columns(preview, options)
    coordinates = selected(preview, options, chooser.remarks) if options.selectors and not lacking else None
    chooser.taken.update(coordinates.columns if coordinates else ())
    implied = fixed or Roles(Coordinates(()))
    by = tuple(map(preview.find, options.by))
    has_periods = any(name in PERIODS and column is None for name, column in zip(options.by, by, strict=True))
    time = True if options.time is False and (_is_wanted(options.end_time) or has_periods) else options.time
    choices = {
        "op": options.op,
        "weight": options.weight,
        "id": True if options.keyed and options.id is None else options.id,
        "time": time,
        "end": options.end_time,
    }
    chosen = {role: chooser.named(role, choice) for role, choice in choices.items()}
    key = [frozenset(["key"])] * options.keyed  # As a Kafka message has.
    finders: dict[str, Callable[[], list[tuple[str, ...]]]] = {
        "op": lambda: [(implied.op,)] if implied.op else chooser.operations(options.keyed),
        "weight": lambda: chooser.by_name(names.WEIGHT),
        "id": lambda: [implied.key] if implied.key else chooser.by_name((*names.ID, *key, *names.ITEM_ID)),
        "end": chooser.end_times,
        "time": lambda: [implied.time] if implied.time else chooser.times(starts_first=bool(chosen["end"])),
    }
    for role, finder in finders.items():
        if choices[role] is None or choices[role] is True:
            chosen[role] = chooser.settle(
                role, finder(), required=choices[role] is True and role not in supplied
            )
    carried = chooser.carried(options.carry or {})
    chooser.taken.update(filter(None, by))
    op, weight, record = (next(iter(chosen[role]), None) for role in ("op", "weight", "id"))
    if coordinates is None and fixed and fixed.coordinates.columns:
        columns = tuple(name for name in fixed.coordinates.columns if name not in chooser.taken)
        coordinates = fixed.coordinates._replace(columns=columns)
    if bare_deletes := lacking or (
        options.keyed and op and preview.only_deletes(op) and not chooser.has_values()
    ):
        coordinates = coordinates or Coordinates(())
    where = tuple(preview.find(condition.column) for condition in options.conditions)
    if not bare_deletes:
        for name in (name for name in options.by if name not in PERIODS):
            preview.require(name, "by")
        for condition in options.conditions:
            preview.require(condition.column, "where")
    coordinates = coordinates or discovered(preview, chooser.free, options, chooser.remarks)
    if not bare_deletes and (coordinates.dim == 0 or (options.geo and coordinates.dim != 2)):
        need = (
            f"{option('geo', True)} needs a latitude and a longitude"
            if options.geo
            else "a point needs coordinates"
        )
        raise InputError(f"{need}, but there are {coordinates.dim} numbers; choose with {option('columns')}")
    chooser.taken.update(coordinates.columns)
    if "*" in (options.carry or {}):
        carried += tuple(
            (f"={name}", name)
            for name in preview.names
            if name not in (*coordinates.columns, weight, op, record)
        )
    stop_kind = None if options.selectors else chooser.stop_kind(coordinates)
    chooser.taken.update(filter(None, where))
    numbers = chooser.numbers(names.may_be_weight if options.selectors else bool)
    if options.weight is None and not chosen["weight"]:
        chooser.remarks += possible_weights(numbers, "points")
    unused = (
        () if options.selectors else tuple(name for name in numbers if not names.is_never_coordinate(name))
    )
    if options.op is None and not chosen["op"]:
        chooser.mention(names.DELETED, "{} is ignored, and every row inserts")
    if options.id is None and not record and not op:
        chooser.mention_movers()
    remarks = tuple(chooser.remarks)
    return Roles(
        coordinates,
        op,
        weight,
        record,
        chosen["time"],
        chosen["end"],
        remarks,
        chosen["id"][1:],
        carried,
        unused,
        stop_kind,
        by,
        where,
    )


def possible_weights(numbers: list[str], whose: str) -> list[str]:
    """A remark, if any of these unused columns of numbers may have been meant to count."""
    found = list(filter(names.may_be_weight, numbers))
    return [f"{option('weight')} would weigh the {whose} by {listed(found)}"] * bool(found)


def _lacks_columns(preview: Preview, options: Options) -> bool:
    """Whether the rows are bare deletes, which cannot have the columns that the caller named."""
    ops = [name for name in preview.names if preview.only_deletes(name)]
    return bool(ops and options.selectors) and not any(
        preview.find(re.split(r"[\[:]|(?<=\d)-", selector)[0]) for selector in options.selectors
    )


def _setting(role: str) -> str:
    return "end_time" if role == "end" else role


def _is_wanted(choice: Choice) -> bool:
    return choice is not None and choice is not False and choice != "none"


class _Chooser:
    """Hands each column to one role at most. A finder returns the readings that are equally good."""

    def __init__(self, preview: Preview) -> None:
        self.preview = preview
        self.taken: set[str] = set()
        self.remarks: list[str] = []

    @property
    def free(self) -> list[str]:
        return [name for name in self.preview.names if name not in self.taken]

    def named(self, role: str, choice: Choice) -> tuple[str, ...]:
        if choice is True or not _is_wanted(choice):
            return ()
        commas = 0 if str(choice) in self.preview.names else {"time": 1, "end": 1, "id": -1}.get(role, 0)
        selectors = str(choice).split(",", commas)
        columns = tuple(self.preview.require(selector.strip(), _setting(role)) for selector in selectors)
        if not self.taken.isdisjoint(columns):
            raise InputError(
                f"{option(_setting(role))} names {listed(columns)}, which has another role already"
            )
        self.taken.update(columns)
        return columns

    def settle(self, role: str, readings: list[tuple[str, ...]], required: bool) -> tuple[str, ...]:
        if len(readings) > 1:
            doubt = f"the {role} could be any of {listed([' + '.join(reading) for reading in readings])}"
            if required or role in ("op", "weight"):
                raise InputError(f"{doubt}; choose with {option(_setting(role))}")
            self.remarks.append(f"{doubt}, so none is used without {option(_setting(role))}")
            return ()
        if required and not readings:
            raise InputError(
                f"no {role} column among {listed(self.preview.names)}; name it with {option(_setting(role))}"
            )
        self.taken.update(*readings)
        return readings[0] if readings else ()

    def by_name(self, ranks: tuple[frozenset[str], ...]) -> list[tuple[str, ...]]:
        keys = {name: names.key(name.removeprefix("properties.")) for name in self.free}  # As GeoJSON nests.
        return _first(*([name for name in keys if keys[name] in rank] for rank in ranks))

    def mention(self, keys: frozenset[str], remark: str) -> None:
        """Point out unused columns that the user may expect to count."""
        if readings := self.by_name((keys,)):
            self.remarks.append(remark.format(listed([name for (name,) in readings])))

    def numbers(self, wanted: Callable[[str], bool]) -> list[str]:
        """Those of the free columns with `wanted` names that hold numbers."""
        return [
            name
            for name in filter(wanted, self.free)
            if name not in self.preview.constants and self.preview.is_numeric(name)
        ]

    def stop_kind(self, coordinates: Coordinates) -> str | None:
        if coordinates.columns != ("stop_lat", "stop_lon") or "location_type" not in self.free:
            return None
        self.taken.add("location_type")
        self.remarks.append(
            "going by location_type, stops count and stations, entrances and nodes do not; "
            f"{option('columns', 'stop_lat,stop_lon')} takes them all"
        )
        return "location_type"

    def mention_movers(self) -> None:
        if movers := [name for name in self.free if names.is_mover(name) and self.preview.repeats(name)]:
            self.remarks.append(
                f"{listed(movers[:1])} repeats, and each row counts as a point; "
                f"{option('keyed', True)} {option('id', movers[0])} keeps only the latest of each"
            )

    def has_values(self) -> bool:
        """Whether the free columns are anything but a bare delete's time."""
        return any(not names.is_time(name) for name in self.free)

    def carried(self, wanted: Carry) -> tuple[tuple[str, str], ...]:
        """These may have another role too. Those found by their usual names are no coordinates."""
        found = []
        for label, choice in wanted.items():
            if label == "*":
                continue
            if isinstance(choice, str):
                found.append((label, self.preview.require(choice, "keep")))
            elif usual := self.by_name(tuple(frozenset([names.key(name)]) for name in choice)):
                found.append((label, usual[0][0]))
        self.taken.update(name for label, name in found if label[0] != "=")
        return tuple(found)

    def operations(self, keyed: bool) -> list[tuple[str, ...]]:
        readings = self.by_name(names.OP) or _first(
            [name for name in self.free if self.preview.holds_operations(name, keyed)]
        )
        if keyed:
            return readings or self.by_name((names.DELETED,))
        if not readings and "__deleted" in self.free:
            raise InputError(
                "__deleted marks flattened change events, whose updates lack the old coordinates; "
                f"give {option('keyed', True)}, or {option('op', False)} to insert every row"
            )
        return readings

    def end_times(self) -> list[tuple[str, ...]]:
        return self._with_clock(_first([name for name in self._timelike() if names.is_end(name)]))

    def times(self, starts_first: bool) -> list[tuple[str, ...]]:
        timelike = [name for name in self._timelike() if not names.is_end(name)]
        usual = [[name for name in timelike if names.key(name) in rank] for rank in names.TIME]
        starts = list(filter(names.is_start, timelike))
        ranks = [starts, *usual] if starts_first else [*usual, starts]
        dated = [name for name in self.free if not names.is_end(name) and self.preview.holds_dates(name)]
        counted = list(filter(self.preview.holds_epoch_times, timelike))  # Unlike a travel_time of 30.
        return self._with_clock(_first(*ranks, dated, counted))

    def _timelike(self) -> list[str]:
        """Columns named like a time that hold dates or counts, and not just a time of day or a place."""
        holds = (self.preview.holds_dates, self.preview.is_numeric, self.preview.is_empty)
        return [name for name in self.free if names.is_time(name) and any(test(name) for test in holds)]

    def _with_clock(self, readings: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
        """Join a date to the column that holds its time of day, as "start date" to "start time"."""
        if len(readings) != 1 or not self.preview.holds_bare_dates(date := readings[0][0]):
            return readings
        clocks = list(filter(self.preview.holds_times_of_day, self.free))
        twins = [name for name in clocks if names.key(name) == names.key(date).replace("date", "time")]
        return [(date, clock) for clock in twins or clocks] or readings


def _first(*ranks: list[str]) -> list[tuple[str, ...]]:
    """Each column of the first rank that has any, as a reading."""
    return [(name,) for name in next(filter(None, ranks), [])]
