"""Which columns hold the coordinates. That is decided here alone, for every format.

A column that looks like the points and cannot be read stops the run: other numbers never take its place. A
choice that is a guess comes with a remark, which names the flag that settles it.
"""

from typing import Any, NamedTuple

import numpy as np

from streamufl.errors import InputError, option
from streamufl.readers.columns import names
from streamufl.readers.columns.cells import BARE, GEOMETRY, VECTOR
from streamufl.readers.columns.preview import Preview
from streamufl.readers.frames import BARE_VECTOR, listed, numbered, shown
from streamufl.readers.options import Options
from streamufl.readers.values.crs import WGS84, Crs, as_crs, why_not_degrees
from streamufl.readers.values.numerals import Numerals

GUESS = "no names say so, so this is a guess"
CENTRES = "each polygon counts as one point, at its centre"
UNITS = "distances are in the units of"
_MAYBE_DEGREES = "if these are degrees,"
_FLAT_MAP = "distances are in degrees, as on a flat map;"


class Coordinates(NamedTuple):
    """Columns of numbers or, if `width` is set, one column whose cells are of a `kind`.

    `items` may pick some of a cell's numbers. `beside` are columns that help: the two of hemispheres, or that
    of a GeoJSON geometry's type. The `crs` is the declared one, or WGS 84 for a latitude and a longitude.
    `north_first` is the order of the first two axes, where names or the format tell it. `fits_degrees` says
    whether the first values are small enough to be degrees.
    """

    columns: tuple[str, ...]
    width: int | None = None
    items: tuple[int, ...] | None = None
    kind: str = VECTOR
    in_degrees: bool = False
    beside: tuple[str, ...] = ()
    crs: Crs | None = None
    north_first: bool | None = None
    fits_degrees: bool | None = None

    @property
    def dim(self) -> int:
        return len(self.items) if self.items else self.width or len(self.columns)

    def swapped(self) -> "Coordinates":
        """With the first two axes in the other order."""
        order: Any = (self.items or range(self.width)) if self.width else self.columns
        axes, turned = (order[1], order[0], *order[2:]), self._replace(north_first=not self.north_first)
        return (
            turned._replace(items=axes)
            if self.width
            else turned._replace(columns=axes, beside=self.beside[::-1])
        )

    def __str__(self) -> str:
        if self.items:
            return listed([f"{self.columns[0]}[{item}]" for item in self.items])
        return listed(self.columns) + (f" ({self.width} numbers)" if self.width else "")


def _advising_geo(remark: str) -> str:
    return f"{remark} {option('geo', True)} measures kilometres"


def is_about_distances(remark: str) -> bool:
    return remark.startswith((UNITS, _FLAT_MAP, _MAYBE_DEGREES))


def selected(preview: Preview, options: Options, remarks: list[str]) -> Coordinates:
    """The coordinates that the caller named."""
    selectors = (
        [str(options.columns)] if options.columns in preview.names else options.selectors
    )  # "Lat, Lon"
    picks = [pick for selector in selectors for pick in preview.picks(selector)]
    if len(set(picks)) < len(picks):
        raise InputError(f"{option('columns')} names a column twice")
    columns = tuple(dict.fromkeys(name for name, _ in picks))
    items = tuple(item for _, item in picks if item is not None)
    widths = [preview.width(name) for name in columns]
    if not any(widths) and not items:
        if len(columns) == 1 and (found := preview.holding(columns[0], vouched=True)):
            return _cells(preview, columns[0], None, options.geo, remarks)
        is_swapped = any(
            group == [*columns[::-1]] for group in names.axis_groups(columns, names.GLOBE).values()
        )
        if options.geo and is_swapped:
            remarks.append("the latitude is taken first, going by the names")
        return _numbers(
            preview, columns[::-1] if options.geo and is_swapped else columns, options.geo, remarks
        )
    if len(columns) > 1 or 0 < len(items) < len(picks):
        raise InputError(
            f"{option('columns')} takes columns of numbers, or one column of vectors, but not both"
        )
    found = preview.holding(columns[0], vouched=True)
    if max(items, default=0) >= (found.width if found else 0):
        raise InputError(
            f"{shown(columns[0])} holds no vectors with an item {max(items)}; items count from 0"
        )
    return _cells(preview, columns[0], items or None, options.geo, remarks)


