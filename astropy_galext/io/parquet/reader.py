"""Read a Parquet file in batches.

pyarrow's threads are never given a Python file or Python's bytes to read. They can let
go of one while the interpreter exits, which aborts or hangs it.
"""

import math
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from astropy.table import Column, Table

from ...catalog.tables.cells import as_column, reader_of
from ...catalog.tables.declared import arrow_header, parse_unit
from ...extras import require
from ..base_reader import BATCH_BYTES, BATCH_ROWS, SERIALIZED, Reader, blamed_on
from ..source import Source

#: Where a column that NumPy has no type for keeps Arrow's array, for the writer.
ARROW_ARRAY = "arrow_array"


def _shape(subtype: str | None) -> tuple[int, ...]:
    """Return the shape of cells of several dimensions, as in "float64[2,2]"."""
    sizes = re.fullmatch(r"\w+\[(\d+(,\d+)+)\]", subtype or "")
    return tuple(map(int, sizes[1].split(","))) if sizes else ()


class ParquetReader(Reader):
    """A Parquet file."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._pa = require("pyarrow", "io", "Reading Parquet")
        self._parquet = require("pyarrow.parquet", "io", "Reading Parquet")
        self._content = None
        if source.compressed:  # Parquet is read from its end
            source.require_small()
            copy = self._pa.BufferOutputStream()
            with source.open() as stream:
                shutil.copyfileobj(stream, copy)
            self._content = copy.getvalue()
        with blamed_on(source), self._open() as file:
            self._schema = file.schema_arrow
            units, meta, about = arrow_header(self._schema)
        source.require_narrow(len(self._schema))
        if len(set(self._schema.names)) < len(self._schema.names):
            raise source.error("several columns have the same name.")
        self._shapes = {
            name: _shape(each.get("subtype")) for name, each in about.items()
        }
        empty = [
            Column(
                name=name,
                unit=parse_unit(units.get(name)),
                description=about.get(name, {}).get("description"),
                meta={
                    k: v for k in ("ucd", "coosys") if (v := about.get(name, {}).get(k))
                },
            )
            for name in self._schema.names
        ]
        self.header = Table(empty, meta=dict(meta))

    def _file(self) -> Any:
        if self._content is None:  # pyarrow would take a name with a colon for a URI
            return self._pa.OSFile(str(self.source.path))
        return self._pa.BufferReader(self._content)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        # Without a buffer, pyarrow holds a whole row group, however large.
        with self._file() as file:
            yield self._parquet.ParquetFile(file, buffer_size=1 << 18, pre_buffer=False)

    def whole(self) -> Table:
        """Return the whole table. astropy rebuilds the objects that it has saved."""
        if SERIALIZED not in self.header.meta:
            return super().whole()
        require("pandas", "io", "Reading astropy's objects from Parquet")
        with blamed_on(self.source), self._file() as file:
            return Table.read(file, format="parquet")

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        with self._open() as file:
            total, rows = file.metadata.num_rows, 0
            size = max(1024, min(BATCH_ROWS, BATCH_BYTES // (8 * len(names))))
            batches = (
                file.iter_batches(size, columns=names)
                if total
                else iter([self._schema.empty_table()])
            )
            while True:
                with blamed_on(self.source, remarks=False):
                    batch = next(batches, None)
                if batch is None:
                    return
                rows += batch.num_rows
                self.source.fraction_read = rows / max(total, 1)
                yield Table(
                    {name: self._column(batch[name], name) for name in names},
                    copy=False,
                )

    def _column(self, array: Any, name: str) -> Column:
        types, unit = self._pa.types, self.header[name].unit
        if shape := self._shapes.get(name):  # astropy has flattened each cell
            flat, mask = reader_of(array.flatten())(slice(None))
            if len(flat) == len(array) * math.prod(shape):
                cells = np.array(flat).reshape(-1, *shape)
                return as_column(
                    (cells, None if mask is None else mask.reshape(cells.shape)), unit
                )
        data, mask = reader_of(array)(slice(None))
        column = as_column((np.require(data, requirements="W"), mask), unit)
        is_text = types.is_string(array.type) or types.is_large_string(array.type)
        if data.dtype.kind in "OMm" and not (
            is_text or types.is_dictionary(array.type)
        ):
            column.meta[ARROW_ARRAY] = array
        return column
