"""Files, pipes, logs and windows as batches of events."""

from streamufl.streams.events import Events

__all__ = ["Events"]
