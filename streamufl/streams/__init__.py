"""Files, pipes, logs and windows as batches of events."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from streamufl.streams.checkpoint import load_checkpoint, save_checkpoint
    from streamufl.streams.events import Events
    from streamufl.streams.flow import in_time_order
    from streamufl.streams.log import LogReader, LogWriter
    from streamufl.streams.readers.reader import read_events
    from streamufl.streams.tracker import Tracker

__all__ = [
    "Events",
    "LogReader",
    "LogWriter",
    "Tracker",
    "in_time_order",
    "load_checkpoint",
    "read_events",
    "save_checkpoint",
]

# Imported on first use, so that the command line can list its options without loading numpy.
_HOMES = {
    "Events": "events",
    "LogReader": "log",
    "LogWriter": "log",
    "Tracker": "tracker",
    "in_time_order": "flow",
    "load_checkpoint": "checkpoint",
    "read_events": "readers.reader",
    "save_checkpoint": "checkpoint",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
