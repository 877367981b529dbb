"""Holds back signals while tables are half written, since their Python handlers may raise."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_HELD = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGALRM")]


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Let the block finish, and only then hand each signal to the handler that was due to get it."""
    in_main = threading.current_thread() is threading.main_thread()
    handlers: dict[int, Any] = {number: signal.getsignal(number) for number in _HELD} if in_main else {}
    arrived: dict[int, Any] = {}
    try:
        with ExitStack() as restore:
            for number, handler in handlers.items():
                if callable(handler):
                    restore.callback(signal.signal, number, handler)
                    signal.signal(number, arrived.__setitem__)
            yield
    finally:
        for number, frame in arrived.items():
            handlers[number](number, frame)
