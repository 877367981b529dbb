"""A run's reports on stdout: in words, as rows of a table, or as JSON Lines."""

import json
from collections.abc import Collection, Sequence

import click

import streamufl
from streamufl.cli.output import answers
from streamufl.cli.output.live import Answer
from streamufl.cli.output.terminal import note, result
from streamufl.cli.run import Run
from streamufl.pictures.wording import Units, printable, timestamp
from streamufl.streams.tracker import Moment, Part


class Printer:
    def __init__(self, run: Run, as_json: bool, axis: str | None, units: Units) -> None:
        self._run, self._as_json, self._axis, self._units = run, as_json, axis, units
        self._widths = {name: len(name) for name in run.by}
        self._has_heading = self._has_remarked = self._has_advised = False

    def make_room(self, parts: Collection[Part]) -> None:
        """Widen the columns for these groups' keys."""
        for name, width in self._widths.items():
            self._widths[name] = max([width, *(len(part.key[name]) for part in parts)])

    def print(self, report: Sequence[Answer], moment: Moment, silence: float | None = None) -> None:
        """A heartbeat comes with the seconds of `silence` before it."""
        is_single = not (self._run.is_periodic or self._axis or self._run.by)
        for part, estimates in report:
            for estimate in estimates:
                if self._as_json:
                    group = {"group": part.key} if part.key else {}
                    heartbeat = {} if silence is None else {"silent_seconds": round(silence, 1)}
                    result(
                        json.dumps(
                            group | answers.as_json(estimate, self._units, moment, is_single) | heartbeat
                        )
                    )
                elif not is_single:
                    self._print_row(estimate, moment, part.key, "" if silence is None else "  heartbeat")
                else:
                    result(answers.in_words(estimate, moment, self._units))
            if not self._has_remarked and (remark := answers.curve_remark(estimates, self._axis)):
                self._has_remarked = True
                note(remark)

    def _print_row(
        self, estimate: "streamufl.Estimate", moment: Moment, key: dict[str, str], mark: str
    ) -> None:
        cells = {}
        if self._run.is_periodic:
            if moment.time is not None:
                cells["time"] = timestamp(moment.time)
            cells["events"] = f"{moment.events:,}"
        cells |= answers.cells(estimate, self._axis)
        if not self._has_heading:
            self._has_heading = True
            headings = {
                name: name.ljust(len(text)) if name == "time" else name for name, text in cells.items()
            }
            result(click.style(self._keys({n: n for n in key}) + answers.row(headings, "method"), bold=True))
        result(self._keys(key) + answers.row(cells, answers.remarks(estimate) + mark))
        if not estimate.meets_epsilon and not self._has_advised:
            self._has_advised = True
            note(f"* marks an interval wider than {answers.percent(estimate)}. {estimate.advice}")

    def _keys(self, key: dict[str, str]) -> str:
        return "".join(printable(text).ljust(self._widths[name] + 2) for name, text in key.items())
