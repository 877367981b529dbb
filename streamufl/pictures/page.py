"""One HTML page that needs no network, of any number of reports on any number of groups.

Each report is rendered once, and kept compressed. The last one is also written out in plain, for readers
without scripts, and the page's script only swaps one report for another.
"""

import base64
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from typing import Any, Literal, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from streamufl.geometry.earth import RADIUS_KM
from streamufl.pictures import maps, wording
from streamufl.pictures.charts import Axis, Chart, Dot
from streamufl.pictures.plans import NO_DEMAND, cost_range
from streamufl.pictures.sheets import UNFOLDED, Row, Sheet, Table
from streamufl.pictures.wording import Units, heading, printable, readable, rounded, span, when
from streamufl.streams.tracker import Length, Moment

# Beyond so many bytes, or so many reports of one group, reports are thinned: a page that can be mailed and is
# quick to rewrite, against a finer slider.
MOST_BYTES, MOST_REPORTS = 12_000_000, 2_000
# Further groups have a row in the table of groups, but no plan.
MOST_GROUPS = 300

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters |= {"share": lambda share: f"{100 * share:.6g}%", "readable": readable}
_TEMPLATES.filters["points"] = lambda rows: "%.4f,%.4f " * len(rows) % tuple(rows.ravel().tolist())
_TEMPLATES.globals |= {"STEPS": maps.STEPS, "COLOURS": wording.DEMAND_COLOURS}

Key = tuple[tuple[str, str], ...]
State = Literal["running", "stopped", "ended"]


class _Report(NamedTuple):
    moment: Moment
    costs: tuple[float, float, float]
    packed: str
    squares: Any  # Of its map and of the close view, or None.


@dataclass
class _Group:
    name: str
    reports: list[_Report] = field(default_factory=list)
    count: int = 0  # Of reports, before any thinning.
    cost: float = 0
    cells: list[str] = field(default_factory=list)  # Its latest figures, for the table of groups.
    has_curve: bool = False
    timeline: str | None = None  # Packed, until the next report.


