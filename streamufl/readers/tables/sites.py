"""A table of sites, from a file or from Python: its coordinates, and the columns of `SITE_ROLES`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats
from streamufl.errors import InputError, option, spelled
from streamufl.readers.assembly import Assembly
from streamufl.readers.columns import names, prices
from streamufl.readers.columns.agreement import differ_in_crs, is_swapped
from streamufl.readers.columns.coordinates import Coordinates, is_about_distances, selected
from streamufl.readers.columns.preview import Preview
from streamufl.readers.columns.roles import Roles, choose
from streamufl.readers.frames import listed, shown
from streamufl.readers.tables.table import WholeTable
from streamufl.readers.values.crs import WGS84, reprojected

GLOBE = Coordinates(("latitude", "longitude"), crs=WGS84, north_first=True)

# What else is known about sites, and so is no coordinate even where the coordinates are a guess.
_STATES = frozenset(["open", "isopen", "existing", "status", "active"])
_OTHERS = _STATES | {"capacity", "meandistance", "largestdistance", "loss", *names.SITES}
_NAMES = ("name", "sitename", "stopname", "title", "label")
_NAME_WORDS = frozenset(["name", "title", "nom", "naam", "nombre", "nome", "bezeichnung"])


def _name_column(preview: Preview, free: list[str]) -> str | None:
    """By a usual name, by a word such as `name`, as an id, or as the first text that tells rows apart."""
    keys = {names.key(name.removeprefix("properties.")): name for name in reversed(free)}
    apart = [
        name for name in free if not (preview.repeats(name) or preview.is_empty(name) or preview.width(name))
    ]
    worded = [name for name in free if not _NAME_WORDS.isdisjoint(names.words(name))]
    worded.sort(key=lambda name: (name not in apart, names.SITES.isdisjoint(names.words(name))))
    ranks = [
        [keys[key] for key in _NAMES if key in keys],
        [name for name in worded if name in apart],
        [keys[key] for key in ("site", "depot", "siteid", "id", "facility") if key in keys],
        [name for name in apart if names.is_label(name, names.SITES)],
        [name for name in apart if not preview.is_numeric(name) and not _may_be_more_than_a_name(name)],
        worded,
    ]
    return next((rank[0] for rank in ranks if rank), None)


def _may_be_more_than_a_name(name: str) -> bool:
    is_place = names.is_points(name) or any(map(names.is_axis, names.words(name)))
    return is_place or prices.may_be_price(name) or name.endswith("type") or names.is_never_coordinate(name)


def _price_column(preview: Preview, free: list[str]) -> str | None:
    """A column of words, such as `fee` with yes and no, raises no doubt."""
    return prices.the_price([name for name in free if prices.is_price(name) or preview.holds_digits(name)])


def _running_column(preview: Preview, free: list[str]) -> str | None:
    """Or else whatever would be a candidate's price."""
    found = list(filter(prices.is_upkeep, free)) or list(filter(prices.is_price, free))
    return _only(found, "running costs", "running_cost_column")


def _capacity_column(preview: Preview, free: list[str]) -> str | None:
    return _only(list(filter(prices.is_capacity, free)), "capacities", "site_capacity_column")


def _only(found: list[str], what: str, setting: str) -> str | None:
    if len(found) > 1:
        raise InputError(f"the {what} may be in {listed(found)}; say so with {option(setting, found[0])}")
    return next(iter(found), None)


class SiteRole(NamedTuple):
    """`setting` chooses the column. Without it, `find` does, among the free ones."""

    title: str
    setting: str
    find: Callable[[Preview, list[str]], str | None]
    read: Callable[[WholeTable, str], Any]


# By the field of `Sites` that each fills. An earlier role chooses first.
SITE_ROLES = {
    "opening_costs": SiteRole("opening cost", "site_cost_column", _price_column, WholeTable.prices),
    "running_costs": SiteRole("running cost", "running_cost_column", _running_column, WholeTable.prices),
    "capacities": SiteRole("capacity", "site_capacity_column", _capacity_column, WholeTable.prices),
    "names": SiteRole("name", "site_name_column", _name_column, WholeTable.texts),
}

# For a role's setting: a column's name or number, "none", or a tuple of columns to take if they are there.
Choices = Mapping[str, str | tuple[str, ...] | None]


class SiteTable(NamedTuple):
    """`fields` are further arguments of `Sites`. `left_out` are unused columns that might have counted."""

    points: Floats
    coordinates: Coordinates
    fields: dict[str, np.ndarray]
    reading: list[str]
    left_out: list[str]

    def aligned(self, like: Coordinates) -> tuple[Floats, list[str]]:
        """The points in the CRS and the axis order of other points, and what was done to them."""
        points, own = self.points, self.coordinates
        done: list[str] = []
        if not len(points):
            return points, done
        if differ_in_crs(own, like) and own.crs and like.crs:
            points = reprojected(_turned(points) if own.north_first else points, own.crs, like.crs)
            done.append(
                f"reprojected from the CRS {shown(own.crs.name)} to the points' {shown(like.crs.name)}"
            )
            return _turned(points) if like.north_first else points, done
        if not own.width and own.columns != like.columns and sorted(own.columns) == sorted(like.columns):
            points = points[:, [own.columns.index(name) for name in like.columns]]
        elif is_swapped(own, like):
            points = _turned(points)
        else:
            return points, done
        return points, [f"its axes are put in the order of the points' {like}"]


