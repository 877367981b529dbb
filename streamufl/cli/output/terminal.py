"""Results go to stdout. Notes go to stderr, and so does progress if that is a terminal."""

import sys
import threading
from typing import TYPE_CHECKING, Any

import click

from streamufl.pictures.wording import counted as counted
from streamufl.pictures.wording import readable as readable

if TYPE_CHECKING:
    from rich.progress import Progress

# Work shows progress once it has been silent for this long: earlier reassurance, against flicker.
PATIENCE_SECONDS = 0.5


def fields(rows: dict[str, str]) -> str:
    """Names and their values in two columns."""
    width = max(map(len, rows)) + 2
    return "\n".join(click.style(name.ljust(width), dim=True) + value for name, value in rows.items())


def result(text: str) -> None:
    _status.print(text, err=False)


def note(text: str) -> None:
    _status.print(text, err=True)


def show_progress(text: str, done: int = 0, total: int | None = None) -> None:
    """Say what is going on, until the next call, result or note. With a total, there is a bar."""
    if sys.stderr is not None and sys.stderr.isatty():
        _status.show(text, done, total)


def clear_progress() -> None:
    _status.clear()


class _StatusLine:
    """A line of progress that makes way for whatever any thread prints."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._state: dict[str, Any] | None = None
        self._timer: threading.Timer | None = None
        self._bar: Progress | None = None

    def show(self, text: str, done: int, total: int | None) -> None:
        with self._lock:
            self._state = {"description": text, "completed": done, "total": total}
            self._draw_soon()

    def print(self, text: str, *, err: bool) -> None:
        with self._lock:
            self._erase()
            click.echo(text, err=err)
            if err:
                self._draw_soon()
            else:
                self._state = None

    def clear(self) -> None:
        with self._lock:
            self._state = None
            self._erase()

    def _draw_soon(self) -> None:
        if self._bar is not None:
            self._draw()
        elif self._timer is None and self._state is not None:
            self._timer = threading.Timer(PATIENCE_SECONDS, self._draw)
            self._timer.daemon = True
            self._timer.start()

    def _draw(self) -> None:
        with self._lock:
            if self._state is None:
                return
            if self._bar is None:
                self._bar = _start_bar()
            self._bar.update(self._bar.task_ids[0], **self._state)
            self._bar.tasks[0].total = self._state["total"]  # `update` takes None to mean unchanged.

    def _erase(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if self._bar is not None:
            self._bar.stop()
        self._timer = self._bar = None


def _start_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}"), TimeRemainingColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
    bar.add_task("", total=None)
    bar.start()
    console.show_cursor()  # A signal may end the process with no chance to bring it back.
    return bar


_status = _StatusLine()