def discovered(preview: Preview, free: list[str], options: Options, remarks: list[str]) -> Coordinates:
    """The one reading that the format declares, or that the `free` columns' names and values suggest."""
    geo = options.geo
    if declared := _declared(preview, free, geo, remarks):
        return declared
    free = [name for name in free if not (f"{name}.coordinates" in free and preview.is_empty(name))]
    sparse = _sparse(preview, free)
    cells = [name for name in free if preview.width(name) and name not in sparse]
    scalars = [name for name in free if name not in cells and name not in sparse]
    globe, space = names.axis_groups(scalars, names.GLOBE), names.axis_groups(scalars, names.SPACE)
    if geo and globe:
        return _numbers(preview, _best_group(globe, [], 2, remarks), geo, remarks)
    if sparse and not (cells or globe or space):
        raise InputError(
            f"{listed(sparse)} hold sparse vectors, which are not read; "
            "store each as a list of all its numbers, zeros included"
        )
    _refuse_unreadable(preview, scalars, cells, has_pair=bool(globe or space))
    if geo:
        return _geographic(preview, scalars, cells, space, remarks)
    vectors = [name for name in cells if not names.VECTOR.isdisjoint(names.words(name))]
    numeric = [
        n
        for n in scalars
        if not names.is_never_coordinate(n) and preview.is_numeric(n) and n not in preview.constants
    ]
    if cells and (vectors or not (space or globe)):
        vectors = [name for name in vectors if not _is_kind(preview, name, BARE) or not (space or globe)]
        if vectors or not (space or globe):
            (name,) = _only([[name] for name in vectors or cells] + [*space.values(), *globe.values()])
            _refuse_matrix(preview, [name], options)
            return _cells(preview, name, None, geo, remarks)
    if space or globe:
        on_globe = () not in space and (() in globe or not space)
        runs = [] if () in space or on_globe else names.series(numeric)
        columns = _best_group(globe if on_globe else space, runs, 2 if on_globe else 3, remarks)
    else:
        # Columns such as v0, v1, v2 are the point only if they are at least half of the numbers.
        runs = [run for run in names.series(numeric) if 2 * len(run) >= len(numeric)]
        columns = _plain_numbers(preview, _only(runs) if runs and not _nameless(preview) else numeric)
        _refuse_matrix(preview, columns, options)
        if len(columns) > 2 and _nameless(preview) and preview.counts_rows(columns[0]):
            remarks.append(f"{columns[0]} counts the rows; if it is an id, give {option('id')}")
        if barred := [
            name for name in scalars if names.is_never_coordinate(name) and preview.is_numeric(name)
        ]:
            remarks.append(f"not coordinates, going by their names: {listed(barred)}")
        if not runs and not _nameless(preview):
            remarks.append(f"{GUESS}; {option('columns')} settles it")
    return _numbers(preview, columns, geo, remarks)


def _declared(preview: Preview, free: list[str], geo: bool, remarks: list[str]) -> Coordinates | None:
    if (name := preview.geometry) in free:
        if not _is_kind(preview, name, GEOMETRY):
            raise _unreadable(preview, name)
        return _cells(preview, name, None, geo, remarks)
    if (x := f"{name}.x") in free and (y := f"{name}.y") in free:
        crs, fits = as_crs(preview.crs), preview.fits_degrees([x, y])
        in_degrees = _is_in_degrees(x, crs, bool(crs), geo, remarks)
        columns = (y, x) if geo else (x, y, *[z for z in [f"{name}.z"] if z in free and not in_degrees])
        return Coordinates(columns, None, None, GEOMETRY, in_degrees, (), crs, geo, fits)
    return None


def _sparse(preview: Preview, free: list[str]) -> list[str]:
    """Lists of positions, and the lists of values that go with them."""
    lists = {names.words(name): name for name in free if preview.width(name)}
    return [
        name
        for words, positions in lists.items()
        if not names.POSITIONS.isdisjoint(words[-1:])
        for ending in names.SPARSE_VALUES
        if (values := lists.get((*words[:-1], ending)))
        for name in (positions, values)
    ]


