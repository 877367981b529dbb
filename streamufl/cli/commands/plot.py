"""`streamufl plot`."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

import streamufl
from streamufl.cli.files import writing
from streamufl.cli.options.flags import Command, flags
from streamufl.cli.options.inputs import InputFlags, files_argument
from streamufl.cli.options.plan import Plan, StopFlags, WindowFlags
from streamufl.cli.options.settings import SketchFlags
from streamufl.cli.options.values import CURVE_POINTS, OPENING_COSTS, Value, geometric_range, output_file
from streamufl.cli.output.reports import Estimator, why_no_facilities
from streamufl.cli.output.terminal import note, show_progress
from streamufl.cli.run import open_run
from streamufl.errors import InputError
from streamufl.streams.tracker import Moment

if TYPE_CHECKING:
    from streamufl.pictures.panels import Panel

PANELS = ("map", "curve", "history")
# The default curve reaches this factor to either side of -f. Far below it, intervals grow wide.
CURVE_REACH = 10


def _panel_names(text: str) -> tuple[str, ...]:
    names = tuple(name.strip().lower() for name in text.split(","))
    if not set(names) <= set(PANELS):
        raise ValueError(f"{text!r} is not a list of some of {', '.join(PANELS)}")
    return names


@click.command(cls=Command)
@files_argument
@click.option(
    "-o",
    "--output",
    type=output_file(".png", ".svg", ".pdf"),
    required=True,
    help="The .png, .svg or .pdf file to write.",
)
@click.option(
    "--show", type=Value("panels", _panel_names), help="Some of map,curve,history.  [all that apply]"
)
@click.option("--curve", type=OPENING_COSTS, help="The curve's opening costs.  [f/10 to 10f]")
@click.option("--title", help="A heading for the picture.")
@flags("settings", SketchFlags)
@flags("inputs", InputFlags)
@flags("window", WindowFlags)
@flags("stop", StopFlags)
def plot(
    files: tuple[str, ...],
    output: Path,
    show: tuple[str, ...] | None,
    curve: tuple[float, ...] | None,
    title: str | None,
    settings: SketchFlags,
    inputs: InputFlags,
    window: WindowFlags,
    stop: StopFlags,
) -> None:
    """Draw the facilities over the demand, the cost curve over f and, with --every, the value over time.

    A FILE holds events, a log or a saved sketch. The map and the curve show the end of the input.

    \b
      streamufl plot -f 50 --geo pickups.csv -o pickups.png
      streamufl plot -f 20 orders.ufl --window 1d --every 2h --show history -o orders.svg
    """
    if show and "history" in show and window.every is None:
        raise click.UsageError("The history needs --every, to say when to estimate.")
    if find_spec("matplotlib") is None:
        raise click.ClickException("plot needs matplotlib: pip install '.[plot]' in a clone")
    wanted = show or PANELS[: 2 if window.every is None else 3]
    estimate = Estimator((settings.opening_cost,))
    history: dict[Moment, streamufl.Estimate] = {}

    def report(sketch: "streamufl.Sketch", moment: Moment) -> None:
        if "history" in wanted:
            history[moment] = replace(estimate(sketch, moment)[0], facilities=None, facility_weights=None)

    sketch, end = open_run(files, inputs, settings.for_curve(curve), Plan(window, stop)).follow(report)
    report(sketch, end)

    from streamufl.pictures import panels as pictures

    panels: list[Panel] = []
    for name in wanted:
        try:
            if name == "history":
                panels.append(pictures.History(history, sketch.geo))
            else:
                panels.append(_final_panel(name, sketch, estimate(sketch, end)[0], curve))
        except _NothingToDraw as reason:
            if show or (name == wanted[-1] and not panels):
                raise InputError(f"cannot draw the {name}: {reason}") from None
            note(f"left out the {name}: {reason}")
    show_progress("drawing")
    with writing(output) as file:
        pictures.draw(panels, file, output.suffix[1:].lower(), title)


class _NothingToDraw(Exception):
    pass


def _final_panel(
    name: str, sketch: "streamufl.Sketch", final: "streamufl.Estimate", curve: tuple[float, ...] | None
) -> "Panel":
    from streamufl.pictures import panels as pictures

    if not final.points:
        raise _NothingToDraw("no point is live at the end")
    if name == "curve":
        show_progress("estimating the cost curve")
        cost = final.opening_cost
        curve = curve or geometric_range(cost / CURVE_REACH, cost * CURVE_REACH, CURVE_POINTS)
        return pictures.Curve(sketch.cost_curve(curve), final, sketch.geo)
    if final.facilities is None or (demand := sketch.demand()) is None:
        raise _NothingToDraw(why_no_facilities(final))
    return pictures.Map(*demand, final.facilities, sketch.geo)
