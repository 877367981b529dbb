"""The files that a run keeps up to date while it goes on: the page, the facilities and the metrics."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from streamufl.cli.files import writing
from streamufl.cli.output import answers, tables
from streamufl.cli.output.metrics import metrics_text
from streamufl.cli.output.terminal import note
from streamufl.cli.run import Run
from streamufl.errors import InputError
from streamufl.solver.outcome import coordinate_names
from streamufl.streams.groups import group_name
from streamufl.streams.storage.atomic import remove_drafts
from streamufl.streams.tracker import Part

if TYPE_CHECKING:
    from streamufl import Estimate
    from streamufl.cli.output.page import PageFile

# While input is waiting, writing may take this share of the time, and save up so many seconds of it.
WRITING_SHARE, ALLOWANCE = 0.2, 3.0
# Between reports, the metrics' count of events and their lag are renewed this often.
METRICS_SECONDS = 5.0


class Answer(NamedTuple):
    """One group's share of a report. A cost curve has several estimates."""

    part: Part
    estimates: "list[Estimate]"


class LiveFiles:
    """Each is replaced atomically at each report, unless reports come faster than the files can follow."""

    def __init__(
        self,
        run: Run,
        page: "PageFile | None",
        facilities: Path | None,
        metrics: Path | None,
    ) -> None:
        self._run, self._page, self._facilities, self._metrics = run, page, facilities, metrics
        self._report: list[Answer] = []
        self._is_stale = self._has_warned = False
        self._credited_at = self._metrics_at = time.monotonic()
        self._credit = ALLOWANCE
        if run.is_periodic:  # A job that was killed may have left some.
            for path in filter(None, [page.path if page else None, facilities, metrics]):
                remove_drafts(path)

    def show(self, report: list[Answer]) -> None:
        self._report, self._is_stale = report, True
        self.keep_up(is_idle=False)

    def keep_up(self, is_idle: bool) -> None:
        now = time.monotonic()
        self._credit = min(ALLOWANCE, self._credit + WRITING_SHARE * (now - self._credited_at))
        self._credited_at = now
        if self._is_stale and (is_idle or self._credit > 0):
            self._write(is_running=True)
            self._credit -= 0 if is_idle else time.monotonic() - now
        elif now - self._metrics_at >= METRICS_SECONDS:
            self.write_metrics()

    def finish(self, report: list[Answer]) -> None:
        self._report = report
        self._write(is_running=False)

    def stop(self) -> None:
        """After a signal or an error, the files show the last report, and the page stops reloading."""
        try:
            if self._is_stale:
                self._write(is_running=True)
        finally:
            if self._page is not None:
                self._page.write(stopped=True)

    def write_metrics(self) -> None:
        if self._metrics is not None:
            estimates = {tuple(part.key.values()): estimates for part, estimates in self._report}
            text = metrics_text(self._run.parts(), estimates, self._run.by, time.time())
            with writing(self._metrics) as file:
                file.write(text.encode(errors="replace"))
        self._metrics_at = time.monotonic()

    def _write(self, is_running: bool) -> None:
        self._is_stale = False
        self.write_metrics()
        if self._page is not None:
            self._page.write(running=is_running)
        if self._facilities is not None:
            self._write_facilities(self._facilities, is_running)

    def _write_facilities(self, path: Path, is_running: bool) -> None:
        """A running job goes on without the facilities that it cannot place, and says so once."""
        places, pieces = [np.empty((0, self._run.template.dim))], []
        for part, [estimate] in self._report:
            if part.key and part.sketch is self._run.template:  # The group is gone.
                continue
            if estimate.facilities is not None and estimate.facility_table is not None:
                columns = tables.facility_columns(estimate.facility_table, answers.is_planned(estimate))
                taken = {*columns, *coordinate_names(places[0].shape[1], self._run.source.geo)}
                keys = {"group_" * (name in taken) + name: text for name, text in part.key.items()}
                places.append(estimate.facilities)
                pieces.append(
                    {name: np.full(len(places[-1]), text, object) for name, text in keys.items()} | columns
                )
                continue
            reason = f"{group_name(part.key)}: " * bool(part.key) + answers.why_no_facilities(estimate)
            if not is_running:
                raise InputError(f"cannot write {path}: {reason}")
            if not self._has_warned:
                self._has_warned = True
                note(f"{path} lacks the facilities that cannot be placed: {reason}")
        pieces = pieces or [dict.fromkeys([*self._run.by, "weight", "facility"], np.empty(0))]
        joined = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
        tables.write_table(path, np.concatenate(places), joined, geo=self._run.source.geo)
