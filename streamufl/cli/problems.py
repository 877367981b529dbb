"""What `solve` is given: the points that are live at the end of the input, or a table of costs."""

from dataclasses import replace
from typing import Any, NamedTuple

import click
import numpy as np

import streamufl
from streamufl.cli.options.inputs import InputFlags
from streamufl.cli.options.question import QuestionFlags
from streamufl.cli.output.terminal import counted, note
from streamufl.cli.site_files import SiteFiles, listed_sites, say_how_read
from streamufl.cli.source import Source
from streamufl.errors import UnmatchedDeleteError
from streamufl.events import Events
from streamufl.geometry.copies import distinct_rows
from streamufl.readers.options import Options
from streamufl.readers.tables.costs import read_costs
from streamufl.solver.sites import filled
from streamufl.streams.live.identity import record_names

# Fractional weights cancel if what is left is under this share of what was inserted and deleted.
ROUNDING = 1e-12


class Problem(NamedTuple):
    rows: Events  # With a row of coordinates or of costs for each, and the texts that label it.
    geo: bool
    sites: dict[str, Any]  # As the arguments of `solve`.


def points_problem(files: tuple[str, ...], inputs: InputFlags, sites: QuestionFlags, **more: Any) -> Problem:
    source = Source(files, inputs, **more)
    if source.has_end_times:
        raise click.UsageError(
            "rows with end times are all deleted in the end, so there is nothing to solve."
        )
    given = SiteFiles(sites, source)
    batches = [batch if source.keyed and source.finite else replace(batch, times=None) for batch in source]
    if len({batch.ids is None for batch in batches if len(batch)}) > 1:
        batches = [replace(batch, ids=None) for batch in batches]
    events = Events.concatenate(batches) if batches else Events(np.empty((0, 2)))
    return Problem(_latest(events) if source.keyed else _live(events), source.geo, dict(given))


def costs_problem(files: tuple[str, ...], inputs: InputFlags, sites: QuestionFlags) -> Problem:
    if len(files) != 1 or inputs.geo or inputs.keyed or inputs.where or inputs.since is not None:
        raise click.UsageError(
            "--metric costs takes one FILE, and none of --geo, --keyed, --where and --since."
        )
    options: dict[str, Any] = inputs.options() | {"time": False, "end_time": False, "client": None}
    price = None if sites.candidates and sites.site_cost_column != "none" else sites.site_cost_column
    capacity = sites.site_capacity_column
    capacity = None if sites and capacity != "none" else capacity
    table = read_costs(files[0], Options(**options), sites.site_columns, price, capacity)
    own = np.full(len(table.sites), np.nan) if table.opening_costs is None else table.opening_costs
    given = {"candidates": streamufl.Sites(np.arange(len(own)), table.sites, own, table.capacities)}
    counts = f"{counted(len(table.customers), 'customer')} by {counted(len(own), 'site')}"
    gaps = int(np.isinf(table.costs).sum())
    say_how_read(
        files[0],
        [counts, *table.reading, *[f"{counted(gaps, 'pair')} out of reach"] * bool(gaps)],
        table.left_out,
    )
    for role in sites.paths:
        listed = listed_sites(sites, role, table.sites)
        known = {"opening_costs": own, "capacities": table.capacities}
        for field, values in known.items():
            if values is not None:
                in_file = np.asarray(getattr(listed, field), float)  # None becomes NaN.
                listed = replace(listed, **{field: filled(in_file, values[listed.points])})
        given[role] = listed
    unpriced = int(np.isnan(np.asarray(given["candidates"].opening_costs)).sum())
    if unpriced and not sites.needs_no_price:
        note(
            f"-f is the cost of {counted(unpriced, 'site')} without a price; --site-cost-column names prices"
        )
    return Problem(
        Events(table.costs, table.weights, texts={"id": np.array(table.customers, object)}), False, given
    )


def _latest(events: Events) -> Events:
    if events.ids is None:
        return events
    order = (np.arange(len(events)) if events.times is None else events.times.argsort(kind="stable"))[::-1]
    last = order[np.unique(events.ids[order], return_index=True)[1]]
    return events[np.sort(last[events.signed_weights[last] > 0])]


def _live(events: Events) -> Events:
    """The events themselves if none deletes; otherwise each record that is left, in order of arrival.

    If the deletes do not match by id, they are matched by place alone.
    """
    if events.weights is None or not (events.weights < 0).any():
        return events
    first, copies = distinct_rows(record_names(events))
    net, slack = np.bincount(copies, events.weights), ROUNDING * np.bincount(copies, np.abs(events.weights))
    slack = np.minimum(slack, 0.5)  # Whole weights add up exactly.
    unmatched = (net < -slack)[copies] & (events.weights < 0)
    if unmatched.any() and events.ids is not None:
        return _live(replace(events, ids=None))
    if unmatched.any():
        place = events.place(int(unmatched.nonzero()[0][-1]))
        raise UnmatchedDeleteError(f"{place}: this point is deleted more than it is inserted")
    rows = np.sort(first[net > slack])
    return replace(events[rows], weights=net[copies[rows]])
