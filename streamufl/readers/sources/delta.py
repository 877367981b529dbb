"""A Delta table: the rows that its log says are live, in the order in which they were appended."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from streamufl.arrays import Words
from streamufl.errors import InputError, missing_extra, spelled
from streamufl.events import Events
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.inputs import Input


class DeltaInput(Input):
    """An update, a delete or a compaction moves old rows into new files, and so loses their order."""

    def __init__(self, folder: Path) -> None:
        try:
            from deltalake import DeltaTable
        except ImportError as error:
            raise missing_extra(f"{folder} is a Delta table", error, "delta") from None
        self._folder, self._is_keyed = folder, False
        self._place = 0, ""  # The version and the file that are being read.
        with self._explained():
            self._table = DeltaTable(folder)
            self._files = self._files_in_order()

    def tables(self, origin: Origin) -> Iterator[Iterable[Part]]:
        self._is_keyed = origin.options.keyed
        yield self._frames(replace(origin, name=str(self._folder)).remarking(*filter(None, [self.disorder])))

    def completed(self, batches: Iterator[Events]) -> Iterator[Events]:
        """Without a time, nothing tells an id's latest row among rows that have no order.

        Even in a table that has one, the files of one commit have none among themselves.
        """
        seen: dict[int, dict[str, list[Words]]] = defaultdict(lambda: defaultdict(list))
        for events in batches:
            if self._is_keyed and events.times is None and events.ids is not None:
                version, path = (0, "") if self.disorder else self._place
                seen[version][path].append(events.ids)
            yield events
        for files in seen.values():
            parts = [np.concatenate(ids) for ids in files.values()]
            ids = np.concatenate(parts if self.disorder else list(map(np.unique, parts)))
            if len(np.unique(ids)) < len(ids):
                raise InputError(
                    f"{self._folder} has several rows for one id, and "
                    f"{self.disorder or 'one commit wrote them to different files'}; "
                    f"name a column that tells the latest with {spelled('time')}"
                )

    def _frames(self, origin: Origin) -> Iterator[Part]:
        import pyarrow as pa
        from deltalake import QueryBuilder

        from streamufl.readers import arrow

        with self._explained():
            origin = replace(origin, partitions=self._table.metadata().partition_columns)
            schema = pa.schema(self._table.schema().to_arrow())
            if self._files is None:
                query = QueryBuilder().register("t", self._table).execute("SELECT * FROM t")
                yield from arrow.frames(pa.RecordBatchReader.from_stream(query), origin, schema)
            else:
                yield from arrow.frames(self._batches(self._files, schema), origin, schema)

    def _batches(self, files: list[tuple[int, Any]], schema: Any) -> Iterator[Any]:
        for version, file in files:
            self._place = version, file.path
            yield from file.to_batches(schema, use_threads=False)

    def _files_in_order(self) -> list[tuple[int, Any]] | None:
        """Each after its version.

        None where it takes a query, which alone heeds deletion vectors and renamed columns.
        """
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
        files.sort(key=lambda file: (commits[file.path][0], file.path))
        return [(commits[file.path][0], file) for file in files]

    def _additions(self) -> dict[str, tuple[int, bool]]:
        """For each file, the version that added it, and whether that moved older rows into it."""
        added: dict[str, tuple[int, bool]] = {}
        for commit in (self._folder / "_delta_log").glob("[0-9]" * 20 + ".json"):
            actions = [json.loads(line) for line in commit.read_bytes().splitlines() if line.strip()]
            about: Any = next((action["commitInfo"] for action in actions if "commitInfo" in action), {})
            is_overwrite = about.get("operation") == "WRITE" and "predicate" not in (
                about.get("operationParameters") or ()
            )
            removes = any("remove" in action for action in actions)
            is_rewrite = about.get("operation") == "RESTORE" or (removes and not is_overwrite)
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
