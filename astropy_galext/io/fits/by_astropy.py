"""Let astropy convert a FITS table, and amend what it would misread."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Column, MaskedColumn, Table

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


def read_hdu(file: Any, number: int) -> Table:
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


def read_rows(header: fits.Header, blocks: Iterable[bytes]) -> Table:
    """Let astropy read a header and its data, as if they were a file."""
    file = BytesIO()
    file.write(PRIMARY + header.tostring().encode())
    file.writelines(blocks)
    file.write(bytes(-file.tell() % BLOCK))
    file.seek(0)
    return read_hdu(file, 1)
