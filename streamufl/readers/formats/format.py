"""What the registry knows of a format without importing its module."""

from importlib import import_module
from typing import Any, NamedTuple

from streamufl.errors import missing_extra


class Format(NamedTuple):
    """A binary format's module has `frames(stream, state)`, and a text format's `frames(blocks, state)`.

    A text format's module may also have two tests of the first lines: `shows_record(head)`, whether no more
    need be waited for, and `recognises(head)`, whether they are its own. The first format to say so reads.

    Attributes:
        name: as the option `format` takes it.
        module: below `streamufl.readers.formats`.
        title: for messages.
        magic: the first bytes that announce a binary format.
        suffixes: the endings of a file's name that do, where its first bytes do not.
        member: a pattern for a name in a zip archive, which makes the whole archive one file of this format.
        opening: for a text format, a pattern for the start of the first line that is not a comment.
        extra: the extra that installs what the module imports.
    """

    name: str
    module: str
    title: str = ""
    magic: tuple[bytes, ...] = ()
    suffixes: tuple[str, ...] = ()
    member: str | None = None
    opening: str | None = None
    extra: str | None = None

    def load(self, file: str) -> Any:
        try:
            return import_module(f"streamufl.readers.formats.{self.module}")
        except ImportError as error:
            if self.extra is None:
                raise
            raise missing_extra(f"{file} is {self.title}", error, self.extra) from None
