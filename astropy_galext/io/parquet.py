"""Read and write Parquet in batches, with astropy's description of the table.

pyarrow's threads are never given a Python file or Python's bytes to read. They can let
go of one while the interpreter exits, which aborts or hangs it.
"""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from astropy.table import Column, MaskedColumn, Table, represent_mixins_as_columns
from astropy.table.meta import get_yaml_from_table
from astropy.utils.data_info import serialize_context_as

from ..catalog.containers import as_column, reader_of
from ..catalog.declared import ASTROPY_KEY, arrow_header, parse_unit
from ..extras import require
from .base_reader import BATCH_BYTES, BATCH_ROWS, SERIALIZED, Reader, blamed_on
from .base_writer import Writer, plain_cells
from .source import Source

# A column that NumPy has no type for keeps Arrow's in its metadata, for the writer.
_ARROW_TYPE = "arrow_type"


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
            units, meta = arrow_header(self._schema)
        if len(set(self._schema.names)) < len(self._schema.names):
            raise source.error("several columns have the same name.")
        empty = [
            Column(name=name, unit=parse_unit(units.get(name)))
            for name in self._schema.names
        ]
        self.header = Table(empty, meta=meta)

    def _file(self) -> Any:
        if self._content is None:
            return self.source.path
        return self._pa.BufferReader(self._content)

    def _open(self) -> Any:
        # Without a buffer, pyarrow holds a whole row group, however large.
        return self._parquet.ParquetFile(
            self._file(), buffer_size=1 << 18, pre_buffer=False
        )

    def whole(self) -> Table:
        """Return the whole table. astropy rebuilds the objects that it has saved."""
        if SERIALIZED not in self.header.meta:
            return super().whole()
        require("pandas", "io", "Reading astropy's objects from Parquet")
        with blamed_on(self.source):
            return Table.read(self._file(), format="parquet")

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
        data, mask = reader_of(array)(slice(None))
        column = as_column(
            (np.require(data, requirements="W"), mask), self.header[name].unit
        )
        if data.dtype.kind in "OMm":
            column.meta[_ARROW_TYPE] = array.type
        return column


class ParquetWriter(Writer):
    """Parquet that astropy's reader opens with its units and metadata."""

    def __init__(self, stream: IO[bytes], folder: Path | None) -> None:
        super().__init__(stream, folder)
        self._pa = require("pyarrow", "io", "Writing Parquet")
        self._parquet = require("pyarrow.parquet", "io", "Writing Parquet")
        self._writer: Any = None
        self._widths: dict[str, int] = {}
        self._gappy: set[str] = set()
        self._long: set[str] = set()

    def _array(self, column: Column) -> Any:
        pa, name = self._pa, column.name
        if column.ndim > 1:
            native = np.asarray(column, column.dtype.newbyteorder("="))
            flat = pa.array(native.ravel(), mask=np.ma.getmaskarray(column).ravel())
            return pa.FixedSizeListArray.from_arrays(
                flat, int(np.prod(column.shape[1:]))
            )
        is_ragged = column.dtype.kind == "O" and any(
            isinstance(v, np.ndarray) for v in np.asarray(column)
        )
        if _ARROW_TYPE in column.meta or is_ragged:
            data, mask = reader_of(column)(slice(None))
            return pa.array(data, column.meta.get(_ARROW_TYPE), mask=mask)
        data, mask = plain_cells(column, "Parquet")
        if data.dtype.kind == "U":  # astropy would read a null as the text "None"
            self._widths[name] = max(
                self._widths.get(name, 1), data.dtype.itemsize // 4
            )
            return pa.array(data, pa.string())
        if data.dtype.kind in "iu":
            self._gappy |= {name} if mask.any() else set()
            if data.size and max(int(data.max()), -int(data.min())) >= 2**53:
                self._long.add(name)
        return pa.array(data, mask=mask if mask.any() else None)

    def _start(self, schema: Any) -> None:
        # Without a stored schema, metadata that is added at the end reaches readers.
        self._writer = self._parquet.ParquetWriter(
            self.stream,
            schema,
            store_schema=False,
            use_dictionary=list(self._widths) or False,
            # Computed floats do not compress.
            compression={
                f.name: "none" if f.type == self._pa.float64() else "snappy"
                for f in schema
            },
        )

    def write(self, table: Table) -> None:
        """Write a batch."""
        arrays = self._pa.table(
            [self._array(column) for column in table.itercols()], table.colnames
        )
        if self._writer is None:
            self._template = Table(meta=table.meta)
            for column in table.itercols():
                dtype = column.dtype if column.dtype.kind in "biuf" else str
                self._template[column.name] = Column(
                    np.zeros(0, dtype), unit=column.unit
                )
            self._start(arrays.schema)
        self._writer.write_table(arrays)

    def finish(self) -> None:
        """Add the description and the footer."""
        if split := sorted(self._gappy & self._long):
            self._rewrite_with_masks(split)
        described = "\n".join(get_yaml_from_table(self._template))
        lengths = {
            f"table::len::{name}": str(width) for name, width in self._widths.items()
        }
        self._writer.add_key_value_metadata(
            {ASTROPY_KEY.decode(): described, **lengths}
        )
        self._writer.close()

    def _rewrite_with_masks(self, names: list[str]) -> None:
        """Save the gaps of ids as astropy does: it would round ids that have nulls."""
        self._writer.close()
        self._template = _described_with_masks(self._template, names)
        with tempfile.TemporaryFile(dir=self.folder) as copy:
            self.stream.seek(0)
            shutil.copyfileobj(self.stream, copy)
            self.stream.seek(0)
            self.stream.truncate()
            self._writer = None
            written = self._parquet.ParquetFile(copy, pre_buffer=False)
            for batch in written.iter_batches(BATCH_ROWS, use_threads=False):
                arrays = dict(zip(batch.schema.names, batch.columns, strict=True))
                for name in names:
                    arrays[f"{name}.mask"] = arrays[name].is_null()
                    arrays[name] = arrays[name].fill_null(0)
                table = self._pa.table(
                    {name: arrays[name] for name in self._template.colnames}
                )
                if self._writer is None:
                    self._start(table.schema)
                self._writer.write_table(table)

    def close(self) -> None:
        """Let go of the stream, which pyarrow would otherwise write to later."""
        if self._writer is not None:
            with suppress(OSError, ValueError):
                self._writer.close()


def _described_with_masks(template: Table, names: list[str]) -> Table:
    """Return the columns that astropy would save for gaps in the named ones."""
    row = Table(
        {
            c.name: Column(np.zeros(1, c.dtype), unit=c.unit)
            for c in template.itercols()
        },
        meta=template.meta,
    )
    for name in names:
        row[name] = MaskedColumn(row[name], mask=[True])
    with serialize_context_as("parquet"):
        return represent_mixins_as_columns(row)[:0]
