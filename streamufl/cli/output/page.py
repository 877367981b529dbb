"""The flags for the HTML page, and what a run gathers for it."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import click

from streamufl.cli.files import writing
from streamufl.cli.options.flags import flag
from streamufl.cli.options.values import output_file
from streamufl.cli.output.terminal import show_progress
from streamufl.readers.servers import without_secrets
from streamufl.streams.tracker import Moment

if TYPE_CHECKING:
    from streamufl import Estimate, Sketch
    from streamufl.pictures.scenes import Scene

# A page keeps from half this many reports to all of them as scenes, each with so many dots of demand: a finer
# slider, against the size of the file.
MOST_SCENES, KEPT_DOTS = 64, 25_000


@dataclass(frozen=True)
class PageFlags:
    section: ClassVar[str] = "Output"

    html: Path | None = flag(
        "--html", type=output_file(".html", ".htm"), help="Write a page with the map and the curves."
    )
    tiles: bool = flag("--tiles", is_flag=True, help="Let that page load OpenStreetMap's tiles.")

    def page(self, files: tuple[str, ...], geo: bool) -> "Page | None":
        """Call before the work starts."""
        if self.tiles and not (self.html and geo):
            raise click.UsageError("--tiles needs --html and --geo.")
        if self.html and find_spec("bokeh") is None:
            raise click.ClickException("--html needs bokeh: pip install '.[html]' in a clone")
        title = ", ".join(
            Path(without_secrets(name) if "://" in name else name).name for name in files[:3] if name != "-"
        )
        return (
            Page(self.html, f"Facilities for {title or 'a stream'}", geo, self.tiles) if self.html else None
        )


class Page:
    def __init__(self, path: Path, title: str, geo: bool, tiles: bool) -> None:
        self.path, self._title, self._geo, self._tiles = path, title, geo, tiles
        self._history: dict[Moment, tuple[float, float, float]] = {}
        self._scenes: list[Scene] = []
        self._stride = 1

    def note(
        self,
        sketch: "Sketch",
        moment: Moment,
        estimate: "Estimate",
        headline: dict[str, str],
        last: bool = False,
    ) -> None:
        from streamufl.pictures.scenes import Scene, resampled

        self._history[moment] = estimate.value, estimate.lower, estimate.upper
        if last or (len(self._history) - 1) % self._stride == 0:
            demand = sketch.demand() if estimate.facilities is not None and sketch.dim <= 2 else None
            demand = demand and resampled(*demand, KEPT_DOTS)
            self._scenes = [scene for scene in self._scenes if scene.moment != moment]
            self._scenes.append(Scene(headline, estimate.facility_table, estimate.facilities, demand, moment))
        if len(self._scenes) > MOST_SCENES and not last:
            self._scenes, self._stride = self._scenes[::2], 2 * self._stride

    def write(self, curve: list[Any], scene: "Scene | None" = None) -> None:
        from streamufl.pictures.page import page

        show_progress("drawing")
        history = [(moment, *values) for moment, values in self._history.items()]
        text = page(
            self._title, [scene] if scene else self._scenes, history, curve, geo=self._geo, tiles=self._tiles
        )
        with writing(self.path) as file:
            file.write(text.encode(errors="replace"))
