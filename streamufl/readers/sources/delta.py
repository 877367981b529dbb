"""A Delta table: the rows that its log says are live, in the order in which they were appended."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from streamufl.errors import InputError, missing_extra, spelled
from streamufl.readers.frames import Frame
from streamufl.readers.sources.inputs import Input
from streamufl.readers.state import FileState
from streamufl.streams.events import Events


class DeltaInput(Input):
    """An update, a delete or a compaction moves old rows into new files, and so loses their order."""

    def __init__(self, folder: Path) -> None:
        try:
            from deltalake import DeltaTable
        except ImportError as error:
            raise missing_extra(f"{folder} is a Delta table", error, "delta") from None
        self._folder, self._is_keyed = folder, False
        with self._explained():
            self._table = DeltaTable(folder)
            self._files = self._files_in_order()

    def tables(self, begin: Callable[[str], FileState]) -> Iterator[tuple[FileState, Iterable[Frame]]]:
        state = begin(str(self._folder))
        self._is_keyed = state.options.keyed
        state.remarks += [self.disorder] if self.disorder else []
        yield state, self._frames(state)

    def completed(self, batches: Iterator[Events]) -> Iterator[Events]:
        """Without an order or a time, nothing tells which of an id's rows is the latest."""
        seen = []
        for events in batches:
            if self.disorder and self._is_keyed and events.times is None and events.ids is not None:
                seen.append(events.ids)
            yield events
        if seen and len(np.unique(ids := np.concatenate(seen))) < len(ids):
            raise InputError(
                f"{self._folder} has several rows for one id, and {self.disorder}; "
                f"name a column that tells the latest with {spelled('time')}"
            )

    def _frames(self, state: FileState) -> Iterator[Frame]:
        import pyarrow as pa
        from deltalake import QueryBuilder

        from streamufl.readers import arrow

        with self._explained():
            state.partitions = self._table.metadata().partition_columns
            schema = pa.schema(self._table.schema().to_arrow())
            if self._files is None:
                query = QueryBuilder().register("t", self._table).execute("SELECT * FROM t")
                batches: Iterable[Any] = pa.RecordBatchReader.from_stream(query)
            else:
                batches = (b for file in self._files for b in file.to_batches(schema, use_threads=False))
            yield from arrow.frames(batches, state, schema)

    def _files_in_order(self) -> list[Any] | None:
        """None where it takes a query, which alone heeds deletion vectors and renamed columns."""
        from pyarrow import fs

        protocol = self._table.protocol()
        is_mapped = self._table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none"
        if is_mapped or set(protocol.reader_features or ()) - {"timestampNtz"}:
            self.disorder = "its rows come in no order, since it has deletion vectors or renamed columns"
            return None
        local = fs.SubTreeFileSystem(str(self._folder.absolute()), fs.LocalFileSystem())
        files = list(self._table.to_pyarrow_dataset(filesystem=local).get_fragments())
        added = self._additions()
        # The log no longer lists the oldest files of a long-lived table.
        commits = {file.path: added.get(file.path, (-1, False)) for file in files}
        forgotten = [path for path, (version, _) in commits.items() if version < 0]
        if len(forgotten) > 1 or any(is_rewrite for _, is_rewrite in commits.values()):
            self.disorder = "its rows come in no order, since it has been rewritten or its log trimmed"
        return sorted(files, key=lambda file: (commits[file.path][0], file.path))

    def _additions(self) -> dict[str, tuple[int, bool]]:
        """For each file, the version that added it, and whether that moved older rows into it."""
        added: dict[str, tuple[int, bool]] = {}
        for commit in (self._folder / "_delta_log").glob("[0-9]" * 20 + ".json"):
            actions = [json.loads(line) for line in commit.read_bytes().splitlines() if line.strip()]
            kinds = [action["commitInfo"].get("operation") for action in actions if "commitInfo" in action]
            removes = any("remove" in action for action in actions)
            is_rewrite = "RESTORE" in kinds or (removes and "WRITE" not in kinds)
            for path in (unquote(action["add"]["path"]) for action in actions if "add" in action):
                added[path] = max(added.get(path, (-1, False)), (int(commit.stem), is_rewrite))
        return added

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # Its errors have no common base.
            raise InputError(f"{self._folder} is a Delta table that cannot be read: {error}") from None