def _numbers(
    preview: Preview, columns: list[str] | tuple[str, ...], geo: bool, remarks: list[str]
) -> Coordinates:
    is_named = len(columns) == 2 and bool(names.axis_groups(columns, names.GLOBE))
    if is_named and not geo:
        remarks.append(_advising_geo(_FLAT_MAP))
    letters = [
        preview.hemisphere(name, "NS" if geo and not axis else "EW" if geo else "")
        for axis, name in enumerate(columns)
        if geo or is_named
    ]
    beside = tuple(name for name in letters if name) if all(letters) else ()
    if beside:
        remarks.append(f"hemispheres in {listed(beside)}")
    in_degrees, north_first = geo or is_named, geo or names.is_north_first(columns)
    fits = preview.fits_degrees(columns) if len(columns) == 2 else None
    crs = WGS84 if in_degrees and (geo or fits is not False) else None
    return Coordinates(tuple(columns), None, None, VECTOR, in_degrees, beside, crs, north_first, fits)


def _cells(
    preview: Preview, name: str, items: tuple[int, ...] | None, geo: bool, remarks: list[str]
) -> Coordinates:
    found = preview.holding(name, vouched=True)
    assert found is not None
    if found.kind == GEOMETRY:  # The longitude comes first in all of them.
        crs = as_crs((found.first and found.first.srid) or preview.crs)
        points = [
            Numerals(".").floats(p[:2]) for p in (found.first.places() if found.first else []) if len(p) > 1
        ]
        fits = bool((np.abs(np.reshape(points, (-1, 2))) <= (180, 90)).all())
        in_degrees = _is_in_degrees(name, crs, fits, geo, remarks)
        remarks += [CENTRES] * bool(found.first and found.first.is_area)
        kinds = [other for other in preview.names if other == name.removesuffix("coordinates") + "type"]
        width = 2 if in_degrees and (crs or kinds or geo) and max(items or [0]) < 2 else found.width
        items = items or ((1, 0) if geo else None)
        crs, north_first = crs or (WGS84 if geo or (kinds and fits) else None), geo or (items or (0,))[0] == 1
        return Coordinates((name,), width, items, GEOMETRY, in_degrees, tuple(kinds), crs, north_first, fits)
    if found.kind not in (VECTOR, BARE):
        remarks.append(f"its bytes are taken for {found.kind}")
    order = names.pair_order(name)
    if found.width == 2 and not items and geo:
        items = order or ((1, 0) if abs(Numerals(".").floats(found.first or [0])[0]) > 90 else (0, 1))
        if not order and name != BARE_VECTOR:
            swapped = ",".join(f"{name}[{item}]" for item in items[::-1])
            remarks.append(f"the order is a guess; {option('columns', swapped)} swaps it")
        items = None if name == BARE_VECTOR else items
    elif found.width == 2 and not geo and (order or names.key(name) == "location"):
        remarks.append(_advising_geo(_MAYBE_DEGREES))
    is_north_first = geo or (order[0] == (items or [0])[0] if order and found.width == 2 else None)
    return Coordinates(
        (name,), found.width, items, found.kind, geo, (), WGS84 if geo or order else None, is_north_first
    )


def _is_in_degrees(name: str, crs: Crs | None, could_be: bool, geo: bool, remarks: list[str]) -> bool:
    if crs and not crs.in_degrees:
        if geo:
            advice = f"; leave out {option('geo', True)}, and give the opening cost in its units" * (
                crs.in_degrees is False
            )
            raise InputError(f"{listed([name])} {why_not_degrees(crs)}{advice}", setting="geo")
        remarks.append(f"{UNITS} {shown(crs.name)}")
        return False
    if could_be and not geo:
        remarks.append(_advising_geo(_FLAT_MAP if crs else _MAYBE_DEGREES))
    return geo or could_be


def _geographic(
    preview: Preview,
    scalars: list[str],
    cells: list[str],
    space: dict[tuple[str, ...], list[str]],
    remarks: list[str],
) -> Coordinates:
    shapes = [[name] for name in cells if _is_kind(preview, name, GEOMETRY)]
    # A bare list may have either order, but people write a pair in words with the latitude first.
    pairs = [
        [n]
        for n in cells
        if preview.width(n) == 2 and (names.pair_order(n) or preview.holds_written_pairs(n))
    ]
    if shapes or pairs or preview.names == [BARE_VECTOR]:
        return _cells(preview, _only(shapes or pairs or [cells or scalars])[0], None, True, remarks)
    if _nameless(preview):
        return _numbers(
            preview, _plain_numbers(preview, list(filter(preview.is_numeric, scalars))), True, remarks
        )
    example = [f"{cells[0]}[0]", f"{cells[0]}[1]"] if cells else ["LATITUDE", "LONGITUDE"]
    if plane := space.get(()) or next(iter(space.values()), None):
        example = [plane[1], plane[0]]
    raise InputError(
        f"no latitude and longitude among {listed(preview.names)}; "
        f"name them, latitude first, as in {option('columns', ','.join(example))}"
    )


