"""A transit agency's GTFS archive, whose points are its stops."""

import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath

from streamufl.errors import InputError
from streamufl.readers.formats.detection import text_frames
from streamufl.readers.frames import Frame
from streamufl.readers.sources.stream import DAMAGE, Stream
from streamufl.readers.sources.text import blocks
from streamufl.readers.state import FileState


def frames(stream: Stream, state: FileState) -> Iterator[Frame]:
    try:
        with stream.random_access() as file, zipfile.ZipFile(file) as archive:
            paths = (PurePosixPath(name) for name in archive.namelist() if not name.startswith("__MACOSX"))
            tables = {path.stem: str(path) for path in paths if path.suffix == ".txt"}
            member = tables[state.pick(list(tables), "table", ("stops",))]
            state.name += f"/{member}"
            state.gaps_are_no_points = True  # The nodes within a station may have no place.
            with archive.open(member) as text:
                yield from text_frames(
                    blocks(Stream(state.name, text, stream), state.options.encoding), state, "csv"
                )
    except InputError:
        raise
    except (*DAMAGE, RuntimeError, ValueError) as error:
        raise InputError(f"{stream.name} is not a whole, readable GTFS archive: {error}") from None
