"""Write FITS binary tables in batches."""

import pickle
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from astropy.io import fits
from astropy.table import Column, Table

from ...extras import quiet
from ...notices import option
from ..base_reader import BATCH_BYTES
from ..base_writer import Writer, cannot_keep, is_plain, plain_cells, signed
from .reader import BLOCK, PRIMARY

_MOST_COLUMNS, _LONGEST_NAME = 999, 68
#: The most characters in a cell, as FITS pads every row to the longest.
TEXT_LIMIT = 10_000


def _check_names(names: list[str]) -> None:
    if len(names) > _MOST_COLUMNS:
        raise ValueError(
            f"FITS holds at most {_MOST_COLUMNS} columns, and the result has "
            f"{len(names)}. Name fewer in {option('keep')}, or write Parquet."
        )
    for name in names:
        is_ascii = name.isascii() and name.isprintable()
        if not is_ascii or len(name.replace("'", "''")) > _LONGEST_NAME:
            rule = f"a name has at most {_LONGEST_NAME} characters of plain ASCII"
            problem = f"FITS cannot hold the column {name!r}: {rule}"
            raise cannot_keep(problem, "Parquet")


def _encoded(data: np.ndarray, name: str) -> np.ndarray:
    cells = [cell.encode() for cell in data.ravel().tolist()]
    if (longest := max(map(len, cells), default=0)) > TEXT_LIMIT:
        raise cannot_keep(
            f"Column {name!r} has a cell of {longest:,} characters, above the limit "
            f"of {TEXT_LIMIT:,} for FITS, which pads every row to the longest"
        )
    dtype = object if data.dtype == object else bytes
    return np.array(cells, dtype).reshape(data.shape)


class FitsWriter(Writer):
    """Rows wait in a temporary file until the widest text and all gaps are known."""

    format_name = "FITS"
    fixes_types = False

    def __init__(self, stream: IO[bytes], folder: Path | None) -> None:
        super().__init__(stream, folder)
        self._spool = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._batches = self._rows = 0
        self._dtypes: dict[str, np.dtype[Any]] = {}
        self._gappy: set[str] = set()

    def can_hold(self, column: Column) -> bool:
        """Tell whether each cell is a value, or an array of one shape."""
        return is_plain(column) and (column.ndim == 1 or column.dtype.kind != "O")

    def _holds(self, began: str, column: Column) -> bool:
        # Widths are settled at the end, but gaps are marked only among integers.
        is_marked = column.name in self._gappy and column.dtype.kind == "U"
        return super()._holds(began, column) and not is_marked

    def _write(self, table: Table) -> None:
        if not self._batches:
            _check_names(table.colnames)
            self._first = table[:0].copy()
        batch = {}
        for name in table.colnames:
            data, mask = plain_cells(table[name])
            is_text = data.dtype.kind in "UO"
            data = _encoded(data, name) if is_text else signed(data, name)
            if mask.any() and data.dtype.kind in "ib":
                self._gappy.add(name)
            dtype = data.dtype
            if dtype.kind == "O":
                dtype = np.dtype(f"S{max(map(len, data), default=0) or 1}")
            self._dtypes[name] = np.promote_types(dtype, self._dtypes.get(name, dtype))
            batch[name] = data, mask
        pickle.dump((len(table), batch), self._spool, protocol=5)
        self._batches, self._rows = self._batches + 1, self._rows + len(table)

    def _row(self, dtypes: Mapping[str, Any]) -> np.dtype[Any]:
        return np.dtype([(n, d, self._first[n].shape[1:]) for n, d in dtypes.items()])

    def _header(self, dtypes: dict[str, np.dtype[Any]], null: int) -> fits.Header:
        with quiet():  # on the style of carried names
            header = fits.BinTableHDU(np.zeros(0, self._row(dtypes))).header
        header["NAXIS2"] = self._rows
        for number, column in enumerate(self._first.itercols(), start=1):
            if column.name in self._gappy:
                header[f"TNULL{number}"] = null
            if column.unit is not None:
                try:
                    header[f"TUNIT{number}"] = column.unit.to_string("fits")
                except ValueError:
                    header[f"TUNIT{number}"] = str(column.unit)
        header["LONGSTRN"] = "OGIP 1.0"
        header.update(self._first.meta)
        return header

    def finish(self) -> None:
        """Write the file."""
        # Gaps are marked by a value that no narrower integer, and no id, can have.
        null = np.iinfo(np.int64).min
        dtypes = self._dtypes | dict.fromkeys(self._gappy, np.dtype(np.int64))
        self.stream.write(PRIMARY + self._header(dtypes, null).tostring().encode())
        flags = {name: "S1" for name, dtype in dtypes.items() if dtype.kind == "b"}
        row = self._row(dtypes | flags).newbyteorder(">")
        step = BATCH_BYTES // row.itemsize + 1
        self._spool.seek(0)
        for _ in range(self._batches):
            size, batch = pickle.load(self._spool)
            for start in range(0, size, step):
                rows = np.empty(min(step, size - start), row)
                for name, cells in batch.items():
                    data, mask = (array[start : start + step] for array in cells)
                    rows[name] = np.where(data, b"T", b"F") if name in flags else data
                    if name in self._gappy:
                        rows[name][mask] = null
                self.stream.write(rows.data)
        self.stream.write(bytes(-self._rows * row.itemsize % BLOCK))

    def close(self) -> None:
        """Drop the temporary file."""
        self._spool.close()
