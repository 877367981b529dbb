"""Files, pipes, logs and windows as batches of events."""

from typing import TYPE_CHECKING

from streamufl.lazy import former_module, lazy_names

if TYPE_CHECKING:
    from streamufl.readers.reader import read_events
    from streamufl.streams.events import Events
    from streamufl.streams.flow import in_time_order
    from streamufl.streams.storage.checkpoint import load_checkpoint, save_checkpoint
    from streamufl.streams.storage.log import LogReader, LogWriter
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
    "Events": "streamufl.streams.events",
    "LogReader": "streamufl.streams.storage.log",
    "LogWriter": "streamufl.streams.storage.log",
    "Tracker": "streamufl.streams.tracker",
    "in_time_order": "streamufl.streams.flow",
    "load_checkpoint": "streamufl.streams.storage.checkpoint",
    "read_events": "streamufl.readers.reader",
    "save_checkpoint": "streamufl.streams.storage.checkpoint",
}
__getattr__, __dir__ = lazy_names(__name__, _HOMES)

# Where version 1.0 kept the classes that its pickles name.
for _module, _home, _names in [
    ("window", "streams.live.window", {"Window": "Window"}),
    ("ledger", "streams.live.ledger", {"Ledger": "Ledger"}),
    ("backlog", "streams.storage.backlog", {name: name for name in ("Backlog", "Block", "_Stored")}),
    ("checkpoint", "streams.storage.checkpoint", {"Checkpoint": "Checkpoint"}),
    ("log", "streams.storage.log", {"Layout": "LogColumns"}),
    ("readers", "readers", {}),
    ("readers.layout", "readers.columns.roles", {"Layout": "Roles"}),
    ("readers.coordinates", "readers.columns.coordinates", {"Coordinates": "Coordinates"}),
]:
    former_module(f"{__name__}.{_module}", {old: f"streamufl.{_home}:{new}" for old, new in _names.items()})
