"""Read and write FITS binary tables in batches."""

import pickle
import tempfile
from collections.abc import Iterator, Mapping
from io import BytesIO
from pathlib import Path
from typing import IO, Any

import numpy as np
from astropy.io import fits
from astropy.table import Column, Table

from ..catalog.declared import parse_unit
from ..quiet import quiet
from .base_reader import (
    BATCH_BYTES,
    BATCH_ROWS,
    HeldReader,
    Reader,
    blamed_on,
    flatten,
    has_positions,
)
from .base_writer import Writer, plain_cells, signed
from .source import Source

_BLOCK = 2880
_PRIMARY = fits.PrimaryHDU().header.tostring().encode()


def _read_piece(header: fits.Header, rows: int, data: bytes) -> Table:
    """Let astropy read some rows, as if they were a file."""
    header = header.copy()
    header["NAXIS2"] = rows
    file = b"".join(
        [_PRIMARY, header.tostring().encode(), data, bytes(-len(data) % _BLOCK)]
    )
    return Table.read(BytesIO(file), format="fits", unit_parse_strict="silent")


def _find_table(source: Source) -> tuple[int, fits.Header, int]:
    """Return the number, header and data offset of the first table with positions."""
    tables, number = [], 0
    with source.open() as stream:
        while stream.peek(1):  # type: ignore[attr-defined]
            header = fits.Header.fromfile(stream)
            if header.get("XTENSION") in {"BINTABLE", "TABLE"}:
                tables.append((number, header, stream.tell()))
                if has_positions([str(name) for name in header["TTYPE*"].values()]):
                    return tables[-1]
            stream.seek(header.data_size_padded, 1)
            number += 1
    if not tables:
        raise source.error("this FITS file holds no table. Is it truncated?")
    return tables[0]


def open_fits(source: Source) -> Reader:
    """Return the reader of a FITS file's table."""
    with blamed_on(source):
        reader = _FitsReader(source)
        if reader.streams:
            return reader
    source.require_small()
    return HeldReader(source, reader.whole())


class _FitsReader(Reader):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._number, self._fits, self._offset = _find_table(source)
        self._width, self._rows = self._fits["NAXIS1"], self._fits["NAXIS2"]
        if not source.compressed:
            self._require(source.size - self._offset, self._fits.data_size)
        # Text tables and arrays of varying length are left to astropy.
        self.streams = self._fits["XTENSION"] == "BINTABLE" and not self._fits["PCOUNT"]
        if self.streams:
            empty = self._fits.copy()
            empty["NAXIS2"] = 0
            self._columns = fits.BinTableHDU.fromstring(
                empty.tostring().encode()
            ).columns
            self.streams = self._columns.dtype.itemsize == self._width
            # astropy notes in comments the units that FITS has no name for.
            described = flatten(_read_piece(self._fits, 0, b""))
            self.header = Table(
                [
                    described[c.name]
                    if c.name in described.colnames
                    else Column(name=c.name, unit=parse_unit(c.unit))
                    for c in self._columns
                ]
            )

    def _require(self, found: int, needed: int) -> None:
        if found < needed:
            raise self.source.error(
                f"the file is truncated after {found // self._width} of its "
                f"{self._rows} rows."
            )

    def whole(self) -> Table:
        with blamed_on(self.source):
            file: Any = self.source.path
            if self.source.compressed:
                data = self.source.read()
                self._require(len(data) - self._offset, self._fits.data_size)
                file = BytesIO(data)
            return Table.read(
                file, format="fits", hdu=self._number, unit_parse_strict="silent"
            )

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        # astropy is shown a table that has the wanted columns alone.
        spans = [self._columns.dtype.fields[name] for name in names]
        wanted = np.concatenate(
            [np.arange(at, at + dtype.itemsize) for dtype, at in spans]
        )
        narrow = fits.Header(self._fits.cards[:8])
        narrow["NAXIS1"], narrow["TFIELDS"] = len(wanted), len(names)
        for new, name in enumerate(names, start=1):
            old = self._columns.names.index(name) + 1
            for key in ("TTYPE", "TFORM", "TNULL", "TSCAL", "TZERO", "TDIM"):
                if f"{key}{old}" in self._fits:
                    narrow[f"{key}{new}"] = self._fits[f"{key}{old}"]
        step = max(1, min(BATCH_ROWS, BATCH_BYTES // self._width))
        with self.source.open() as stream:
            stream.seek(self._offset)
            for start in range(0, max(self._rows, 1), step):
                rows = min(step, self._rows - start)
                data = stream.read(rows * self._width)
                self.source.note_progress()
                self._require(
                    start * self._width + len(data), (start + rows) * self._width
                )
                cut = (
                    np.frombuffer(data, np.uint8)
                    .reshape(rows, self._width)
                    .take(wanted, axis=1)
                )
                with blamed_on(self.source):
                    batch = _read_piece(narrow, rows, cut.tobytes())
                for name in names:
                    batch[name].unit = self.header[name].unit
                yield batch
            while self.source.compressed and stream.read(BATCH_BYTES):
                pass  # the checksum is at the end


class FitsWriter(Writer):
    """Rows wait in a temporary file until the widest text and all gaps are known."""

    def __init__(self, stream: IO[bytes], folder: Path | None) -> None:
        super().__init__(stream, folder)
        self._spool = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._batches = self._rows = 0
        self._dtypes: dict[str, np.dtype[Any]] = {}
        self._gappy: set[str] = set()

    def write(self, table: Table) -> None:
        """Take a batch."""
        if not self._batches:
            self._first = table[:0].copy()
        batch = {}
        for name in table.colnames:
            data, mask = plain_cells(table[name], "FITS")
            data = (
                np.char.encode(data, "utf-8").astype(bytes)
                if data.dtype.kind == "U"
                else signed(data, name)
            )
            if mask.any() and data.dtype.kind in "ib":
                self._gappy.add(name)
            self._dtypes[name] = np.promote_types(
                data.dtype, self._dtypes.get(name, data.dtype)
            )
            batch[name] = data, mask
        pickle.dump(batch, self._spool, protocol=5)
        self._batches, self._rows = self._batches + 1, self._rows + len(table)

    def _header(self, dtypes: dict[str, np.dtype[Any]], null: int) -> fits.Header:
        with quiet():  # on the style of carried names
            header = fits.BinTableHDU(np.zeros(0, list(dtypes.items()))).header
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
        self.stream.write(_PRIMARY + self._header(dtypes, null).tostring().encode())
        row = np.dtype(
            [
                (n, "S1" if d.kind == "b" else d.newbyteorder(">"))
                for n, d in dtypes.items()
            ]
        )
        self._spool.seek(0)
        for _ in range(self._batches):
            batch = pickle.load(self._spool)
            rows = np.empty(len(next(iter(batch.values()))[0]), row)
            for name, (data, mask) in batch.items():
                rows[name] = (
                    np.where(data, b"T", b"F") if dtypes[name].kind == "b" else data
                )
                if name in self._gappy:
                    rows[name][mask] = null
            self.stream.write(rows.tobytes())
        self.stream.write(bytes(-self._rows * row.itemsize % _BLOCK))

    def close(self) -> None:
        """Drop the temporary file."""
        self._spool.close()
