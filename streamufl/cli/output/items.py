"""Files with a row of results for each row of the input, which its id or line and its kept columns name."""

import json
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from streamufl.cli import signals
from streamufl.cli.files import names_table, writing
from streamufl.cli.output import tables
from streamufl.cli.output.tables import Columns
from streamufl.events import Events


def item_columns(rows: Events, taken: Collection[str], *, with_file: bool = False) -> Columns:
    """A kept column whose name is `taken` by the results gets the prefix "input_"."""
    texts, columns = rows.texts or {}, {}
    if "id" in texts:
        columns["id"] = texts["id"]
    elif rows.places is not None:
        columns["line"] = rows.places.numbers
        if with_file or len(rows.places.labels) > 1:
            files = [label.rpartition(", ")[0] for label in rows.places.labels]
            columns["file"] = np.array(files, object)[rows.places.sources]
    taken = {*taken, *columns}
    kept = {label[1:]: column for label, column in texts.items() if label.startswith("=")}
    return columns | {"input_" * (name in taken) + name: column for name, column in kept.items()}


@contextmanager
def row_writer(path: Path | None, as_json: bool) -> Iterator[Callable[[Columns], None]]:
    """Takes rows a batch at a time, for a CSV or Parquet file, or else for stdout as CSV or JSON Lines."""
    with ExitStack() as stack:
        file = stack.enter_context(writing(path)) if path else sys.stdout.buffer
        is_first, parquet_file = True, None

        def write(columns: Columns) -> None:
            nonlocal is_first, parquet_file
            if path and names_table(path):
                from pyarrow import parquet

                table = tables.arrow_table(columns)
                parquet_file = parquet_file or stack.enter_context(parquet.ParquetWriter(file, table.schema))
                parquet_file.write_table(table)
            elif as_json:
                file.write("".join(json.dumps(row) + "\n" for row in tables.records(columns)).encode())
            else:
                tables.write_csv(file, columns, header=is_first)
            is_first = False
            file.flush()
            signals.stop_if_asked()

        yield write
        if is_first:
            write({"facility": np.empty(0, np.int64), "distance": np.empty(0)})
