"""The flags for checkpoints, and when a run writes one."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import ClassVar

import click

from streamufl.cli.options.flags import flag
from streamufl.cli.options.values import LENGTH, output_file
from streamufl.cli.output.terminal import counted, note
from streamufl.errors import MismatchError
from streamufl.streams.events import Events
from streamufl.streams.storage.atomic import remove_drafts
from streamufl.streams.storage.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from streamufl.streams.tracker import Length, Tracker

# How much work a crash can cost, against the time spent writing checkpoints.
DEFAULT_INTERVAL = timedelta(seconds=30)


@dataclass(frozen=True)
class CheckpointFlags:
    section: ClassVar[str] = "Checkpoints"

    checkpoint: Path | None = flag(
        "--checkpoint", type=output_file(), help="Keep the run's state here, and resume from it if it exists."
    )
    interval: Length | None = flag(
        "--checkpoint-every", type=LENGTH, help="Events or running time between checkpoints.  [30s]"
    )
    continuing: bool = flag(
        "--continue", is_flag=True, help="The input holds only events after the checkpoint."
    )

    def checkpointer(self) -> "Checkpointer | None":
        if self.checkpoint is not None:
            return Checkpointer(self.checkpoint, self.interval or DEFAULT_INTERVAL, self.continuing)
        if self.interval or self.continuing:
            raise click.UsageError("--checkpoint-every and --continue need --checkpoint FILE.")
        return None


class Checkpointer:
    """Keeps one checkpoint file up to date."""

    def __init__(self, path: Path, interval: Length, continuing: bool) -> None:
        self.path, self._interval, self._continuing = path, interval, continuing
        self._saved_events, self._saved_at = 0, time.monotonic()

    def load(self) -> Checkpoint | None:
        remove_drafts(self.path)
        if not self.path.exists():
            return None
        found = load_checkpoint(self.path)
        self._saved_events = found.position.events
        note(f"resuming from {self.path} after {counted(self._saved_events, 'event')}")
        return found

    def unseen(self, tracker: Tracker, batches: Iterable[Events]) -> Iterator[Events]:
        """The input without the events that the loaded checkpoint has counted."""
        try:
            yield from batches if self._continuing else tracker.unseen(batches)
        except MismatchError as error:
            raise MismatchError(
                f"{self.path}: {error}; give --continue if the input is all new, or remove it to start over"
            ) from None

    def save_if_due(self, tracker: Tracker) -> None:
        new = tracker.position.events - self._saved_events
        elapsed = timedelta(seconds=time.monotonic() - self._saved_at)
        if new and (
            elapsed >= self._interval if isinstance(self._interval, timedelta) else new >= self._interval
        ):
            self.save(tracker)

    def save(self, tracker: Tracker) -> None:
        save_checkpoint(self.path, tracker)
        self._saved_events, self._saved_at = tracker.position.events, time.monotonic()

    def save_early(self, tracker: Tracker) -> None:
        """Save a run that ends before its input does."""
        self.save(tracker)
        note(f"stopped after {counted(self._saved_events, 'event')}; {self.path} holds them")
