"""What a caller can say about its input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from streamufl.errors import InputError, option
from streamufl.readers.formats import FORMATS

if TYPE_CHECKING:
    from streamufl.readers.conditions import Condition

DATE_ORDERS = ("dmy", "mdy")
TIME_UNITS = ("s", "ms", "us", "ns", "days", "excel")

# A column's name or number from 1; True: there must be one; None: if there is one; False: ignore it.
Choice = str | int | bool | None
# Columns whose text goes along with the events: under each label a column, or a tuple of its usual names.
Carry = Mapping[str, str | tuple[str, ...]]


def kept(columns: str | None) -> Carry:
    """What carries the id's text as "id", and each of "a,b", or "all" other columns, as "=" and its name."""
    names = [name.strip() for name in columns.split(",")] if columns else []
    return {"*": "*"} if names == ["all"] else {f"={name}": name for name in names}


class Resume(NamedTuple):
    """A run that keeps checkpoints under `name`, and where in a server's stream the last one stands."""

    name: str
    bookmark: dict[str, Any] | None


@dataclass(frozen=True)
class Options:
    """See `read_events`."""

    format: str | None = None
    columns: str | Sequence[str | int] | None = None
    geo: bool = False
    op: Choice = None
    weight: Choice = None
    id: Choice = None
    time: Choice = False
    end_time: Choice = False
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    date_order: str | None = None
    time_unit: str | None = None
    time_zone: str | None = None
    where: Sequence[str] = ()
    by: Sequence[str] = ()
    skip_bad: bool = False
    table: str | None = None
    keyed: bool = False
    carry: Carry | None = None
    keep_float32: bool = False
    is_matrix: bool = False
    follow: bool = False
    client: Mapping[str, str] | None = None
    resume: Resume | None = None

    def __post_init__(self) -> None:
        choices = {
            "format": tuple(FORMATS),
            "decimal": (".", ","),
            "date_order": DATE_ORDERS,
            "time_unit": TIME_UNITS,
        }
        for name, allowed in choices.items():
            if (value := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
        if self.keyed and self.id in (False, "none"):
            raise InputError(f"{option('keyed', True)} needs the keys, so {option('id')} cannot be none")
        mark = self.separator
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0'):
            raise InputError(
                f"delimiter must be a punctuation mark, 'tab' or 'space', not {self.delimiter!r}"
            )
        if self.header is not None and (type(self.header) is not int or self.header < 0):
            raise InputError(f"header must be a line number, or 0 for none, not {self.header!r}")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, UnicodeError):
                raise InputError(f"{self.encoding!r} is not a known text encoding") from None

    @property
    def separator(self) -> str | None:
        """`delimiter` as a character. A space stands for any run of white space."""
        return {"tab": "\t", "\\t": "\t", "space": " "}.get(self.delimiter or "", self.delimiter)

    @property
    def role_names(self) -> list[str]:
        """The columns that were named for any role but the coordinates."""
        chosen = self.op, self.weight, self.id, self.time, self.end_time, *(self.carry or {}).values()
        names = [name.strip() for role in chosen if type(role) in (str, int) for name in str(role).split(",")]
        return [*names, *self.by, *(condition.column for condition in self.conditions)]

    @property
    def conditions(self) -> "list[Condition]":
        from streamufl.readers.conditions import Condition  # Late, as it loads numpy.

        return list(map(Condition.parse, self.where))

    @property
    def selectors(self) -> list[str]:
        """The items of `columns`."""
        items = self.columns.split(",") if isinstance(self.columns, str) else self.columns
        return [] if items is None else [str(item).strip() for item in items]
