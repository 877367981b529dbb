"""Files, pipes, logs and windows as batches of events. `__init__.pyi` has the names for type checkers."""

from streamufl.lazy import former_module, lazy_names

# Imported on first use, so that the command line can list its options without loading numpy.
_HOMES = {
    "Events": "streamufl.events",
    "LogReader": "streamufl.streams.storage.log",
    "LogWriter": "streamufl.streams.storage.log",
    "Tracker": "streamufl.streams.tracker",
    "in_time_order": "streamufl.streams.flow",
    "load_checkpoint": "streamufl.streams.storage.checkpoint",
    "read_events": "streamufl.readers.reader",  # Only published here; nothing in this package uses it.
    "save_checkpoint": "streamufl.streams.storage.checkpoint",
}
__all__ = list(_HOMES)
__getattr__, __dir__ = lazy_names(__name__, _HOMES)

# Where earlier releases kept the classes that their pickles name.
for _module, _home, _names in [
    ("events", "events", {name: name for name in ("Events", "Places", "Bookmarks")}),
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
