"""The errors that streamufl raises on purpose. Each message names the cause and the place."""


class StreamuflError(ValueError):
    """Base of every error that the caller's input or files can cause."""


class InputError(StreamuflError):
    """A setting, point, weight, id or input row that cannot be used.

    When one row of a batch is at fault, `row` is its 0-based index and `reason` is the message without it.
    """

    def __init__(self, reason: str, row: int | None = None) -> None:
        super().__init__(reason if row is None else f"row {row}: {reason}")
        self.reason = reason
        self.row = row


class FormatError(StreamuflError):
    """A sketch file, log or checkpoint that is foreign, cut short, damaged or of a later version."""


class MismatchError(StreamuflError):
    """Two sketches whose settings differ, and so cannot be combined."""


class UnmatchedDeleteError(StreamuflError):
    """The sketch holds a delete of a point that was never inserted, so it has no value to estimate."""
