"""What the writers of all formats have in common."""

from pathlib import Path
from typing import IO

import numpy as np
from astropy.table import Column, Table

from ..notices import option
from ..tabular.cells import MaskedCells, reader_of, text_array
from ..tabular.names import listing
from ..tabular.numbers import texts_of

#: Where a column that NumPy has no type for keeps Arrow's array, for the writer.
ARROW_ARRAY = "arrow_array"


def _type_of(column: Column) -> str | None:
    """Name a column's type, whatever its gaps, its byte order or its text's width.

    Objects that are all missing have none.
    """
    if ARROW_ARRAY in column.meta:
        return str(column.meta[ARROW_ARRAY].type)
    name = "text" if column.dtype.kind in "SU" else column.dtype.name
    if column.dtype.kind == "O":
        cells = np.asarray(column)[~np.ma.getmaskarray(column)]
        if not cells.size:
            return None
        name = "text" if isinstance(cells[0], str | bytes) else "objects"
    return f"{name}{list(column.shape[1:]) or ''}"


def cannot_keep(problem: str, instead: str = "another format") -> ValueError:
    """Return the refusal of a column that the output's format cannot hold."""
    cure = f"Leave it out of {option('keep')}, or write {instead}."
    return ValueError(f"{problem}. {cure}")


class Writer:
    """Writes batches to a stream. Any temporary file goes in ``folder``."""

    #: The format's name in a message.
    format_name = ""
    #: Whether the first batch fixes the type of a column of integers.
    fixes_types = True

    def __init__(self, stream: IO[bytes], folder: Path | None) -> None:
        self.stream, self.folder = stream, folder
        #: What the user has to be told about the file.
        self.notices: list[str] = []
        self._types: dict[str, str | None] = {}

    def write(self, table: Table) -> None:
        """Take a batch. The first one gives the names, types, units and metadata."""
        types = {column.name: _type_of(column) for column in table.itercols()}
        self._types = self._types or types
        if list(types) != list(self._types):
            raise ValueError(
                f"The rows began with the columns {listing(list(self._types))}, and go "
                f"on with {listing(list(types))}."
            )
        for name, now in types.items():
            if not self.can_hold(table[name]):
                raise cannot_keep(f"Column {name!r} {self.unfit(table[name])}")
            began = self._types[name] = self._types[name] or now
            if began and now and began != now and not self._holds(began, table[name]):
                raise ValueError(
                    f"Column {name!r} began as {began}, and goes on as {now}. Give it "
                    f"one type in the input, or leave it out of {option('keep')}."
                )
        self._write(table)

    def can_hold(self, column: Column) -> bool:
        """Tell whether the format has a place for such cells. Few have for arrays."""
        return column.ndim == 1 and is_plain(column)

    def unfit(self, column: Column) -> str:
        """Say why the format cannot hold a column."""
        return f"holds arrays or objects, which cannot be kept in {self.format_name}"

    def _holds(self, began: str, column: Column) -> bool:
        """Tell whether integers may go on as these wider ones, or as digits.

        ECSV's do when they exceed their declared type, or int64, as SDSS's ids can.
        """
        if self.fixes_types or not began.removeprefix("u").startswith("int"):
            return False
        if column.dtype.kind == "U":
            return all(map(str.isdigit, np.ma.compressed(column)))
        return bool(column.dtype.kind == "i")

    def _write(self, table: Table) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Complete the file, after at least one batch."""

    def close(self) -> None:
        """Release resources, whether or not the file was finished."""


def is_plain(column: Column) -> bool:
    """Tell whether a column's items are numbers, booleans, text or dates."""
    if column.dtype.kind != "O":
        return column.dtype.kind in "biufSUM"
    cells = np.asarray(column)[~np.ma.getmaskarray(column)]
    return all(isinstance(cell, str | bytes) for cell in cells.tolist())


def plain_cells(column: Column) -> MaskedCells:
    """Return a column as native numbers, booleans or text, and its gaps.

    Under the mask, a float is NaN and text is empty. Text may be of objects.
    """
    data, mask = reader_of(column)(slice(None))
    mask = np.zeros(data.shape, bool) if mask is None else mask
    if data.dtype.kind == "O":
        return text_array(texts_of((data, mask))), mask
    if data.dtype.kind == "S":
        try:
            data = np.ascontiguousarray(data)
            codes = data.view(np.uint8)
            if codes.max(initial=0) < 128:  # ASCII is merely widened, which is quick
                data = codes.astype(np.uint32).view(f"U{data.itemsize}")
            else:
                data = np.char.decode(data, "utf-8").astype(str)
        except UnicodeDecodeError:
            raise ValueError(
                f"Column {column.name!r} is not UTF-8 text. Leave it out of "
                f"{option('keep')}."
            ) from None
    elif data.dtype.kind == "M":
        data, mask = np.datetime_as_string(data), mask | np.isnat(data)
    native = "f4" if data.dtype == "f2" else data.dtype.newbyteorder("=")
    data = data.astype(native, copy=False)
    if data.dtype.kind in "fU" and mask.any():
        gap = "" if data.dtype.kind == "U" else np.nan
        data = np.where(mask, data.dtype.type(gap), data)
    return data, mask


def signed(data: np.ndarray, name: str) -> np.ndarray:
    """Widen the integers that FITS and VOTable have no type for."""
    if data.dtype == np.uint64 and (data >= 2**63).any():
        raise cannot_keep(f"Column {name!r} exceeds int64", "Parquet")
    if data.dtype.kind == "u" or data.dtype == np.int8:
        return data.astype(f"i{min(2 * data.dtype.itemsize, 8)}")
    return data
