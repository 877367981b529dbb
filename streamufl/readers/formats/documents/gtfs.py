"""A transit agency's GTFS archive, whose points are its stops."""

import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from streamufl.errors import InputError
from streamufl.readers.formats.detection import text_frames
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import DAMAGE, Stream
from streamufl.readers.sources.text import blocks


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    try:
        with stream.random_access() as file, zipfile.ZipFile(file) as archive:
            paths = (PurePosixPath(name) for name in archive.namelist() if not name.startswith("__MACOSX"))
            tables = {path.stem: str(path) for path in paths if path.suffix == ".txt"}
            origin = origin.preferring(list(tables), "table", ("stops",))
            member = tables[origin.pick(list(tables), "table")]
            # The nodes within a station may have no place.
            origin = replace(origin, name=f"{origin.name}/{member}", gaps_are_no_points=True)
            with archive.open(member) as text:
                yield from text_frames(
                    blocks(Stream(origin.name, text, stream), origin.options.encoding), origin, "csv"
                )
    except InputError:
        raise
    except (*DAMAGE, RuntimeError, ValueError) as error:
        raise InputError(f"{stream.name} is not a whole, readable GTFS archive: {error}") from None
