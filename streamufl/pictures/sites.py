"""The sites of a plan, open or not: their names, their table and their map."""

import math
import re
from typing import Any

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.pictures.demand import Demand
from streamufl.pictures.maps import Map, drawn
from streamufl.pictures.sheets import UNFOLDED, Row, Table
from streamufl.pictures.wording import Units, heading, place, printable, readable, rounded

DECISIONS = ("keep", "close", "open", "not chosen")


class Listing:
    """The facilities, and then the sites that were turned down.

    Attributes:
        places: None under a matrix or a projection.
        is_clustering: The points are wide, as embeddings are, and no sites were given.
    """

    def __init__(self, answer: Any) -> None:
        tables = [table for table in (answer.facility_table, answer.turned_down) if table]
        self._answer = answer
        self.columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        axes = [column for name, column in self.columns.items() if re.fullmatch(r"l\w+itude|[xyz]\d*", name)]
        self.places: Floats | None = np.column_stack(axes) if axes else None
        self.is_flat = 1 <= len(axes) <= 2
        is_matrix = np.ndim(answer.facilities) == 1
        self.is_clustering = not (self.is_flat or is_matrix or answer.turned_down)

    def name(self, site: int, *, short: bool = False) -> str:
        """An unnamed facility goes by its number, and another site by its position in its list."""
        name, number, position = (self.columns[column][site] for column in ("name", "facility", "site"))
        if name := printable(name).strip():
            return name
        if position >= 0 and np.ndim(self._answer.facilities) == 1:
            return f"Site {position}"
        if number >= 0:
            return str(number) if short else f"No. {number}"
        return "" if short else f"{'Existing' if self.columns['existing'][site] else 'Candidate'} {position}"

    def ordered(self, most: int) -> list[Ints]:
        """For each decision that was made, its busiest sites."""
        busiest = np.argsort(-self.columns["weight"], kind="stable")
        statuses = self.columns["status"][busiest]
        return [busiest[statuses == kind][:most] for kind in DECISIONS if kind in statuses]

    def table(self, units: Units, geo: bool, most: int) -> Table:
        sites, kinds = self.columns, self.ordered(most)
        columns = {
            ("Load", ""): ("weight", readable),
            ("Capacity", ""): ("capacity", readable),
            ("Mean distance", units.distance): ("mean_distance", rounded),
            ("Longest", units.distance): ("largest_distance", rounded),
            ("Price", units.cost): ("opening_cost" * bool(sites["opening_cost"].any()), readable),
            ("If lost", units.cost): ("loss", lambda loss: rounded(loss, 4)),
        }
        shown = {title: pair for title, pair in columns.items() if not np.isnan(sites.get(pair[0], [])).all()}

        def cell(site: int, column: str, words: Any) -> str:
            value = sites[column][site]
            if math.isnan(value) or (column == "weight" and sites["facility"][site] < 0):
                return ""
            return words(value) if value < math.inf else "essential" if column == "loss" else "any"

        count, heaviest = len(sites["name"]), sites["weight"].max(initial=0) or 1
        rows = [
            Row(
                self.name(site),
                place(self.places[site], geo)
                if self.places is not None and self.is_flat and not sites["name"][site]
                else "",
                sites["status"][site],
                [cell(site, *pair) for pair in shown.values()],
                sites["weight"][site] / heaviest,
                count > UNFOLDED and rank >= UNFOLDED // len(kinds),
            )
            for kind in kinds
            for rank, site in enumerate(kind)
        ]
        remark = "Load is the demand served."
        if ("If lost", units.cost) in shown:
            remark += " “If lost” is the extra travel without that facility alone"
            remark += (
                ", or “essential” if demand would go unserved." if np.isinf(sites["loss"]).any() else "."
            )
        if count > len(rows):
            remark += (
                f" The table and the map leave out the {count - len(rows):,} least busy of {count:,} sites."
            )
        if self.is_clustering:
            return Table("The clusters", ["Cluster", "", *(heading(*title) for title in shown)], rows, remark)
        headings = ["Site", "Decision", *(heading(*title) for title in shown)]
        return Table("What to do with each site", headings, rows, remark)

    def served(self, dots: Demand, geo: bool) -> Demand:
        """With capacities, the nearest facility need not be the one that serves, so no homes are guessed."""
        if "capacity" in self.columns:
            return dots
        return dots.served(self._answer.facilities, geo, self._answer.max_distance)

    def map(self, dots: Demand, geo: bool, most: int) -> Map | None:
        """Its markers are in the order of the table's rows."""
        if self.places is None or not len(dots.points):
            return None
        dots, rows = self.served(dots, geo), np.concatenate([np.zeros(0, np.int64), *self.ordered(most)])
        colours = ", in a colour for each facility" * (dots.homes is not None)
        return drawn(
            dots._replace(remark=f"Larger markers serve more. Dots are demand{colours}. {dots.remark}"),
            self._answer.facilities,
            self._answer.facility_table["facility"],
            self.places[rows],
            self.columns["weight"][rows],
            [self.name(site, short=True) for site in rows],
            geo,
        )
