"""The flags that keep a sketch for each group."""

from dataclasses import dataclass
from typing import ClassVar

from streamufl.cli.options.flags import flag
from streamufl.cli.options.values import COUNT, SIZE, Value
from streamufl.streams.groups import Limits


def _names(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in text.split(","))
    if not all(names) or len(set(names)) < len(names):
        raise ValueError(f"{text!r} is not a list of different columns, such as city,day")
    if "sketch" in names:
        raise ValueError("'sketch' is the name for the sketches' own column, so it cannot be a key")
    return names


@dataclass(frozen=True)
class GroupFlags:
    section: ClassVar[str] = "Groups"

    by: tuple[str, ...] | None = flag(
        "--by", type=Value("a,b", _names), help="Answer for each group: columns, or hour, day, week or month."
    )
    max_groups: int = flag(
        "--max-groups",
        type=COUNT,
        default=Limits().max_groups,
        advanced=True,
        help="The most groups at one time.  [100k]",
    )
    total_memory: int = flag(
        "--total-memory",
        type=SIZE,
        default=Limits().total_memory,
        advanced=True,
        help="The most for all their sketches.  [2GiB]",
    )

    @property
    def limits(self) -> Limits:
        return Limits(self.max_groups, self.total_memory)


NO_GROUPS = GroupFlags()
