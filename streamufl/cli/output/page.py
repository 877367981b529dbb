"""The flags for the HTML page, and what a run hands to it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import click

from streamufl.arrays import Floats
from streamufl.cli.files import writing
from streamufl.cli.options.flags import flag
from streamufl.cli.options.values import output_file
from streamufl.cli.output.terminal import note, show_progress
from streamufl.pictures.wording import Units
from streamufl.readers.servers import without_secrets
from streamufl.streams.tracker import Length, Moment

if TYPE_CHECKING:
    from streamufl import Comparison, Estimate, Sketch, Solution

# Up to so many groups get a cost curve and a fine map, which take several queries each.
MOST_DETAILED = 8


@dataclass(frozen=True)
class PageFlags:
    section: ClassVar[str] = "Output"

    html: Path | None = flag(
        "--html", type=output_file(".html", ".htm"), help="Write a page that explains the result, with a map."
    )
    tiles: bool = flag("--tiles", is_flag=True, help="Add a street map, if that page is on a web server.")

    def page(
        self,
        files: Sequence[str],
        geo: bool,
        *,
        units: Units | None = None,
        window: Length | None = None,
        zone: tzinfo | None = None,
    ) -> "PageFile | None":
        """Call before the work starts."""
        if self.tiles and not (self.html and geo):
            raise click.UsageError("--tiles needs --html and --geo.")
        if self.html is None:
            return None
        if find_spec("jinja2") is None:
            raise click.ClickException("--html needs jinja2: pip install '.[html]' in a clone")
        if self.tiles:
            note("OpenStreetMap refuses tiles to a page opened from disk; open it through a web server")
        names = [Path(without_secrets(name) if "://" in name else name).name for name in files if name != "-"]
        source = ", ".join(names[:3]) + f" and {len(names) - 3:,} more" * (len(names) > 3)
        units = units or Units(*["km" * geo] * 2)
        return PageFile(
            self.html, source or "A stream", units, geo, tiles=self.tiles, window=window, zone=zone
        )


class PageFile:
    """The pictures are imported on use: they need scipy and jinja2."""

    def __init__(self, path: Path, source: str, units: Units, geo: bool, **settings: Any) -> None:
        from streamufl.pictures.page import Page

        self.path, self._units, self._geo = path, units, geo
        self._page = Page(source, units, geo=geo, **settings)

    def note(
        self,
        sketch: "Sketch",
        moment: Moment,
        estimates: "Sequence[Estimate]",
        group: Mapping[str, Any] | None = None,
        question: Mapping[str, Any] | None = None,
    ) -> None:
        """A last report comes with its `question`, the arguments of its query, and is drawn in detail."""
        from streamufl.pictures import curves, plans, sheets
        from streamufl.pictures.demand import Demand

        key = tuple((name, "" if value is None else str(value)) for name, value in (group or {}).items())
        chosen, sheet = curves.chosen_among(estimates), None
        if self._page.has_room(key):
            detail = (
                sheets.FULL if question is not None and len(self._page) <= MOST_DETAILED else sheets.BRIEF
            )
            if question is not None and detail is sheets.FULL and len(estimates) == 1:
                ask = partial(sketch.estimate, opening_cost=chosen.opening_cost, **question)
                estimates = self._alternatives(chosen, ask)
            demand = Demand.of(sketch) if chosen.facilities is not None and sketch.dim <= 2 else None
            sheet = plans.plan_sheet(chosen, demand, self._units, self._geo, detail)
            sheet = sheet._replace(curve=curves.curve(chosen, estimates, self._units))
        self._page.add(sheet, chosen, moment, key)

    def note_solutions(
        self,
        solutions: "Sequence[Solution]",
        points: Floats | None,
        weights: Floats,
        solve_again: Callable[..., "Solution"],
    ) -> None:
        """One solution, or a curve of them. `points` is None where they are not in the facilities' space."""
        from streamufl.pictures import curves, plans, sheets
        from streamufl.pictures.demand import Demand

        chosen = curves.chosen_among(solutions)
        demand = None if points is None else Demand(points, weights, homes=chosen.labels)
        sheet = plans.plan_sheet(chosen, demand, self._units, self._geo, sheets.FULL)
        if len(solutions) == 1:
            asked = {"opening_cost": chosen.opening_cost} | ({} if chosen.k is None else {"k": chosen.k})
            solutions = self._alternatives(chosen, partial(solve_again, **asked))
        self._page.add(sheet._replace(curve=curves.curve(chosen, solutions, self._units)), chosen)

    def write_comparison(
        self,
        comparison: "Comparison",
        names: Sequence[str],
        sketches: "Sequence[Sketch]",
        exemplars: Mapping[int, Sequence[str]] | None = None,
    ) -> None:
        """`names` and `sketches` are the earlier and the later one."""
        from streamufl.pictures.comparisons import comparison_sheet
        from streamufl.pictures.demand import Demand

        demand = Demand.of(sketches[1]) if sketches[1].dim <= 2 else None
        self._page.add(comparison_sheet(comparison, names, demand, exemplars or {}, self._units, self._geo))
        self.write()

    def write(self, *, running: bool = False, stopped: bool = False) -> None:
        """A running page reloads itself. A stopped one says that its run ended early."""
        if len(self._page) or not (running or stopped):
            text = self._page.html("running" if running else "stopped" if stopped else "ended")
            with writing(self.path) as file:
                file.write(text.encode(errors="replace"))

    def _alternatives(self, chosen: Any, ask: Callable[..., Any]) -> list[Any]:
        from streamufl.pictures.curves import alternatives

        show_progress("working out the page's cost curve")
        return alternatives(chosen, ask) if chosen.points else []