def _is_kind(preview: Preview, name: str, kind: str) -> bool:
    return (found := preview.holding(name)) is not None and found.kind == kind


def _refuse_unreadable(preview: Preview, scalars: list[str], cells: list[str], has_pair: bool) -> None:
    for name in scalars if not any(map(names.is_vector, cells)) else ():
        parent = name.rpartition(".")[0]
        if names.is_vector(name) or (not (has_pair or cells) and names.is_geometry(name)):
            if not preview.is_numeric(name) and not (has_pair and preview.is_empty(name)):
                raise _unreadable(preview, name)
        elif not (has_pair or cells) and (
            names.is_vector(parent) or names.is_geometry(parent) or names.is_axis(parent)
        ):
            if not name.rpartition(".")[2].isdigit():
                raise InputError(
                    f"{listed([parent])} looks like the points, but its fields cannot be read as such; "
                    f"choose with {option('columns')}"
                )
        elif not (has_pair or cells) and preview.holds_nested_numbers(name):
            raise _unreadable(preview, name)
    halves = [[name for name in scalars if not axis.isdisjoint(names.words(name))] for axis in names.GLOBE]
    if all(halves) and not (has_pair or cells):
        pair = halves[0][0], halves[1][0]
        raise InputError(
            f"{listed(pair)} may be the latitude and longitude; if so, "
            f"give {option('columns', ','.join(pair))}"
        )


def _unreadable(preview: Preview, name: str) -> InputError:
    return InputError(
        f"{listed([name])} looks like the points, but {shown(preview.first(name))} "
        "is no point or vector that can "
        f"be read; store lists of numbers there, or choose other columns with {option('columns')}"
    )


def _refuse_matrix(preview: Preview, columns: list[str], options: Options) -> None:
    if not options.is_matrix and preview.holds_distances(columns):
        every = (
            columns[0]
            if len(columns) == 1
            else "-".join(str(preview.names.index(columns[end]) + 1) for end in (0, -1))
        )
        raise InputError(
            "this looks like a matrix of distances, not like points; "
            f"`solve` with {option('discrete', True)} and {option('metric', 'precomputed')} "
            f"takes one, and {option('columns', every)} would take its rows for points"
        )


def _best_group(
    groups: dict[tuple[str, ...], list[str]], rivals: list[list[str]], axes: int, remarks: list[str]
) -> list[str]:
    """The group with bare names, else the only one, else the one where trips start."""
    starts = [shared for shared in groups if not names.START.isdisjoint(shared)]
    best = groups.get(()) or (groups[starts[0]] if len(starts) == 1 else _only([*groups.values(), *rivals]))
    if len(best) > axes or len(set(map(names.key, best))) < len(best):
        raise InputError(
            f"{listed(best)} name an axis twice; choose the coordinates with {option('columns')}"
        )
    remarks.extend(
        f"{option('columns')} would choose {listed(other)} instead"
        for other in groups.values()
        if other != best
    )
    return best


def _only(readings: list[list[str]]) -> list[str]:
    if len(readings) > 1:
        choices = " or ".join(f"({listed(reading)})" for reading in readings[:4])
        raise InputError(f"the coordinates could be {choices}; choose with {option('columns')}")
    return readings[0]


def _plain_numbers(preview: Preview, columns: list[str]) -> list[str]:
    """Accept columns that were chosen just for holding numbers, unless they look like row ids or times."""
    if not columns:
        raise InputError(
            f"no coordinates among {listed(preview.names)}; choose them with {option('columns')}"
        )
    if len(columns) > 2 and preview.counts_rows(columns[0]) and any(map(preview.holds_fractions, columns)):
        raise InputError(
            f"{listed(columns[:1])} counts the rows, like an id; give {option('id')} or {option('columns')}"
        )
    times = list(filter(preview.holds_epoch_times, columns))
    if 0 < len(times) < len(columns):
        raise InputError(
            f"{listed(times[:1])} looks like a time; choose the coordinates with {option('columns')}"
        )
    return columns


def _nameless(preview: Preview) -> bool:
    return preview.names[:1] == numbered(1)
