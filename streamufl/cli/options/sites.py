"""The flags for facilities that already stand, and for the sites where new ones may."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import click

from streamufl import streams
from streamufl.cli.options.flags import flag
from streamufl.cli.output.terminal import note
from streamufl.errors import InputError

if TYPE_CHECKING:
    from streamufl import Sites

NAMES = ("name", "site name", "stop name", "title", "label", "site", "depot", "site id", "id", "facility")
COSTS = ("opening cost", "fixed cost", "cost", "rent", "price")
_FILE = click.Path(exists=True)


@dataclass(frozen=True)
class SiteFlags:
    section: ClassVar[str] = "Sites"

    existing: str | None = flag("--existing", type=_FILE, help="Facilities that are open, and cost nothing.")
    candidates: str | None = flag(
        "--candidates", type=_FILE, help="The only places for new facilities, with any names and costs."
    )
    site_columns: str | None = flag("--site-columns", metavar="A,B", help="The coordinates in those files.")

    def __bool__(self) -> bool:
        return bool(self.existing or self.candidates)

    @property
    def paths(self) -> dict[str, str]:
        given = {"existing": self.existing, "candidates": self.candidates}
        return {role: path for role, path in given.items() if path}

    def read(self, geo: bool) -> "dict[str, Sites]":
        """As the arguments of a query."""
        return {role: read_sites(path, geo, self.site_columns) for role, path in self.paths.items()}


def read_sites(path: str, geo: bool, columns: str | None, names: tuple[str, ...] = NAMES) -> "Sites":
    from streamufl import Sites

    def reworded(text: Any) -> str:
        return str(text).replace("--columns", "--site-columns").replace(f" {streams.events.SKIP_ADVICE}", "")

    reader = streams.read_events(
        path,
        geo=geo,
        columns=columns,
        id=False,
        carry={
            "name": names,
            "#cost": COSTS,
            "#served": ("mean distance",),
            "kind": ("existing",),
            "number": ("facility",),
        },
        on_note=lambda text: note(reworded(text)),
    )
    try:
        batches = [batch for batch in reader if len(batch)]
    except InputError as error:
        raise InputError(reworded(error)) from None
    if not batches:
        return Sites(())
    events = streams.Events.concatenate(batches)
    if (events.signed_weights < 0).any():
        raise InputError(
            f"{events.place(int(events.signed_weights.argmin()))}: a list of sites cannot delete"
        )
    texts = events.texts or {}
    return Sites(events.points, texts.get("name"), texts.get("#cost"))