def _role_columns(table: WholeTable, choices: Choices, free: list[str]) -> dict[str, str]:
    """The column of each role that has one."""
    found: dict[str, str] = {}
    for field, role in SITE_ROLES.items():
        choice, rest = choices.get(role.setting), [name for name in free if name not in found.values()]
        if isinstance(choice, str):
            column = None if choice == "none" else table.preview.require(choice, role.setting)
        else:
            column = next((name for name in choice or () if name in rest), None) or role.find(
                table.preview, rest
            )
        found |= {field: column} if column else {}
    return found


def is_set_aside(name: str) -> bool:
    """Whether a name is that of a fact about a site, and so not that of a coordinate."""
    tests = prices.may_be_price, prices.is_running_cost, prices.is_upkeep, prices.is_capacity
    return names.key(name) in _OTHERS or any(test(name) for test in tests)


def sites_in(table: WholeTable, choices: Choices) -> SiteTable:
    """Sites in a projected CRS are read as they stand even with `geo`, for `aligned` to reproject."""
    if not len(table.frame):
        return SiteTable(np.empty((0, 0)), Coordinates(()), {}, ["no sites"], [])
    preview, origin = table.preview, table.origin
    try:
        named = (
            selected(preview, replace(origin.options, geo=False), []).columns
            if origin.options.selectors
            else ()
        )
        free = [name for name in table.names if name not in named]
        columns = _role_columns(table, choices, free)
        table, roles = _roles(table, [*columns.values(), *filter(is_set_aside, free)])
    except InputError as error:
        raise table.error(None, str(error)) from None
    assembly = Assembly(
        replace(table.frame, lines=np.arange(len(table.frame)), faults=[]),
        table.origin,
        roles,
        table.notation,
    )
    events = assembly.events
    for row, reason in assembly.faults[:1]:
        raise table.error(row, reason)
    assert events.places is not None
    rows = events.places.numbers
    for row in rows[events.signed_weights < 0][:1]:
        raise table.error(row, "a list of sites cannot delete")
    fields = {field: values[rows] for field, values in _fields(table, columns).items()}
    where = roles.coordinates
    if named and not where.crs:  # Whoever names x and y has chosen their order.
        where = Coordinates((str(where),), where.dim, fits_degrees=where.fits_degrees)
    reading = [f"coordinates {roles.coordinates}", *_described(columns, fields, choices)]
    reading += [remark for remark in (*roles.remarks, *origin.remarks) if not is_about_distances(remark)]
    reading += [f"left out {assembly.absent:,} row(s) with no position"] * bool(assembly.absent)
    return SiteTable(
        events.points, where, fields, reading, _unused(table, [*roles.columns, *columns.values()])
    )


def named_sites(table: WholeTable, choices: Choices, known: Collection[str]) -> SiteTable:
    """Sites without coordinates, which go by their names among the `known` ones of a table of costs."""
    naming = tuple(name for name in table.names if all(text in known for text in table.texts(name)))
    choices = {**choices, "site_name_column": choices.get("site_name_column") or naming}
    try:
        columns = _role_columns(table, choices, table.names)
    except InputError as error:
        raise table.error(None, str(error)) from None
    header = columns.setdefault("names", table.names[0])
    fields = _fields(table, columns)
    if len(table.names) == 1 and not names.is_label(header, names.SITES | _NAME_WORDS | {"label"}):
        fields["names"] = np.append(header, fields["names"])  # A bare list, whose first line is no header.
    reading = [f"{SITE_ROLES[field].title} {listed([name])}" for field, name in columns.items()]
    return SiteTable(np.empty((0, 0)), Coordinates(()), fields, reading, _unused(table, [*columns.values()]))


def _fields(table: WholeTable, columns: dict[str, str]) -> dict[str, np.ndarray]:
    return {field: np.asarray(SITE_ROLES[field].read(table, name)) for field, name in columns.items()}


def _described(columns: dict[str, str], fields: dict[str, np.ndarray], choices: Choices) -> list[str]:
    """The columns in use, and which sites will cost the general opening cost."""
    parts = [f"{SITE_ROLES[field].title} {listed([name])}" for field, name in reversed(columns.items())]
    setting, general = SITE_ROLES["opening_costs"].setting, "the general opening cost"
    if "opening_costs" not in fields:
        return parts + [f"no prices, so each site has {general} unless {spelled(setting)} names them"] * (
            choices.get(setting) is None
        )
    gaps = np.count_nonzero(np.isnan(fields["opening_costs"]))
    return parts + [f"{gaps:,} site(s) without a price have {general}"] * bool(gaps)


def _unused(table: WholeTable, used: list[str]) -> list[str]:
    """The other columns of numbers, of prices, or of whether a site is open."""
    return [
        name
        for name in table.names
        if name not in used
        and (
            table.preview.is_numeric(name)
            or names.key(name.rpartition(".")[2]) in _STATES
            or prices.may_be_price(name)
        )
    ]


def _roles(table: WholeTable, aside: list[str]) -> tuple[WholeTable, Roles]:
    options = replace(
        table.origin.options, id=False, weight=False, carry={f"aside {name}": name for name in aside}
    )
    try:
        roles = choose(table.preview, options, table.fixed)
    except InputError as error:
        if error.setting != "geo":
            raise
        return _roles(table.given(geo=False), aside)
    return table, replace(roles, carried=())


def _turned(points: Floats) -> Floats:
    return points[:, [1, 0, *range(2, points.shape[1])]]
