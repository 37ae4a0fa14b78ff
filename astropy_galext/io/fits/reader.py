"""Read FITS tables, in batches if they are binary and of fixed width."""

from collections.abc import Iterator, Mapping
from io import BytesIO
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Column, Table

from ...catalog.columns.survey_names import has_positions
from ...tabular.units import parse_unit
from ..base_reader import (
    BATCH_BYTES,
    BATCH_ROWS,
    HEAD_ROWS,
    Reader,
    blamed_on,
    choose_table,
    flatten,
    is_labelled,
)
from ..source import Source
from .by_astropy import file_with, padded, read_hdu, read_piece
from .cards import (
    SYSTEM_KEYS,
    described_in_primary,
    mended,
    names_in,
    refuse_colfits,
    value_of,
)


def _headers(source: Source) -> Iterator[tuple[fits.Header, int]]:
    """Yield each header, with the offset of its data."""
    with source.open() as stream:
        while stream.peek(1):  # type: ignore[attr-defined]
            header = fits.Header.fromfile(stream)
            yield header, stream.tell()
            stream.seek(header.data_size_padded, 1)


def open_fits(source: Source, table: Any, start_only: bool) -> Reader:
    """Return the reader of a FITS file's table."""
    with blamed_on(source):
        reader = _FitsReader(source, table, start_only)
        if reader.streams:
            return reader
    source.require_small()
    return reader.holding(reader.whole())


class _FitsReader(Reader):
    def __init__(self, source: Source, table: Any, start_only: bool) -> None:
        super().__init__(source)
        self._find_table(table)
        self._width, self._rows = self._fits["NAXIS1"], self._fits["NAXIS2"]
        if start_only:
            present = (source.size - self._offset) // max(self._width, 1)
            self._rows = min(
                self._rows, HEAD_ROWS, HEAD_ROWS if source.compressed else present
            )
        elif not source.compressed:
            self._require(source.size - self._offset, self._fits.data_size)
        self._start_only = start_only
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
            described = flatten(read_piece(self._fits, 0, b""))
            self.header = Table(
                [
                    described[c.name]
                    if c.name in described.columns
                    else Column(name=c.name, unit=parse_unit(c.unit))
                    for c in self._columns
                ],
                meta=self._inherited | described.meta,
            )
            self._note_systems(self.header)

    def _find_table(self, wanted: Any) -> None:
        found: list[Any] = []
        tables: list[Any] = []
        is_settled = False
        try:
            for number, (header, offset) in enumerate(_headers(self.source)):
                if number == 0:
                    primary, primary_offset = header, offset
                if header.get("XTENSION") not in {"BINTABLE", "TABLE"}:
                    continue
                labels = [*filter(None, [value_of(header, "EXTNAME")]), number]
                names = names_in(header)
                found.append((number, header, offset))
                tables.append((labels, names))
                is_settled |= (
                    has_positions(names)
                    if wanted is None
                    else is_labelled(labels, wanted)
                )
                # Merely to list the others, a large file is not inflated twice.
                if (
                    is_settled
                    and self.source.compressed
                    and header.data_size > BATCH_BYTES
                ):
                    break
        except (OSError, EOFError, ValueError):
            if not is_settled:  # else the damage lies beyond the table
                raise
        if not tables:
            raise self.source.error("this FITS file holds no table. Is it truncated?")
        chosen = choose_table(self.source, tables, wanted)
        self.note_tables(tables, chosen)
        self._number, header, self._offset = found[chosen]
        self._fits = mended(header)
        self._is_mended = self._fits is not header
        refuse_colfits(self.source, primary, self._fits)
        self._described = described_in_primary(
            self.source, primary, primary_offset, chosen
        )
        self._inherited = {k: primary[k] for k in SYSTEM_KEYS if k in primary}
        if any(key in self._fits for key in SYSTEM_KEYS):
            self._inherited = {}

    def _note_systems(self, table: Table) -> None:
        """Give the columns the COOSYS that FITS-plus has for them."""
        for name, said in self._described.items():
            if said["coosys"] and isinstance(table.columns.get(name), Column):
                table[name].meta["coosys"] = said["coosys"]

    def _require(self, found: int, needed: int) -> None:
        if found < needed:
            raise self.source.error(
                f"the file is truncated after {found // self._width} of its "
                f"{self._rows} rows."
            )

    def whole(self) -> Table:
        with blamed_on(self.source):
            if self.source.compressed or self._is_mended:
                table = read_hdu(padded(self._copy()), 1)
            else:
                table = read_hdu(self.source.path, self._number)
        table.meta.update(self._inherited)
        self._note_systems(table)
        return table

    def _copy(self) -> BytesIO:
        """Return the table as a file of its own, under the mended header."""
        file, size, needed = file_with(self._fits), 0, self._fits.data_size
        with self.source.open() as stream:
            stream.seek(self._offset)
            while block := stream.read(min(BATCH_BYTES, needed - size)):
                size += file.write(block)
            self._require(size, needed)
            while self.source.compressed and stream.read(BATCH_BYTES):
                pass  # the checksum is at the end
        return file

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        # astropy is shown a table that has the wanted columns alone.
        spans = [self._columns.dtype.fields[name] for name in names]
        wanted = np.concatenate(
            [np.arange(at, at + dtype.itemsize) for dtype, at in spans]
        )
        narrow = fits.Header(self._fits.cards[:8])
        narrow["NAXIS1"], narrow["TFIELDS"] = len(wanted), len(names)
        places = {name: old for old, name in enumerate(self._columns.names, start=1)}
        for new, name in enumerate(names, start=1):
            old = places[name]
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
                    batch = read_piece(narrow, rows, cut.tobytes())
                for name in names:
                    batch[name].unit = self.header[name].unit
                yield batch
            while (
                self.source.compressed
                and not self._start_only
                and stream.read(BATCH_BYTES)
            ):
                pass  # the checksum is at the end
