"""The errors that streamufl raises on purpose. Each message names the cause and the place."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Spelling:
    """How messages name a setting. These are a program's keywords; the command line has its flags."""

    def name(self, setting: str) -> str:
        return setting

    def option(self, setting: str, value: object) -> str:
        return f"{setting}={'' if value is None else repr(value)}"


_SPELLING: ContextVar[Spelling] = ContextVar("spelling")


@contextmanager
def spelling(callers: Spelling) -> Iterator[None]:
    token = _SPELLING.set(callers)
    try:
        yield
    finally:
        _SPELLING.reset(token)


def spelled(setting: str) -> str:
    """A setting's name for a message, such as `max_bytes`."""
    return _SPELLING.get(Spelling()).name(setting)


def option(setting: str, value: object = None) -> str:
    """A setting as the caller would give it, such as `geo=True`, or `columns=` without a value."""
    return _SPELLING.get(Spelling()).option(setting, value)


class StreamuflError(ValueError):
    """Base of every error that the caller's input or files can cause."""


class InputError(StreamuflError):
    """A setting, point, weight, id or input row that cannot be used.

    When one row of a batch is at fault, `row` is its 0-based index and `reason` is the message without it.
    When one setting is, `setting` is its keyword.
    """

    def __init__(self, reason: str, row: int | None = None, setting: str | None = None) -> None:
        super().__init__(reason if row is None else f"row {row}: {reason}")
        self.reason = reason
        self.row = row
        self.setting = setting


class FormatError(StreamuflError):
    """A sketch file, log or checkpoint that is foreign, cut short, damaged or of a later version."""


class MismatchError(StreamuflError):
    """Two sketches whose settings differ, and so cannot be combined."""


class UnmatchedDeleteError(StreamuflError):
    """The sketch holds a delete of a point that was never inserted, so it has no value to estimate."""


def unmatched_delete(what: str) -> UnmatchedDeleteError:
    return UnmatchedDeleteError(
        f"unmatched delete: {what} was deleted more than it was inserted. A delete must repeat its "
        "insert's exact coordinates and id, and its weight if that was rounded or came with an id. "
        "If this is one shard, merge in the others first"
    )


def missing_extra(what: str, error: ImportError, extra: str) -> InputError:
    return InputError(f"{what}, which needs {error.name}: pip install '.[{extra}]' in a clone")


@contextmanager
def naming(file: object) -> Iterator[None]:
    """The system's errors about writing do not say which file it was."""
    try:
        yield
    except OSError as error:
        if error.errno and not isinstance(error, BrokenPipeError):
            error.filename = error.filename or str(file)
        raise
