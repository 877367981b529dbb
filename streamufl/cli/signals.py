"""Ctrl-C, SIGTERM and SIGHUP end the process at once and quietly, unless a file must first be made whole."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOPPING = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_SHELL_OFFSET = 128

_held: list[int] = []


class Stopped(BaseException):
    """A signal asked the process to end. `status` is what a shell would report."""

    def __init__(self, number: int) -> None:
        self.status = _SHELL_OFFSET + number


def die_on_interrupt() -> None:
    """A KeyboardInterrupt would wait for compiled code to return."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def die_as_asked(status: int) -> None:
    """End by the signal that `status` stands for, if any, so that a shell loop around us stops too."""
    if status - _SHELL_OFFSET in _STOPPING:
        signal.raise_signal(status - _SHELL_OFFSET)


@contextmanager
def deferred() -> Iterator[None]:
    """Hold a signal back until the block ends or calls `stop_if_asked`. A second signal is not held back."""
    numbers = _STOPPING if threading.current_thread() is threading.main_thread() else []
    before = {n: signal.getsignal(n) for n in numbers if signal.getsignal(n) is not signal.SIG_IGN}

    def hold(number: int, _frame: object) -> None:
        _held.append(number)
        signal.signal(number, signal.SIG_DFL)

    for number in before:
        signal.signal(number, hold)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    stop_if_asked()


def stop_if_asked() -> None:
    if _held:
        raise Stopped(_held.pop())
