"""Read FITS tables, in batches if they are binary and of fixed width."""

from collections.abc import Iterator, Mapping
from io import BytesIO
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Column, MaskedColumn, Table

from ...catalog.columns.survey_names import has_positions
from ...catalog.tables.declared import parse_unit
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

_SYSTEM_KEYS = ("RADESYS", "RADECSYS", "EQUINOX")
BLOCK = 2880
PRIMARY = fits.PrimaryHDU().header.tostring().encode()


def _stored_nulls(column: fits.Column, stored: np.ndarray) -> np.ndarray | None:
    """Return the cells with no value, where astropy would misjudge them."""
    if stored.dtype.kind == "S":  # a text table
        text = np.char.strip(stored)
        return (text == b"") | (text == str(column.null or "").strip().encode())
    if str(column.format).endswith("L"):
        return stored == 0 if (stored == 0).any() else None
    is_scaled = column.bscale not in (None, 1) or column.bzero not in (None, 0)
    if column.null is None or not is_scaled or stored.dtype.kind not in "iu":
        return None
    # For unsigned integers astropy writes its fill value as it is, not as it is stored.
    size = 2 ** (8 * stored.itemsize)
    if column.bzero == size // 2 and (
        column.null == 999999 % size or column.null >= size // 2
    ):
        return None
    return stored == column.null


def _read_table(file: Any, number: int) -> Table:
    with fits.open(file, character_as_bytes=True, memmap=False, uint=True) as hdus:
        hdu, masks = hdus[number], {}
        stored = np.asarray(hdu.data).view(np.ndarray)
        is_text = isinstance(hdu, fits.TableHDU)
        for column, field in zip(hdu.columns, stored.dtype.names or (), strict=True):
            if stored[field].dtype.kind == "S" and not is_text:
                continue
            if (mask := _stored_nulls(column, stored[field])) is not None:
                masks[column.name] = mask
                hdu.data[column.name]  # converted while astropy still knows the mark
                column.null = None
        table = Table.read(hdu, format="fits", unit_parse_strict="silent")
    for name in masks.keys() & set(table.colnames):
        if isinstance(table[name], Column) and masks[name].any():
            table[name] = MaskedColumn(table[name], mask=masks[name], copy=False)
    for place, column in enumerate(hdu.columns, start=1):
        ucd = hdu.header.get(f"TUCD{place}")
        if ucd and isinstance(table.columns.get(column.name), Column):
            table[column.name].meta["ucd"] = ucd
    return table


def _read_piece(header: fits.Header, rows: int, data: bytes) -> Table:
    """Let astropy read some rows, as if they were a file."""
    header = header.copy()
    header["NAXIS2"] = rows
    file = b"".join(
        [PRIMARY, header.tostring().encode(), data, bytes(-len(data) % BLOCK)]
    )
    return _read_table(BytesIO(file), 1)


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
            described = flatten(_read_piece(self._fits, 0, b""))
            self.header = Table(
                [
                    described[c.name]
                    if c.name in described.columns
                    else Column(name=c.name, unit=parse_unit(c.unit))
                    for c in self._columns
                ],
                meta=self._inherited | described.meta,
            )

    def _find_table(self, wanted: Any) -> None:
        found: list[Any] = []
        tables: list[Any] = []
        is_settled = False
        try:
            for number, (header, offset) in enumerate(_headers(self.source)):
                if number == 0:
                    self._inherited = {
                        k: header[k] for k in _SYSTEM_KEYS if k in header
                    }
                if header.get("XTENSION") not in {"BINTABLE", "TABLE"}:
                    continue
                labels = [*filter(None, [header.get("EXTNAME")]), number]
                names = [str(name) for name in header["TTYPE*"].values()]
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
        self._number, self._fits, self._offset = found[chosen]
        if any(key in self._fits for key in _SYSTEM_KEYS):
            self._inherited = {}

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
            table = _read_table(file, self._number)
        table.meta.update(self._inherited)
        return table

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
                    batch = _read_piece(narrow, rows, cut.tobytes())
                for name in names:
                    batch[name].unit = self.header[name].unit
                yield batch
            while (
                self.source.compressed
                and not self._start_only
                and stream.read(BATCH_BYTES)
            ):
                pass  # the checksum is at the end
