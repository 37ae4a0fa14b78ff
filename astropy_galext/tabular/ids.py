"""Carry source ids into a result with every digit, or say that digits are lost."""

import re
from functools import partial
from typing import Literal

import numpy as np

from .cells import CellReader, Cells, masked_like
from .numbers import CellError, parse_each, read_integer, texts_of, to_floats

#: Whole numbers, numbers that may have lost digits, or anything else, such as names.
IdKind = Literal["exact", "rounded", "other"]
_SAMPLE = 1000


def _whole_number(cell: str, decimal: str) -> int:
    # pandas writes 123.0 where a column has gaps. A float holds 15 digits or more.
    is_float = re.fullmatch(r"\s*-?\d{1,16}[.,]0\s*", cell)
    if is_float and abs(whole := int(cell.strip()[:-2])) < 2**53:
        return whole
    return read_integer(cell, decimal)


def exact_ids(cells: Cells, decimal: str = ".") -> np.ndarray | None:
    """Return ids as int64, masked at any gaps, or `None` if digits could be lost."""
    data, mask = cells
    if data.ndim != 1:
        return None
    if data.dtype.kind == "f":
        mask = np.isnan(data) if mask is None else mask | np.isnan(data)
        data = np.where(mask, 0, data)
        exact_below = 2.0 ** (np.finfo(data.dtype).nmant + 1)
        if (abs(data) >= exact_below).any() or (data % 1).any():
            return None
    elif data.dtype.kind != "i":
        try:
            found = parse_each(texts_of(cells), partial(_whole_number, decimal=decimal))
        except CellError:
            return None
        data, mask = masked_like(found, np.int64, 0)
    ids = data.astype(np.int64, copy=False)
    return ids if mask is None or not mask.any() else np.ma.array(ids, mask=mask)


def kind_by_type(read: CellReader) -> IdKind:
    """Judge ids without their rows, which a Dask DataFrame does not show."""
    empty, _ = read(slice(0, 0))
    kinds: dict[str, IdKind] = {"i": "exact", "u": "exact", "f": "rounded"}
    return kinds.get(empty.dtype.kind, "other")


def kind_of_ids(cells: Cells) -> IdKind:
    """Tell whole numbers from rounded ones, and both from names."""
    if (ids := exact_ids(cells)) is not None:
        return "rounded" if _were_cut(np.ma.getdata(ids)) else "exact"
    if cells[0].dtype.kind == "u":
        return "other"
    try:
        to_floats(cells, "")
    except ValueError:
        return "other"
    return "rounded"


def _were_cut(ids: np.ndarray) -> bool:
    """Tell whether a spreadsheet has put zeros for all but 15 digits of each id."""
    sample = ids[:: max(1, len(ids) // _SAMPLE)]
    long = sample[sample >= 10**16]
    # Gaia's own ids are multiples of 128, all but a very few.
    if not (long % 128).any():
        return False
    last = np.where(long >= 10**18, 10**4, np.where(long >= 10**17, 10**3, 10**2))
    return not (long % last).any()


def unless_cut(ids: Cells) -> Cells:
    """Return integer ids, or their text if a spreadsheet has cut them to 15 digits."""
    data, mask = ids
    if not _were_cut(data):
        return ids
    text = np.array([f"{number:.14E}" for number in data.tolist()])
    return (text, mask) if mask is None else (np.where(mask, "", text), mask)
