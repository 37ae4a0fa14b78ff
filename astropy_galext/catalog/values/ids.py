"""Carry source ids into a result with every digit, or say that digits are lost."""

from decimal import Decimal
from typing import Any, Literal

import numpy as np

from ..tables.cells import Cells, Reader
from .numbers import at_row, stripped, to_floats

#: Whole numbers, numbers that may have lost digits, or anything else, such as names.
IdKind = Literal["exact", "rounded", "other"]


def _whole_number(cell: Any) -> int | None:
    """Return an id, or `None` for a gap; raise `ValueError` unless it is exact."""
    cell = stripped(cell)
    if cell is None or cell != cell:
        return None
    if (isinstance(cell, float) and abs(cell) >= 2**53) or int(cell) != Decimal(
        str(cell)
    ):
        raise ValueError(cell)
    return int(cell)


def exact_ids(cells: Cells) -> np.ndarray | None:
    """Return ids as int64, masked at any gaps, or `None` if digits could be lost."""
    data, mask = cells
    if data.ndim != 1:
        return None
    if data.dtype.kind == "f":
        mask = np.isnan(data) if mask is None else mask | np.isnan(data)
        data = np.where(mask, 0, data)
        if (abs(data) >= 2.0 ** (np.finfo(data.dtype).nmant + 1)).any() or (
            data % 1
        ).any():
            return None
    elif data.dtype.kind != "i":
        try:
            gaps = np.zeros(len(data), bool) if mask is None else mask
            found = [
                None if gap else _whole_number(c)
                for c, gap in zip(data.tolist(), gaps, strict=True)
            ]
            data = np.array([number or 0 for number in found], dtype=np.int64)
        except (TypeError, ValueError, ArithmeticError):
            return None
        mask = np.array([number is None for number in found], dtype=bool)
    ids = data.astype(np.int64, copy=False)
    return ids if mask is None or not mask.any() else np.ma.array(ids, mask=mask)


def kind_by_type(read: Reader) -> IdKind:
    """Judge ids without their rows, which a Dask DataFrame does not show."""
    empty, _ = read(slice(0, 0))
    kinds: dict[str, IdKind] = {"i": "exact", "u": "exact", "f": "rounded"}
    return kinds.get(empty.dtype.kind, "other")


def kind_of_ids(cells: Cells) -> IdKind:
    """Tell whole numbers from rounded ones, and both from names."""
    if cells[0].dtype.kind == "i" or exact_ids(cells) is not None:
        return "exact"
    if cells[0].dtype.kind == "u":
        return "other"
    try:
        to_floats(cells, "")
    except ValueError:
        return "other"
    return "rounded"


class IdColumn:
    """A result's column of exact or rounded ids, which is filled block by block."""

    def __init__(self, name: str, read: Reader, rows: int, exact: bool) -> None:
        self._name, self._read, self._exact = name, read, exact
        self._values = np.empty(rows, np.int64 if exact else np.float64)
        self._gaps: list[tuple[slice, np.ndarray]] = []

    def fill(self, rows: slice, first_row: int) -> int:
        """Copy a block, and return the number of rounded ids in it."""
        cells = self._read(rows)
        if not self._exact:
            self._values[rows] = to_floats(cells, self._name, first_row + rows.start)
            return int(np.count_nonzero(~np.isnan(self._values[rows])))
        ids = exact_ids(cells)
        if ids is None:
            raise ValueError(
                f"Column {self._name!r} begins with exact ids, but some from "
                f"{at_row(first_row + rows.start)} on are rounded or are not int64. "
                "Fetch the ids again."
            )
        self._values[rows] = np.ma.getdata(ids)
        if np.ma.isMaskedArray(ids):
            self._gaps.append((rows, np.ma.getmaskarray(ids)))
        return 0

    def finished(self) -> dict[str, np.ndarray]:
        """Return the column, by its name in the result."""
        if not self._gaps:
            return {"source_id" if self._exact else "source_id_rounded": self._values}
        mask = np.zeros(len(self._values), bool)
        for rows, gaps in self._gaps:
            mask[rows] = gaps
        return {"source_id": np.ma.array(self._values, mask=mask)}
