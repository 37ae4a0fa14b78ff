"""Read FITS tables, in batches if they are binary and of fixed width.

A header's cards are mended first, and STILTS's variants are told apart. Then astropy
converts the rows, and what it would misread is amended.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from io import BytesIO
from typing import Any
from xml.parsers import expat

import numpy as np
from astropy.io import fits
from astropy.table import Column, MaskedColumn, Table

from ...catalog.columns.survey_names import has_positions
from ...tabular.names import distinct
from ...tabular.units import parse_unit
from ...tabular.votable import RefusalError, Tree, described_columns
from ..base_reader import (
    BATCH_BYTES,
    BATCH_ROWS,
    HEAD_ROWS,
    HeldReader,
    Reader,
    blamed_on,
    choose_table,
    flatten,
    is_labelled,
)
from ..source import Source

BLOCK = 2880
PRIMARY = fits.PrimaryHDU().header.tostring().encode()

_OF_COLUMN = re.compile(r"T(FORM|SCAL|ZERO|NULL|BCOL)\d+")
#: The cards that declare the frame.
_SYSTEM_KEYS = ("RADESYS", "RADECSYS", "EQUINOX")
_RANGES = {"B": range(256)} | {
    kind: range(-(2**bits), 2**bits) for kind, bits in (("I", 15), ("J", 31), ("K", 63))
}

#: The most bytes in the VOTable of a primary HDU.
_HEADER_LIMIT = 64 << 20


def _value_of(header: fits.Header, key: str) -> Any:
    """Return a card's value, or `None` if it is absent or unparsable."""
    try:
        return header.get(key)
    except fits.VerifyError:
        return None


def _names_in(header: fits.Header) -> list[str]:
    """Return a name for each column. FITS lets them repeat, or be absent."""
    names = []
    for place in range(1, min(header["TFIELDS"], 999) + 1):
        name = _value_of(header, f"TTYPE{place}")
        names.append(f"col{place}" if name in (None, "") else str(name))
    return distinct(names)


def _mended(header: fits.Header) -> fits.Header:
    """Return a table's header itself if it is sound, and else a mended copy."""
    names = {f"TTYPE{n}": name for n, name in enumerate(_names_in(header), start=1)}
    renamed = {k: name for k, name in names.items() if _value_of(header, k) != name}
    idle = {key for n in range(1, len(names) + 1) for key in _idle_keys(header, n)}
    if not renamed and not idle and not any(map(_is_unparsable, header.cards)):
        return header
    cards = [_parsable(card) for card in header.cards if card.keyword not in idle]
    copy = fits.Header(cards)
    copy.update(renamed)
    return copy


def _is_unparsable(card: fits.Card) -> bool:
    """Tell a value such as an unquoted date, unless numbers depend on it."""
    try:
        _ = card.value
    except fits.VerifyError:
        return not (_OF_COLUMN.fullmatch(card.keyword) or card.keyword in _SYSTEM_KEYS)
    return False


def _parsable(card: fits.Card) -> fits.Card:
    if _is_unparsable(card):
        try:
            card.verify("silentfix+ignore")  # takes the value as text
        except ValueError:  # it has a tab, say
            if card.keyword.startswith("TUNIT"):
                raise
            return fits.Card("COMMENT", f"{card.keyword} had an unreadable value.")
    return card


def _idle_keys(header: fits.Header, place: int) -> Iterator[str]:
    """Yield the keys that cannot apply to a binary column of fixed length."""
    form = re.match(r"\s*(\d*)([A-Z])", str(header.get(f"TFORM{place}")).upper())
    if header["XTENSION"] != "BINTABLE" or form is None or form[2] in "PQ":
        return
    count, kind = int(form[1] or 1), form[2]
    shape, null, display, zero = (
        _value_of(header, f"{key}{place}")
        for key in ("TDIM", "TNULL", "TDISP", "TZERO")
    )
    items = math.prod(map(int, re.findall(r"\d+", str(shape))))
    if shape is not None and (items != count or kind == "X"):
        yield f"TDIM{place}"
    # Such as -999 for bytes. With TZERO, astropy writes the value after the shift.
    is_mark = kind in _RANGES and isinstance(null, int) and not zero
    if is_mark and null not in _RANGES[kind]:
        yield f"TNULL{place}"
    if kind == "A" and display is not None and not str(display).startswith("A"):
        yield f"TDISP{place}"


def _refuse_colfits(source: Source, primary: fits.Header, header: fits.Header) -> None:
    """Refuse a table that has each whole column in one cell of its only row."""
    if header["NAXIS2"] != 1:
        return
    places = range(1, header["TFIELDS"] + 1)
    shapes = [str(_value_of(header, f"TDIM{place}") or "") for place in places]
    lengths = {shape.strip("() ").rpartition(",")[2].strip() for shape in shapes}
    stil_class = str(_value_of(header, "STILCLAS"))
    is_marked = _value_of(primary, "COLFITS") is True or "ColFits" in stil_class
    # Without a mark, it is told by one last dimension in all its columns.
    if len(lengths) == 1 and lengths != {""}:
        names = [header[f"TTYPE{place}"] for place in places]
        if is_marked or (lengths != {"1"} and has_positions(names)):
            raise source.error(
                "this is colfits, the column-oriented FITS of TOPCAT and vaex, which "
                "is not read. Save it as plain FITS in TOPCAT, or with "
                "stilts tcopy in=IN ifmt=colfits-basic out=OUT.fits ofmt=fits"
            )


