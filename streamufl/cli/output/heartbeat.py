"""What a run says while its feed is silent."""

import time
from collections.abc import Callable
from datetime import timedelta

from streamufl.cli.output.terminal import counted, note
from streamufl.cli.run import Run
from streamufl.pictures.wording import timestamp
from streamufl.streams.tracker import Moment

# Without --heartbeat, a stalled feed is mentioned after this long, or after --every if that is longer.
PATIENCE = timedelta(minutes=1)


class Heartbeat:
    """With a `span`, it calls `report` with the moment and the seconds of silence. Without, it only notes."""

    def __init__(self, run: Run, span: timedelta | None, report: Callable[[Moment, float], None]) -> None:
        self._run, self._report, self._is_asked_for = run, report, span is not None
        every = run.window.every
        self._is_timed = isinstance(every, timedelta)
        self._span = span or (max(every, PATIENCE) if isinstance(every, timedelta) else PATIENCE)
        self._beat_at = time.monotonic()

    def beat_if_due(self) -> None:
        run = self._run
        reports_anyway = self._is_timed and (run.source.wall_clock or run.window.run_on)
        if run.source.finite or not run.is_periodic or (reports_anyway and not self._is_asked_for):
            return
        if min(run.silence, time.monotonic() - self._beat_at) < self._span.total_seconds():
            return
        moment, text = run.moment, f"no event for {counted(round(run.silence), 'second')}"
        if moment and self._is_asked_for:
            self._report(moment, run.silence)
        elif moment and moment.time and self._is_timed:
            note(f"{text}; the clock stands at {timestamp(moment.time)}, and --run-on would let it run")
        else:
            note(text)
        self._beat_at = time.monotonic()
