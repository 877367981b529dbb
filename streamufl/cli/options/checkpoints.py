"""The flags for checkpoints, and when a run writes one."""

import platform
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import click

from streamufl.cli.options.flags import flag
from streamufl.cli.options.values import LENGTH, output_file
from streamufl.cli.output.terminal import counted, note
from streamufl.errors import MismatchError
from streamufl.events import Bookmark, Events
from streamufl.readers.options import Resume
from streamufl.streams.flow import in_pieces
from streamufl.streams.storage.atomic import remove_drafts
from streamufl.streams.storage.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from streamufl.streams.tracker import Length, Tracker

# How much work a crash can cost, against the time spent writing checkpoints.
DEFAULT_INTERVAL = timedelta(seconds=30)
# Events between two looks at the clock.
TIMED_PIECE = 1 << 16


@dataclass(frozen=True)
class CheckpointFlags:
    section: ClassVar[str] = "Checkpoints"
    advanced: ClassVar[bool] = True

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
        self.path, self._interval, self.continuing = path, interval, continuing
        self._saved_events, self._saved_at = 0, time.monotonic()
        self._saved_bookmark: Bookmark | None = None
        self._is_of_server = False
        self.on_saved: Callable[[Bookmark | None], None] = lambda _: None

    @cached_property
    def loaded(self) -> Checkpoint | None:
        remove_drafts(self.path)
        if not self.path.exists():
            return None
        found = load_checkpoint(self.path)
        self._saved_events, self._saved_bookmark = found.position.events, found.position.bookmark
        note(f"resuming from {self.path} after {counted(self._saved_events, 'event')}")
        return found

    def for_server(self) -> Resume:
        """Where a server is to go on from, and the name that stands for this checkpoint there."""
        self._is_of_server = True
        if self.loaded and self._saved_bookmark is None:
            if self._saved_events:
                raise MismatchError(f"{self.path} was not made from a server; remove it to start over")
            self.loaded = None  # Version 1.1 left such a file when the server refused a run.
        return Resume(f"{platform.node()}:{self.path.resolve()}", self._saved_bookmark)

    def paced(self, batches: Iterable[Events]) -> Iterable[Events]:
        """Sorting makes batches that are longer than the interval."""
        return in_pieces(batches, self._interval if isinstance(self._interval, int) else TIMED_PIECE)

    def unseen(self, tracker: Tracker, batches: Iterable[Events]) -> Iterator[Events]:
        """The input without the events that the loaded checkpoint has counted."""
        try:
            yield from batches if self.continuing else tracker.unseen(batches)
        except MismatchError as error:
            raise MismatchError(
                f"{self.path}: {error}; give --continue if the input is all new, or remove it to start over"
            ) from None

    def save_if_due(self, tracker: Tracker) -> None:
        """A server keeps its log until a checkpoint confirms it, so that is due even without events."""
        new, bookmark = tracker.position.events - self._saved_events, tracker.position.bookmark
        elapsed = timedelta(seconds=time.monotonic() - self._saved_at)
        is_due = elapsed >= self._interval if isinstance(self._interval, timedelta) else new >= self._interval
        has_moved = bookmark != self._saved_bookmark
        if (new and is_due) or (has_moved and (self._saved_bookmark is None or elapsed >= DEFAULT_INTERVAL)):
            self.save(tracker)

    def save(self, tracker: Tracker) -> None:
        """Before a server has given a position, or within its transaction, the last checkpoint stays."""
        if tracker.position.is_whole and (tracker.position.bookmark or not self._is_of_server):
            save_checkpoint(self.path, tracker)
            self._saved_events, self._saved_at = tracker.position.events, time.monotonic()
            self._saved_bookmark = tracker.position.bookmark
            self.on_saved(self._saved_bookmark)

    def save_early(self, tracker: Tracker) -> None:
        """Save a run that ends before its input does."""
        self.save(tracker)
        if self.path.exists():
            with suppress(OSError):  # After SIGHUP the terminal is gone.
                note(f"stopped after {counted(self._saved_events, 'event')}; {self.path} holds them")