def _described_in_primary(
    source: Source, primary: fits.Header, offset: int, place: int
) -> dict[str, dict[str, Any]]:
    """Return what FITS-plus says of the columns of the table at this place."""
    if _value_of(primary, "VOTMETA") is not True:
        return {}
    with source.open() as stream:
        stream.seek(offset)
        xml = stream.read(min(primary.data_size, _HEADER_LIMIT))
    if b"COOSYS" not in xml:  # all else that is used has a card too
        return {}
    try:
        tree = Tree.of(xml)
    except (expat.ExpatError, RefusalError) as error:
        raise source.error(
            "the VOTable in its primary HDU declares a coordinate system, but cannot "
            f"be read: {str(error).rstrip('.')}."
        ) from None
    tables = tree.tables[place : place + 1]
    return described_columns(tree, tables[0]) if tables else {}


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


def _take_nulls(hdu: Any) -> dict[str, np.ndarray]:
    """Return the masks that astropy would misjudge, and hide their marks from it."""
    stored, masks = np.asarray(hdu.data).view(np.ndarray), {}
    is_text = isinstance(hdu, fits.TableHDU)
    for column, field in zip(hdu.columns, stored.dtype.names or (), strict=True):
        if stored[field].dtype.kind == "S" and not is_text:
            continue
        if (mask := _stored_nulls(column, stored[field])) is not None:
            masks[column.name] = mask
            hdu.data[column.name]  # converted while astropy still knows the mark
            column.null = None
    return masks


def _take_amendments(hdu: Any) -> dict[str, Callable[[Any], Any]]:
    """Hide from astropy the cards that it fails on, and return how to apply them."""
    amendments: dict[str, Callable[[Any], Any]] = {}
    for column in hdu.columns:
        form, zero = str(column.format), column.bzero
        # TNULL in arrays of varying length, as STILTS's fits-var has it.
        if re.match(r"\d*[PQ]", form) and column.null is not None:
            amendments[column.name] = partial(_masked_within, column.null)
            column.null = None
        # Long integers with another TZERO than that of unsigned ones.
        elif form.endswith("K") and zero not in (None, 0, 2**63):
            amendments[column.name] = partial(_scaled, column.bscale or 1, zero)
            column.bscale = column.bzero = None
    return amendments


def _masked_within(null: int, column: Column) -> Column:
    for row, cell in enumerate(column):
        column[row] = np.ma.masked_equal(cell, null)
    return column


def _scaled(scale: float, zero: float, column: Column) -> Column:
    is_whole = scale == 1 and isinstance(zero, int) and abs(zero) < 2**62
    if is_whole and (abs(np.asarray(column, float)) < 2**62).all():
        return column + zero  # an id keeps its last digits
    return column * float(scale) + float(zero)


def _read_hdu(file: Any, number: int) -> Table:
    """Return the table of the HDU with this number."""
    with fits.open(file, character_as_bytes=True, memmap=False, uint=True) as hdus:
        hdu = hdus[number]
        _ = hdu.data  # from now on, hdu.columns are those that convert it
        amendments, masks = _take_amendments(hdu), _take_nulls(hdu)
        table = Table.read(hdu, format="fits", unit_parse_strict="silent")
    for name in amendments.keys() & set(table.colnames):
        table[name] = amendments[name](table[name])
    for name in masks.keys() & set(table.colnames):
        if isinstance(table[name], Column) and masks[name].any():
            table[name] = MaskedColumn(table[name], mask=masks[name], copy=False)
    for place, column in enumerate(hdu.columns, start=1):
        ucd = hdu.header.get(f"TUCD{place}")
        if ucd and isinstance(table.columns.get(column.name), Column):
            table[column.name].meta["ucd"] = str(ucd)
    return table


def _read_rows(header: fits.Header, blocks: Iterable[bytes]) -> Table:
    """Let astropy read a header and its data, as if they were a file."""
    file = BytesIO()
    file.write(PRIMARY + header.tostring().encode())
    file.writelines(blocks)
    file.write(bytes(-file.tell() % BLOCK))
    file.seek(0)
    return _read_hdu(file, 1)


def open_fits(source: Source, table: Any, start_only: bool) -> Reader:
    """Return the reader of a FITS file's table."""
    with blamed_on(source):
        reader = _FitsReader(source, table, start_only)
        if reader.streams:
            return reader
    source.require_small()
    held = HeldReader(source, reader.whole())
    held.table_name, held.left_out = reader.table_name, reader.left_out
    return held


