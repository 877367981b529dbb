"""`streamufl plot`."""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import streamufl
from streamufl.arrays import sums_by
from streamufl.cli.estimator import Estimator
from streamufl.cli.files import is_saved, writing
from streamufl.cli.options.flags import Command, flags
from streamufl.cli.options.inputs import InputFlags, files_argument
from streamufl.cli.options.plan import Schedule, StopFlags, WindowFlags
from streamufl.cli.options.question import Curve, QuestionFlags
from streamufl.cli.options.settings import SketchFlags
from streamufl.cli.options.values import OPENING_COSTS, Value, costs_around, output_file
from streamufl.cli.output.answers import why_no_facilities
from streamufl.cli.output.terminal import note, show_progress
from streamufl.cli.run import open_run
from streamufl.cli.site_files import SiteFiles
from streamufl.errors import InputError
from streamufl.streams.tracker import Moment

if TYPE_CHECKING:
    from streamufl.pictures.panels import Panel

PANELS = ("map", "curve", "history")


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
@click.option(
    "--curve",
    type=OPENING_COSTS,
    help="Draw the curve over these opening costs, not over the number of facilities.",
)
@click.option("--title", help="A heading for the picture.  [what to do, and its cost]")
@click.option("--solved", type=click.Path(exists=True), help="Draw these facilities, as `solve` wrote them.")
@flags("settings", SketchFlags)
@flags("question", QuestionFlags)
@flags("inputs", InputFlags)
@flags("window", WindowFlags)
@flags("stop", StopFlags)
def plot(
    files: tuple[str, ...],
    output: Path,
    show: tuple[str, ...] | None,
    curve: tuple[float, ...] | None,
    title: str | None,
    solved: str | None,
    settings: SketchFlags,
    question: QuestionFlags,
    inputs: InputFlags,
    window: WindowFlags,
    stop: StopFlags,
) -> None:
    """Draw the facilities over the demand, the cost by their number and, with --every, over time.

    A FILE holds events, a log or a saved sketch. The map and the curve show the end of the input.

    \b
      streamufl plot -f 50 --geo pickups.csv -o pickups.png
      streamufl plot -f 20 orders.ufl --window 1d --every 2h --show history -o orders.svg
    """
    if show and "history" in show and window.every is None:
        raise click.UsageError("The history needs --every, to say when to estimate.")
    if find_spec("matplotlib") is None:
        raise click.ClickException("plot needs matplotlib: pip install '.[plot]' in a clone")
    from streamufl.pictures import curves, plans
    from streamufl.pictures import panels as pictures

    question.axis(settings.opening_cost, curve)  # It refuses a curve over both.
    wanted = show or PANELS[: 2 if window.every is None else 3]
    if solved and settings.opening_cost is None and not curve:
        wanted = show or ("map",)
    if solved and settings.opening_cost is None and wanted == ("map",) and not any(map(is_saved, files)):
        settings = replace(settings, opening_cost=1.0)  # The sketch only gathers the demand.
    run = open_run(
        files,
        inputs,
        settings.for_question(question, curve),
        Schedule(window, stop),
        None,
        ("grid",) if "map" in wanted else ("grid", "compact"),
    )
    estimate = Estimator(
        question,
        settings.opening_cost or (curve and curve[(len(curve) - 1) // 2]) or None,
        run.source,
        is_priced=run.is_priced,
    )
    fixed = SiteFiles(question, run.source, solved) if solved else None
    history: dict[Moment, streamufl.Estimate] = {}

    def chosen(sketch: "streamufl.Sketch", moment: Moment) -> "streamufl.Estimate":
        return curves.chosen_among(estimate(sketch, moment))

    def report(sketch: "streamufl.Sketch", moment: Moment) -> None:
        if "history" in wanted:
            tables: dict[str, Any] = dict.fromkeys(("facility_table", "turned_down", "unreached_table"))
            history[moment] = replace(chosen(sketch, moment), facilities=None, _locator=None, **tables)

    sketch, end = run.follow(report)
    report(sketch, end)

    panels: list[Panel] = []
    for name in wanted:
        try:
            if name == "history":
                panels.append(pictures.History(history, estimate.units))
            elif not sketch.points:
                raise _NothingToDraw("no point is live at the end")
            elif name == "curve":
                panels.append(_curve(sketch, estimate(sketch, end), estimate, curve))
            else:
                panels.append(
                    _solved_map(sketch, fixed["existing"]) if fixed else _map(sketch, chosen(sketch, end))
                )
        except _NothingToDraw as reason:
            if show or (name == wanted[-1] and not panels):
                raise InputError(f"cannot draw the {name}: {reason}") from None
            note(f"left out the {name}: {reason}")
    if title is None and not solved and wanted != ("history",):
        title = plans.headline(chosen(sketch, end), estimate.units)
    show_progress("drawing")
    with writing(output) as file:
        pictures.draw(panels, file, output.suffix[1:].lower(), title)


class _NothingToDraw(Exception):
    pass


def _curve(
    sketch: "streamufl.Sketch", finals: "list[streamufl.Estimate]", estimate: Estimator, costs: Curve
) -> "Panel":
    """Over the number of facilities, unless opening costs were given or there is only one number."""
    from streamufl.pictures import curves, panels

    show_progress("estimating the cost curve")
    final, question = curves.chosen_among(finals), estimate.arguments
    if not costs:
        ask = partial(sketch.estimate, opening_cost=final.opening_cost, **question)
        others = finals if len(finals) > 1 else curves.alternatives(final, ask)
        if curve := curves.curve(final, others, estimate.units):
            return panels.Counts(curve)
        if final.opening_cost is None:
            raise _NothingToDraw("there is no plan with another number of facilities")
        costs = costs_around(final.opening_cost)
    return panels.Curve(sketch.cost_curve(costs, **question), final, estimate.units)


def _map(sketch: "streamufl.Sketch", final: "streamufl.Estimate") -> "Panel":
    from streamufl.pictures.demand import Demand
    from streamufl.pictures.panels import MAX_DOTS, Map
    from streamufl.pictures.sites import Listing

    sites = None if final.facilities is None else Listing(final)
    if sites is None or sites.places is None or (demand := Demand.of(sketch)) is None:
        raise _NothingToDraw(why_no_facilities(final))
    labels = [sites.name(site, short=True) for site in range(len(sites.places))]
    dots = sites.served(demand.dots(MAX_DOTS), sketch.geo)
    return Map(
        dots, sites.places, sites.columns["status"].tolist(), sites.columns["weight"], labels, sketch.geo
    )


def _solved_map(sketch: "streamufl.Sketch", solved: "streamufl.Sites") -> "Panel":
    from streamufl.pictures.demand import Demand
    from streamufl.pictures.panels import MAX_DOTS, Map

    if not (count := len(solved.points)) or solved.points.shape[1] != sketch.dim:
        raise InputError(f"--solved must hold facilities of {sketch.dim} coordinates, like the points")
    if (demand := Demand.of(sketch)) is None:
        raise _NothingToDraw("the sketch holds only projected points")
    dots = demand.dots(MAX_DOTS).served(solved.points, sketch.geo)
    assert dots.homes is not None
    labels = list(map(str, range(count) if solved.names is None else solved.names))
    return Map(
        dots, solved.points, ["open"] * count, sums_by(dots.homes, dots.weights, count), labels, sketch.geo
    )
