import io

import pytest

from streamufl.cli.group import FlagSpelling
from streamufl.errors import spelling
from streamufl.streams import Events, read_events


class Pipe:
    """Hands out its bytes a few at a time, and cannot seek."""

    def __init__(self, data, step):
        self._data, self._step = io.BytesIO(data), step

    def read(self, size):
        return self._data.read(min(size, self._step))


@pytest.fixture(scope="session")
def read():
    """All events of text or bytes as one batch, or None. With `step`, by a pipe of so many bytes."""

    def read(data, step=None, **options):
        data = data.encode() if isinstance(data, str) else data
        batches = list(read_events(Pipe(data, step) if step else io.BytesIO(data), **options))
        return Events.concatenate(batches) if batches else None

    return read


@pytest.fixture
def flags():
    """Messages as the command line words them."""
    with spelling(FlagSpelling()):
        yield
