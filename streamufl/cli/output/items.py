"""What names the input's rows in a file of results: their ids or lines, and the columns that are kept."""

from collections.abc import Collection

import numpy as np

from streamufl.cli.output.tables import Columns
from streamufl.events import Events


def item_columns(rows: Events, taken: Collection[str]) -> Columns:
    """A kept column whose name is `taken` by the results gets the prefix "input_"."""
    texts, columns = rows.texts or {}, {}
    if "id" in texts:
        columns["id"] = texts["id"]
    elif rows.places is not None:
        columns["line"] = rows.places.numbers
        if len(rows.places.labels) > 1:
            files = [label.rpartition(", ")[0] for label in rows.places.labels]
            columns["file"] = np.array(files, object)[rows.places.sources]
    taken = {*taken, *columns}
    kept = {label[1:]: column for label, column in texts.items() if label.startswith("=")}
    return columns | {"input_" * (name in taken) + name: column for name, column in kept.items()}
