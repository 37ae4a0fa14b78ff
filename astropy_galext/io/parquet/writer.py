"""Write Parquet in batches, with astropy's description of the table."""

import math
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from astropy.table import Column, MaskedColumn, Table, represent_mixins_as_columns
from astropy.table.meta import get_yaml_from_table
from astropy.utils.data_info import serialize_context_as

from ...extras import require
from ...tabular.containers import ASTROPY_KEY
from ..base_reader import BATCH_ROWS
from ..base_writer import ARROW_ARRAY, Writer, plain_cells


def _dimensions(column: Column) -> int:
    """Return the most dimensions that a cell has."""
    cells = np.asarray(column) if column.dtype.kind == "O" else ()
    return max((getattr(cell, "ndim", 0) for cell in cells), default=column.ndim - 1)


class ParquetWriter(Writer):
    """Parquet that astropy's reader opens with its units and metadata."""

    format_name = "Parquet"

    def __init__(self, stream: IO[bytes], folder: Path | None) -> None:
        super().__init__(stream, folder)
        self._pa = require("pyarrow", "io", "Writing Parquet")
        self._parquet = require("pyarrow.parquet", "io", "Writing Parquet")
        self._writer: Any = None
        self._widths: dict[str, int] = {}
        self._gappy: set[str] = set()
        self._long: set[str] = set()

    def can_hold(self, column: Column) -> bool:
        """Tell whether each cell is a value, a row of numbers or one of Arrow's."""
        if ARROW_ARRAY in column.meta or _dimensions(column) == 1:
            return True
        return super().can_hold(column)

    def unfit(self, column: Column) -> str:
        """Say why Parquet cannot hold a column."""
        if _dimensions(column) < 2:
            return super().unfit(column)
        return (
            "has cells of several dimensions, which would come back flat from Parquet"
        )

    def _array(self, column: Column) -> Any:
        pa, name = self._pa, column.name
        if ARROW_ARRAY in column.meta:
            return column.meta[ARROW_ARRAY]
        cells = np.asarray(column) if column.dtype.kind == "O" else ()
        if column.ndim > 1:
            native = np.asarray(column, column.dtype.newbyteorder("="))
            flat = pa.array(native.ravel(), mask=np.ma.getmaskarray(column).ravel())
            return pa.FixedSizeListArray.from_arrays(flat, math.prod(column.shape[1:]))
        if any(isinstance(cell, np.ndarray) for cell in cells):
            rows = [np.ma.asarray(c).astype(c.dtype.newbyteorder("=")) for c in cells]
            kind = pa.list_(pa.from_numpy_dtype(rows[0].dtype))
            mask = np.ma.getmaskarray(column)
            return pa.array([row.tolist() for row in rows], kind, mask=mask)
        data, mask = plain_cells(column)
        if data.dtype.kind in "UO":  # astropy would read a null as the text "None"
            width = max(map(len, data)) if data.dtype == object else data.itemsize // 4
            self._widths[name] = max(self._widths.get(name, 1), width)
            return pa.array(data, pa.string())
        if data.dtype.kind in "iu":
            self._gappy |= {name} if mask.any() else set()
            if data.size and max(int(data.max()), -int(data.min())) >= 2**53:
                self._long.add(name)
        return pa.array(data, mask=mask if mask.any() else None)

    def _append(self, arrays: dict[str, Any]) -> None:
        table, double = self._pa.table(arrays), self._pa.float64()
        if self._writer is None:
            # Computed floats do not compress.
            codecs = {
                f.name: "none" if f.type == double else "snappy" for f in table.schema
            }
            self._writer = self._parquet.ParquetWriter(
                self.stream,
                table.schema,
                store_schema=False,  # else metadata added at the end reach no reader
                use_dictionary=list(self._widths) or False,
                compression=codecs,
            )
        self._writer.write_table(table)

    def _write(self, table: Table) -> None:
        if self._writer is None:
            self._template = _blank(table, rows=0)
        self._append({column.name: self._array(column) for column in table.itercols()})

    def finish(self) -> None:
        """Add the description and the footer."""
        if split := sorted(self._gappy & self._long):
            self._rewrite_with_masks(split)
        described = "\n".join(get_yaml_from_table(self._template))
        notes = {f"table::len::{n}": str(width) for n, width in self._widths.items()}
        self._writer.add_key_value_metadata({ASTROPY_KEY.decode(): described, **notes})
        self._writer.close()

    def _rewrite_with_masks(self, names: list[str]) -> None:
        """Save the gaps of ids as astropy does: it would round ids that have nulls."""
        self._writer.close()
        row = _blank(self._template, rows=1)
        for name in names:
            row[name] = MaskedColumn(row[name], mask=[True])
        with serialize_context_as("parquet"):
            self._template = represent_mixins_as_columns(row)[:0]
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
                self._append({name: arrays[name] for name in self._template.colnames})

    def close(self) -> None:
        """Let go of the stream, which pyarrow would otherwise write to later."""
        if self._writer is not None:
            with suppress(OSError, ValueError):
                self._writer.close()


def _blank(table: Table, rows: int) -> Table:
    """Return rows of zeros, for astropy to describe. All but numbers count as text."""
    blank = Table(meta=table.meta)
    for column in table.itercols():
        dtype = column.dtype if column.dtype.kind in "biuf" else str
        blank[column.name] = Column(np.zeros(rows, dtype), unit=column.unit)
    return blank