class _FitsReader(Reader):
    def __init__(self, source: Source, table: Any, start_only: bool) -> None:
        super().__init__(source)
        self._find_table(table)
        self._width, self._rows = self._fits["NAXIS1"], self._fits["NAXIS2"]
        if start_only:
            present = (source.size - self._offset) // max(self._width, 1)
            most = HEAD_ROWS if source.compressed else min(HEAD_ROWS, present)
            self._rows = min(self._rows, most)
        elif not source.compressed:
            self._require(source.size - self._offset, self._fits.data_size)
        # Text tables and arrays of varying length are left to astropy.
        self.streams = self._fits["XTENSION"] == "BINTABLE" and not self._fits["PCOUNT"]
        if self.streams:
            self._describe()
        #: Whether the file is read on to the checksum of its compression.
        self._is_checked = source.compressed and not (start_only and self.streams)

    def _describe(self) -> None:
        empty = self._fits.copy()
        empty["NAXIS2"] = 0
        self._columns = fits.BinTableHDU.fromstring(empty.tostring().encode()).columns
        self.streams = self._columns.dtype.itemsize == self._width
        # astropy notes in comments the units that FITS has no name for.
        described = flatten(_read_rows(empty, ()))
        columns = [
            described.columns.get(c.name, Column(name=c.name, unit=parse_unit(c.unit)))
            for c in self._columns
        ]
        self.header = Table(columns, meta=self._inherited | described.meta)
        self._note_systems(self.header)

    def _find_table(self, wanted: Any) -> None:
        found, tables = [], []
        source, is_settled = self.source, False
        try:
            for number, (header, offset) in enumerate(source.fits_headers()):
                if number == 0:
                    primary, primary_offset = header, offset
                if header.get("XTENSION") not in {"BINTABLE", "TABLE"}:
                    continue
                labels = [*filter(None, [_value_of(header, "EXTNAME")]), number]
                names = _names_in(header)
                found.append((number, header, offset))
                tables.append((labels, names))
                if wanted is None:
                    is_settled |= has_positions(names)
                else:
                    is_settled |= is_labelled(labels, wanted)
                # Merely to list the others, a large file is not inflated twice.
                if is_settled and source.compressed and header.data_size > BATCH_BYTES:
                    break
        except (OSError, EOFError, ValueError):
            if not is_settled:  # else the damage lies beyond the table
                raise
        if not tables:
            raise source.error("this FITS file holds no table. Is it truncated?")
        chosen = choose_table(source, tables, wanted)
        self.note_tables(tables, chosen)
        self._number, header, self._offset = found[chosen]
        self._fits = _mended(header)
        self._is_mended = self._fits is not header
        _refuse_colfits(source, primary, self._fits)
        self._described = _described_in_primary(source, primary, primary_offset, chosen)
        self._inherited = {k: primary[k] for k in _SYSTEM_KEYS if k in primary}
        if any(key in self._fits for key in _SYSTEM_KEYS):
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
                blocks = self._data(self._fits.data_size, BATCH_BYTES)
                table = _read_rows(self._fits, blocks)
            else:
                table = _read_hdu(self.source.path, self._number)
        table.meta.update(self._inherited)
        self._note_systems(table)
        return table

    def _data(self, size: int, step: int) -> Iterator[bytes]:
        """Yield the bytes after the header, in one or more blocks of up to ``step``."""
        with self.source.open() as stream:
            stream.seek(self._offset)
            for start in range(0, max(size, 1), step):
                end = min(start + step, size)
                block = stream.read(end - start)
                self.source.note_progress()
                self._require(start + len(block), end)
                yield block
            while self._is_checked and stream.read(BATCH_BYTES):
                pass

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        # astropy is shown a table that has the wanted columns alone.
        spans = [self._columns.dtype.fields[name] for name in names]
        wanted = np.concatenate([at + np.arange(dtype.itemsize) for dtype, at in spans])
        narrow = fits.Header(self._fits.cards[:8], copy=True)
        narrow["NAXIS1"], narrow["TFIELDS"] = len(wanted), len(names)
        places = {name: old for old, name in enumerate(self._columns.names, start=1)}
        for new, name in enumerate(names, start=1):
            old = places[name]
            for key in ("TTYPE", "TFORM", "TNULL", "TSCAL", "TZERO", "TDIM"):
                if f"{key}{old}" in self._fits:
                    narrow[f"{key}{new}"] = self._fits[f"{key}{old}"]
        width = self._width
        step = max(1, min(BATCH_ROWS, BATCH_BYTES // width))
        for block in self._data(self._rows * width, step * width):
            octets = np.frombuffer(block, np.uint8).reshape(-1, width)
            narrow["NAXIS2"] = len(octets)
            with blamed_on(self.source):
                batch = _read_rows(narrow, [octets.take(wanted, axis=1).tobytes()])
            for name in names:
                batch[name].unit = self.header[name].unit
            yield batch
