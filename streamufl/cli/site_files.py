"""The files of `--existing` and `--candidates`: how each was read, and its sites in the points' terms."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from functools import cache
from typing import Any

import numpy as np

import streamufl
from streamufl.cli.options.sites import SiteFlags
from streamufl.cli.output.terminal import note
from streamufl.cli.source import Source
from streamufl.errors import InputError
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.prices import is_price, is_upkeep
from streamufl.readers.frames import listed
from streamufl.readers.options import Options
from streamufl.readers.tables import sites
from streamufl.readers.tables.table import read_table

# The options of reading that have a flag of their own for files of sites.
_OWN = ("columns", "format", "delimiter", "decimal", "encoding", "header")


class SiteFiles(Mapping[str, "streamufl.Sites"]):
    """The arguments of a query. Files are read at once, and aligned once the points' columns are known."""

    def __init__(self, flags: SiteFlags, source: Source, solved: str | None = None) -> None:
        """With `solved`, it holds just that file of facilities, as the existing ones."""
        self._paths = {"existing": solved} if solved else flags.paths
        self._source, self._tables = source, {}
        for role, path in self._paths.items():
            choices = _choices(flags, role) | ({"site_name_column": ("facility",)} if solved else {})
            with _reworded(role):
                table = sites.sites_in(read_table(path, _options(flags, role, source.geo)), choices)
            self._tables[role] = table
            say_how_read(path, [_with_site_flags(part, role) for part in table.reading], table.left_out)
            if role == "existing" and any(is_price(name) or is_upkeep(name) for name in table.left_out):
                note(
                    f"{path}: running costs are left out of the total without --may-close or --existing-only"
                )
        self._aligned = cache(self._align)
        source.watchers.append(self._aligned)  # So that a disagreement stops the run at its start.

    def __getitem__(self, role: str) -> "streamufl.Sites":
        return self._aligned(self._source.coordinates)[role]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def _align(self, like: Coordinates | None) -> "dict[str, streamufl.Sites]":
        like, given = sites.GLOBE if self._source.geo else like, {}
        for role, table in self._tables.items():
            if like is None and len(table.points):
                like = table.coordinates
                if like.crs:
                    note(
                        f"{self._paths[role]}: nothing tells the points' CRS or axis order, "
                        f"so {like} is taken as it stands"
                    )
            if like and len(table.points) and table.coordinates.dim != like.dim:
                raise InputError(
                    f"{self._paths[role]} has {table.coordinates.dim} coordinates, but the points have "
                    f"{like.dim}; choose with --site-columns"
                )
            try:
                points, done = table.aligned(like) if like else (table.points, [])
            except InputError as error:
                raise InputError(f"{self._paths[role]} does not agree with the points: {error}") from None
            say_how_read(self._paths[role], done)
            given[role] = streamufl.Sites(points if len(points) else (), **table.fields)
        return given


def listed_sites(flags: SiteFlags, role: str, known: list[str]) -> "streamufl.Sites":
    """Those of a cost table's sites that a file lists by name, as their numbers and what else it tells."""
    path, numbers = flags.paths[role], {name: number for number, name in enumerate(known)}
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        lines = [line.strip() for line in file if line.strip()]
    fields = {"names": np.array(lines, object)}
    if not all(line in numbers for line in lines):
        delimiter = None if re.search("[,;|\0]", lines[0]) else "tab"  # A name may have spaces.
        with _reworded(role):
            table = read_table(path, _options(flags, role, geo=False, delimiter=delimiter))
            if not table.names:
                raise InputError(f"{path} lists no sites")
            _, _, fields, reading, left_out = sites.named_sites(table, _choices(flags, role), numbers)
        say_how_read(path, reading, left_out)
    wanted = fields["names"].tolist()
    if unknown := [text for text in wanted if text not in numbers]:
        raise InputError(f"{path} names the site {unknown[0]!r}, but the costs have {listed(known)}")
    return streamufl.Sites(np.array([numbers[text] for text in wanted], np.int64), **fields)


def say_how_read(path: str, reading: Sequence[str], left_out: Sequence[str] = ()) -> None:
    if parts := [*reading, *[f"columns not used: {listed(left_out)}"] * bool(left_out)]:
        note(f"{path}: {'; '.join(parts)}")


def _options(flags: SiteFlags, role: str, geo: bool, **defaults: Any) -> Options:
    given = {option: value for option in _OWN if (value := getattr(flags, f"site_{option}")) is not None}
    return Options(geo=geo, table=getattr(flags, f"{role}_table"), **defaults | given)


def _choices(flags: SiteFlags, role: str) -> dict[str, Any]:
    unread = [sites.SITE_ROLES[field].setting for field in flags.unread]
    choices = asdict(flags) | {setting: getattr(flags, setting) or "none" for setting in unread}
    return choices | {"site_cost_column" if role == "existing" else "running_cost_column": "none"}


def _with_site_flags(text: str, role: str) -> str:
    """The readers name the flags of the points' files."""
    text = re.sub(rf"--({'|'.join(_OWN)})\b", r"--site-\1", text)
    return text.replace("--table", f"--{role}-table").replace("--id-column", "--site-name-column")


@contextmanager
def _reworded(role: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(_with_site_flags(str(error), role)) from None