class Page:
    def __init__(
        self,
        source: str,
        units: Units,
        *,
        geo: bool,
        tiles: bool = False,
        window: Length | None = None,
        zone: tzinfo | None = None,
    ) -> None:
        self._source, self._units, self._window, self._zone = printable(source), units, window, zone or UTC
        self._geo, self._tiles = geo, tiles
        self._parts: Any = _TEMPLATES.get_template("report.html").module
        self._groups: dict[Key, _Group] = {}
        self._bytes = 0

    def __len__(self) -> int:
        """The number of groups."""
        return len(self._groups)

    def has_room(self, key: Key) -> bool:
        """Whether a sheet for this group would be kept."""
        return bool(self._groups[key].reports) if key in self._groups else len(self) < MOST_GROUPS

    def add(
        self, sheet: Sheet | None, answer: Any = None, moment: Moment | None = None, key: Key = ()
    ) -> None:
        """A report of the same group and moment as the last one takes its place."""
        group = self._groups.setdefault(key, _Group(", ".join(printable(value) for _, value in key)))
        costs = (0.0, 0.0, 0.0) if answer is None else cost_range(answer)
        if answer is not None:
            mean = "" if answer.mean_distance is None else rounded(answer.mean_distance)
            group.cells = [readable(costs[1]), f"{answer.facility_count:,}", readable(answer.points), mean]
        group.cost, group.timeline, group.has_curve = costs[1], None, bool(sheet and sheet.curve)
        if sheet is None:
            return
        if group.reports and group.reports[-1].moment == moment:
            self._bytes -= len(group.reports.pop().packed)
            group.count -= 1
        subject = " · ".join(filter(None, [group.name, moment and self._scope(moment)]))
        html = self._parts.report(sheet, subject, self._units, bool(key))
        squares = sheet.map and [sheet.map.square, sheet.map.close]
        group.reports.append(_Report(moment or Moment(0, None), costs, _packed(html), squares))
        group.count += 1
        self._bytes += len(group.reports[-1].packed)
        if self._bytes > MOST_BYTES or len(group.reports) > MOST_REPORTS:
            for each in self._groups.values():
                each.reports, each.timeline = _thinned(each.reports), None
            self._bytes = sum(len(report.packed) for each in self._groups.values() for report in each.reports)

    def html(self, state: State = "ended") -> str:
        if not self._groups:
            self.add(Sheet(NO_DEMAND))
        groups = sorted(self._groups.values(), key=lambda group: _natural(group.name))
        drawn = [group for group in groups if group.reports]
        first = max(drawn, key=lambda group: group.cost)
        for group in drawn:
            group.timeline = group.timeline or _packed(self._timeline(group))
        data = {
            "groups": [self._data(group) if group.reports else None for group in groups],
            "first": groups.index(first),
            "radius": RADIUS_KM if self._geo else None,
            "unit": self._units.distance,
            "tiles": self._tiles,
        }
        return _TEMPLATES.get_template("page.html").render(
            source=self._source,
            state=state,
            now=when(datetime.now(self._zone).replace(microsecond=0)),
            overview=self._overview(groups) if first.name or len(groups) > 1 else None,
            timeline=_unpacked(first.timeline or ""),
            report=_unpacked(first.reports[-1].packed),
            data=data,
        )

    def _scope(self, moment: Moment) -> str:
        """Which points a report is about."""
        if self._window is not None:
            return f"Window of {span(self._window)}, up to {self._when(moment)}"
        if moment.time:
            return f"As of {self._when(moment)}"
        return f"After {span(moment.events)}" if moment.events else ""

    def _when(self, moment: Moment) -> str:
        return when(moment.time.astimezone(self._zone)) if moment.time else f"event {moment.events:,}"

    def _across(self, reports: Sequence[_Report]) -> tuple[Axis, list[float]]:
        times = [report.moment.time.astimezone(self._zone) for report in reports if report.moment.time]
        if len(times) == len(reports):
            return Axis.of_times(times[0], times[-1]), [time.timestamp() for time in times]
        events = [float(report.moment.events) for report in reports]
        return Axis.of(events[0], events[-1], whole=True, most=4), events

    def _timeline(self, group: _Group) -> str:
        if len(reports := group.reports) < 2:
            return ""
        axis, places = self._across(reports)
        peak = max(range(len(reports)), key=lambda index: reports[index].costs[1])
        dot = Dot(places[peak], reports[peak].costs[1])
        remark = f"The peak is {self._units.of_cost(dot.y)}, at {self._when(reports[peak].moment)}."
        if len(reports) < group.count:
            remark += (
                f" To stay small, the page keeps {len(reports):,} of {group.count:,} reports, with the peaks."
            )
        chart = Chart.of(axis, places, [report.costs for report in reports], [dot], 3)
        return self._parts.timeline(chart, group.name, len(reports), peak, remark, self._units)

    def _data(self, group: _Group) -> dict[str, Any]:
        axis, places = self._across(group.reports)
        reports = [
            {
                "x": round(x, 5),
                "html": report.packed,
                "squares": report.squares,
                "at": at,
                "when": self._when(report.moment),
            }
            for at, x, report in zip(places, axis.shares(places).tolist(), group.reports, strict=True)
        ]
        return {
            "name": group.name,
            "timeline": group.timeline,
            "hasCurve": group.has_curve,
            "reports": reports,
        }

    def _overview(self, groups: list[_Group]) -> Sheet:
        names = [printable(name) for name, _ in next(iter(self._groups))]
        dearest = max(groups, key=lambda group: group.cost)
        rows = [
            Row(
                group.name or "(empty)",
                "",
                "",
                group.cells,
                group.cost / (dearest.cost or 1),
                rank >= UNFOLDED,
            )
            for rank, group in enumerate(groups)
        ]
        cost, distance = (
            heading("Total cost", self._units.cost),
            heading("Mean distance", self._units.distance),
        )
        headings = [", ".join(names), "", cost, "Facilities", "Demand", distance]
        remark = "Each group has a plan of its own. The figures are those of its latest report."
        if len(groups) > MOST_GROUPS:
            remark += f" Only the first {MOST_GROUPS} groups in the input have their plan on this page."
        headline = (
            f"Of {wording.counted(len(groups), 'group')} by {wording.listed(names)}, "
            f"“{dearest.name}” costs most: {self._units.of_cost(dearest.cost)}."
        )
        return Sheet(headline, table=Table("", headings, rows, remark))


def _thinned(reports: list[_Report]) -> list[_Report]:
    """The dearest and the cheapest of every three, and the last."""
    kept = {len(reports) - 1} if reports else set()
    for start in range(0, len(reports), 3):
        three = range(start, min(start + 3, len(reports)))
        kept |= {extreme(three, key=lambda index: reports[index].costs[1]) for extreme in (min, max)}
    return [reports[index] for index in sorted(kept)]


def _natural(name: str) -> list[Any]:
    """A key by which "zone 9" comes before "zone 10"."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part), part) if index % 2 else part for index, part in enumerate(parts)]


def _packed(html: str) -> str:
    return base64.b64encode(zlib.compress(html.encode())).decode()


def _unpacked(packed: str) -> Markup:
    return Markup(zlib.decompress(base64.b64decode(packed)).decode())
