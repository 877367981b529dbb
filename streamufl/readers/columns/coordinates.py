"""Which columns hold the coordinates."""

import re
from typing import NamedTuple

from streamufl.errors import InputError
from streamufl.readers.columns import names
from streamufl.readers.columns.preview import Preview
from streamufl.readers.frames import BARE_VECTOR, listed, numbered, shown

_ITEM = re.compile(r"(.+)\[(\d{1,9})\]")
_NUMBER_RANGE = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")


class Coordinates(NamedTuple):
    """Columns of numbers or, if `width` is set, one column of vectors, of which `items` may pick some."""

    columns: tuple[str, ...]
    width: int | None = None
    items: tuple[int, ...] | None = None

    @property
    def dim(self) -> int:
        return len(self.items) if self.items else self.width or len(self.columns)

    def __str__(self) -> str:
        if self.items:
            return listed([f"{self.columns[0]}[{item}]" for item in self.items])
        return listed(self.columns) + (f" ({self.width} numbers)" if self.width else "")


def selected(preview: Preview, selectors: list[str]) -> Coordinates:
    """The coordinates that the caller named."""
    picks = [pick for selector in selectors for pick in _picks(preview, selector)]
    if len(set(picks)) < len(picks):
        raise InputError("--columns names a column twice")
    columns = tuple(dict.fromkeys(name for name, _ in picks))
    items = tuple(item for _, item in picks if item is not None)
    widths = [preview.width(name) for name in columns]
    if not any(widths) and not items:
        return Coordinates(columns)
    if len(columns) > 1 or 0 < len(items) < len(picks):
        raise InputError("--columns takes columns of numbers, or one column of vectors, but not both")
    if max(items, default=0) >= (widths[0] or 0):
        raise InputError(
            f"{shown(columns[0])} holds no vectors with an item {max(items)}; items count from 0"
        )
    return Coordinates(columns, widths[0], items or None)


def discovered(preview: Preview, free: list[str], geo: bool, remarks: list[str]) -> Coordinates:
    """The one reading that the names and values of the `free` columns suggest."""
    widths = {name: width for name in free if (width := preview.width(name))}
    scalars = [name for name in free if name not in widths]
    globe = names.axis_groups(scalars, names.GLOBE)
    if geo:
        return _geographic(preview, scalars, widths, globe, remarks)
    vectors = [name for name in widths if not names.VECTOR.isdisjoint(names.words(name))]
    space = names.axis_groups(scalars, names.SPACE)
    numeric = [name for name in scalars if not names.is_never_coordinate(name) and preview.is_numeric(name)]
    if widths and (vectors or not (space or globe)):
        rivals = [[name] for name in vectors or widths] + [*space.values(), *globe.values()]
        (name,) = _only(rivals)
        return Coordinates((name,), widths[name])
    if space or globe:
        on_globe = () not in space and (() in globe or not space)
        runs = [] if () in space or on_globe else names.series(numeric)
        columns = _best_group(globe if on_globe else space, runs, 2 if on_globe else 3, remarks)
        if on_globe:
            remarks.append("distances are in degrees, as on a flat map; --geo measures kilometres")
    else:
        # Numbered names that leave other numbers out are a sign only if they outnumber them.
        runs = [run for run in names.series(numeric) if 2 * len(run) >= len(numeric)]
        columns = _plain_numbers(preview, _only(runs) if runs and not _nameless(preview) else numeric)
        if len(columns) > 2 and _nameless(preview) and preview.counts_rows(columns[0]):
            remarks.append(f"{columns[0]} counts the rows; if it is an id, give --id-column")
        if barred := [
            name for name in scalars if names.is_never_coordinate(name) and preview.is_numeric(name)
        ]:
            remarks.append(f"not coordinates, going by their names: {listed(barred)}")
    chosen = set(columns)
    if unused := [name for name in numeric if name not in chosen]:
        remarks.append(f"other numbers not used: {listed(unused)}")
    return Coordinates(tuple(columns))


