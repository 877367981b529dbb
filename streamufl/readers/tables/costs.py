"""Costs from customers to sites: a matrix with labels, a table of pairs, or a benchmark's file."""

from dataclasses import replace

import numpy as np

from streamufl.errors import InputError, spelled
from streamufl.readers.columns import names
from streamufl.readers.columns.roles import possible_weights
from streamufl.readers.frames import ArrayColumn, Column, Frame, listed, numbered
from streamufl.readers.options import Options
from streamufl.readers.tables import benchmarks, matrix, pairs
from streamufl.readers.tables.cost_table import CostTable
from streamufl.readers.tables.matrix_labels import with_header
from streamufl.readers.tables.table import WholeTable, read_table
from streamufl.readers.values.vectors import as_vector


def read_costs(
    path: str,
    options: Options,
    sites: str | None = None,
    price: str | None = None,
    capacity: str | None = None,
) -> CostTable:
    is_plain = not (options.selectors or options.header is not None or options.table or sites)
    if is_plain and (
        found := benchmarks.or_library(path, capacity)
        or (path.endswith(".npz") and benchmarks.named_arrays(path, price, capacity))
    ):
        return found
    return costs_in(read_table(path, replace(options, is_matrix=True)), sites, price, capacity)


def costs_in(
    table: WholeTable, sites: str | None = None, price: str | None = None, capacity: str | None = None
) -> CostTable:
    """`sites` selects a matrix's columns. `price` and `capacity` name a row or column each, or are "none"."""
    if not len(table.frame):
        raise InputError(f"{table.origin.name} holds no costs")
    if table.fixed and table.fixed.op:  # The line protocol's signs.
        del table.frame.columns[table.fixed.op]
    table = _spread(with_header(table))
    options, weight = table.origin.options, _weight_column(table)
    free = [name for name in table.names if name != weight]
    columns = None if sites else pairs.pair_columns(table, free)
    found = (
        pairs.read(table, columns, weight, price, capacity)
        if columns
        else matrix.read(table, free, weight, sites, price, capacity)
    )
    reading = [*found.reading, *[f"weight {listed([weight or ''])}"] * bool(weight), *table.origin.remarks]
    if not weight and options.weight is None:
        reading += possible_weights(list(found.left_out), "customers")
    return found._replace(reading=reading)


def _weight_column(table: WholeTable) -> str | None:
    choice = table.origin.options.weight
    if choice is None:
        found = [name for name in table.names if any(names.key(name) in rank for rank in names.WEIGHT)]
        if len(found) > 1:
            raise table.error(
                None, f"the weight could be any of {listed(found)}; choose with {spelled('weight')}"
            )
        return next(iter(found), None)
    return None if choice in (False, "none") else table.column(str(choice), "weight")


def _spread(table: WholeTable) -> WholeTable:
    """With a column of vectors as a column for each item."""
    columns = table.frame.columns
    *labels, last = columns
    if len(labels) < 2 and (first := as_vector(columns[last].values(1)[0])):
        if (numbers := columns[last].floats()) is not None:
            items: list[Column] = list(map(ArrayColumn, numbers.T))
        else:
            rows = [as_vector(value) or () for value in columns[last].values()]
            for row in np.flatnonzero([len(row) != len(first) for row in rows])[:1]:
                raise table.error(row, f"{len(rows[row])} costs, but the first row has {len(first)}")
            items = list(map(Column, zip(*rows, strict=True)))
        columns = {name: columns[name] for name in labels} | dict(
            zip(numbered(len(items)), items, strict=True)
        )
        if table.origin.options.id is None:  # Whatever they look like, a vector's items are no labels.
            table = table.given(id=next(iter(labels), False))
    return replace(table, frame=Frame(columns, table.frame.lines))
