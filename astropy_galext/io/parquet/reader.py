"""Read a Parquet file in batches."""

import math
from collections.abc import Generator, Mapping
from typing import Any

import numpy as np
from astropy.table import Column, Table

from ...catalog.tables.cells import Cells, as_column, objects, reader_of
from ...extras import require
from ..base_reader import BATCH_BYTES, BATCH_ROWS, SERIALIZED, blamed_on
from ..base_writer import ARROW_ARRAY
from ..faulty_columns import PartialReader
from ..source import Source
from .footer import Footer, Stored, arrow, inflated, open_bytes, open_parquet


def batch_rows(columns: int) -> int:
    """Return the number of rows in a batch of this many columns."""
    return max(1024, min(BATCH_ROWS, BATCH_BYTES // (8 * columns)))


def repeated_name(file: object, name: str) -> str:
    """Return the fault of a column that shares its name."""
    return f"{file}: several columns have the same name, {name!r}. Rename all but one."


def _cells(array: Any) -> Cells:
    try:
        return reader_of(array)(slice(None))
    except (ValueError, OverflowError, NotImplementedError):
        # Python has no type for a time of day in nanoseconds, for instance.
        return objects(array), None


class ArrowReader(PartialReader):
    """What a file and a folder have in common: Arrow's arrays become columns."""

    def _describe(self, columns: Mapping[str, Stored], meta: Mapping[str, Any]) -> None:
        self.source.require_narrow(len(columns))
        self._stored = columns
        empty = [stored.empty(name) for name, stored in columns.items()]
        self.header = Table(empty, meta=dict(meta))

    def _masks(self) -> set[str]:
        # Those of a column of arrays are lists, and stay columns of their own.
        return {
            name
            for name in super()._masks()
            if self._stored[name].shape
            or not arrow().types.is_nested(self._stored[name].type)
        }

    def _table(self, arrays: Any, names: list[str]) -> Table:
        columns = {name: self._column(arrays[name], name) for name in names}
        return Table(columns, copy=False)

    def _column(self, array: Any, name: str) -> Column:
        types, unit = arrow().types, self.header[name].unit
        if shape := self._stored[name].shape:  # astropy has flattened each cell
            flat, mask = _cells(array.flatten())
            if len(flat) == len(array) * math.prod(shape):
                cells = np.array(flat).reshape(-1, *shape)
                return as_column(
                    (cells, None if mask is None else mask.reshape(cells.shape)), unit
                )
        data, mask = _cells(array)
        column = as_column((np.require(data, requirements="W"), mask), unit)
        is_text = types.is_string(array.type) or types.is_large_string(array.type)
        if data.dtype.kind in "OMm" and not (
            is_text or types.is_dictionary(array.type)
        ):
            column.meta[ARROW_ARRAY] = array
        return column


class ParquetReader(ArrowReader):
    """A Parquet file."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._content = inflated(source) if source.compressed else source.path
        with blamed_on(source), open_parquet(self._content) as file:
            footer = Footer.of(file.schema_arrow)
        self.faults = {n: repeated_name(source.name, n) for n in footer.repeated}
        self._describe(footer.columns, footer.meta)

    def whole(self) -> Table:
        """Return the whole table. astropy rebuilds the objects that it has saved."""
        if SERIALIZED not in self.header.meta:
            return super().whole()
        require("pandas", "io", "Reading astropy's objects from Parquet")
        with blamed_on(self.source), open_bytes(self._content) as file:
            return Table.read(file, format="parquet")

    def _no_rows(self, names: list[str]) -> Table:
        empty = {name: arrow().nulls(0, self._stored[name].type) for name in names}
        return self._table(empty, names)

    def _read(
        self, names: list[str], most_rows: int | None = None
    ) -> Generator[Table, None, None]:
        with open_parquet(self._content) as file:
            total, rows = file.metadata.num_rows, 0
            if not total:
                yield self._no_rows(names)
                return
            batches = file.iter_batches(
                most_rows or batch_rows(len(names)), columns=names
            )
            while True:
                with blamed_on(self.source, remarks=False):
                    batch = next(batches, None)
                if batch is None:
                    return
                rows += batch.num_rows
                self.source.fraction_read = rows / total
                yield self._table(batch, names)
