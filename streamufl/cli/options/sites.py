"""The flags for facilities that already stand, and for the sites where new ones may."""

from dataclasses import dataclass
from typing import Any, ClassVar

import click

from streamufl.cli.options.flags import flag
from streamufl.readers.formats import FORMATS

_FILE = click.Path(exists=True)


def asking(*spellings: str, **attributes: Any) -> Any:
    """A flag of the question, which `--help` lists first."""
    return flag(*spellings, section="Question", advanced=False, **attributes)


@dataclass(frozen=True)
class SiteFlags:
    section: ClassVar[str] = "Site files"
    advanced: ClassVar[bool] = True

    existing: str | None = asking("--existing", type=_FILE, help="Facilities that are open today.")
    candidates: str | None = asking(
        "--candidates", type=_FILE, help="The only places for new ones, with any names, costs and capacities."
    )
    existing_table: str | None = flag("--existing-table", metavar="NAME", help="Its sheet or layer.")
    candidates_table: str | None = flag("--candidates-table", metavar="NAME", help="Its sheet or layer.")
    site_columns: str | None = flag(
        "--site-columns", metavar="A,B", help="The coordinates in those files, or the sites in a matrix."
    )
    site_name_column: str | None = flag("--site-name-column", metavar="NAME", help="The names, or 'none'.")
    site_cost_column: str | None = flag(
        "--site-cost-column", metavar="NAME", help="The opening costs, or 'none'."
    )
    running_cost_column: str | None = flag(
        "--running-cost-column", metavar="NAME", help="What existing facilities cost, or 'none'."
    )
    site_capacity_column: str | None = flag(
        "--site-capacity-column", metavar="NAME", help="The capacities, or 'none'."
    )
    site_format: str | None = flag(
        "--site-format", type=click.Choice(list(FORMATS)), metavar="NAME", help="--format for those files."
    )
    site_delimiter: str | None = flag("--site-delimiter", metavar="CHAR", help="--delimiter for those files.")
    site_decimal: str | None = flag("--site-decimal", metavar="CHAR", help="--decimal for those files.")
    site_encoding: str | None = flag("--site-encoding", metavar="NAME", help="--encoding for those files.")
    site_header: int | None = flag(
        "--site-header", type=int, metavar="LINE", help="--header for those files."
    )

    @property
    def unread(self) -> list[str]:
        """The fields of `Sites` whose columns are read only if a flag names them."""
        return ["running_costs", *["capacities"] * (not self.candidates)]

    def __bool__(self) -> bool:
        return bool(self.existing or self.candidates)

    @property
    def paths(self) -> dict[str, str]:
        given = {"existing": self.existing, "candidates": self.candidates}
        return {role: path for role, path in given.items() if path}