def _geographic(
    preview: Preview,
    scalars: list[str],
    widths: dict[str, int],
    globe: dict[tuple[str, ...], list[str]],
    remarks: list[str],
) -> Coordinates:
    if globe:
        return Coordinates(tuple(_best_group(globe, [], 2, remarks)))
    for name, width in widths.items():
        is_geometry = names.words(name)[-2:] == ("geometry", "coordinates") or preview.holds_wkt(name)
        if is_geometry and width >= 2:  # GeoJSON and WKT put the longitude first.
            return Coordinates((name,), width, (1, 0))
        if preview.names == [BARE_VECTOR]:
            return Coordinates((name,), width)
    if _nameless(preview):
        return Coordinates(tuple(_plain_numbers(preview, list(filter(preview.is_numeric, scalars)))))
    example = f"{next(iter(widths))}[0],{next(iter(widths))}[1]" if widths else "LATITUDE,LONGITUDE"
    if plane := names.axis_groups(scalars, names.SPACE).get(()):
        example = f"{plane[1]},{plane[0]}"
    raise InputError(
        f"no latitude and longitude among {listed(preview.names)}; "
        f"name them, latitude first, as in --columns {listed([example])}"
    )


def _best_group(
    groups: dict[tuple[str, ...], list[str]], rivals: list[list[str]], axes: int, remarks: list[str]
) -> list[str]:
    """The group with bare names, else the only one, else the one where trips start."""
    starts = [shared for shared in groups if not names.START.isdisjoint(shared)]
    best = groups.get(()) or (groups[starts[0]] if len(starts) == 1 else _only([*groups.values(), *rivals]))
    if len(best) > axes or len(set(map(names.key, best))) < len(best):
        raise InputError(f"{listed(best)} name an axis twice; choose the coordinates with --columns")
    remarks.extend(
        f"--columns would choose {listed(other)} instead" for other in groups.values() if other != best
    )
    return best


def _only(readings: list[list[str]]) -> list[str]:
    if len(readings) > 1:
        choices = " or ".join(f"({listed(reading)})" for reading in readings[:4])
        raise InputError(f"the coordinates could be {choices}; choose with --columns")
    return readings[0]


def _plain_numbers(preview: Preview, columns: list[str]) -> list[str]:
    """Columns that only their values vouch for must not look like row numbers or times."""
    if not columns:
        raise InputError(f"no coordinates among {listed(preview.names)}; choose them with --columns")
    if len(columns) > 2 and preview.counts_rows(columns[0]) and any(map(preview.holds_fractions, columns)):
        raise InputError(f"{listed(columns[:1])} counts the rows, like an id; give --id-column or --columns")
    times = list(filter(preview.holds_epoch_times, columns))
    if 0 < len(times) < len(columns):
        raise InputError(f"{listed(times[:1])} looks like a time; choose the coordinates with --columns")
    return columns


def _nameless(preview: Preview) -> bool:
    return preview.names[:1] == numbered(1)


def _picks(preview: Preview, selector: str) -> list[tuple[str, int | None]]:
    """The columns, or items of a vector, that one selector stands for."""
    span = _NUMBER_RANGE.fullmatch(selector) if selector not in preview.names else None
    if span and (numbers := range(int(span[1]), int(span[2] or span[1]) + 1)):
        if len(preview.names) == 1 and 0 < numbers[0] <= numbers[-1] <= (
            preview.width(preview.names[0]) or 0
        ):
            return [(preview.names[0], number - 1) for number in numbers]
        return [(preview.require(str(number), "--columns"), None) for number in numbers]
    if preview.find(selector) is None:
        if item := _ITEM.fullmatch(selector):
            return [(preview.require(item[1], "--columns"), int(item[2]))]
        if ":" in selector:
            first, last = (
                preview.names.index(preview.require(end, "--columns")) for end in selector.split(":", 1)
            )
            return [(name, None) for name in preview.names[min(first, last) : max(first, last) + 1]]
    return [(preview.require(selector, "--columns"), None)]
