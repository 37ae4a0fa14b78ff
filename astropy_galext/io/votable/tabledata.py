"""Take TABLEDATA rows apart, many at a time, if they are written in the usual way."""

import re
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...catalog.tables.cells import Cells
from ...catalog.values.numbers import NULLS
from .fields import NUMBERS, TEXTS

_TRUTHS = {
    b"t": 1,
    b"true": 1,
    b"1": 1,
    b"f": 0,
    b"false": 0,
    b"0": 0,
    b"?": -1,
    b"": -1,
}


class Rows:
    """The pattern of a row, with a group for each of the wanted places."""

    def __init__(self, fields: int, wanted: Sequence[int]) -> None:
        chosen = set(wanted)
        cells = (
            rb"<TD(?:>%s</TD>| ?/>)\s*+"
            % (b"([^<]*+)" if place in chosen else b"[^<]*+")
            for place in range(fields)
        )
        self._pattern = re.compile(rb"<TR>\s*+%s</TR>" % b"".join(cells))
        self._order = {place: i for i, place in enumerate(sorted(chosen))}
        self._wanted = wanted

    def texts(self, piece: bytes) -> list[Sequence[bytes]] | None:
        """Return each wanted column's cells, or `None` if any row is unusual."""
        rows = self._pattern.findall(piece)
        if (
            not rows
            or len(rows) != piece.count(b"</TR")
            or (b"!" in piece and b"<!" in piece)
        ):
            return None
        columns = [rows] if len(self._order) == 1 else list(zip(*rows, strict=True))
        return [columns[self._order[place]] for place in self._wanted]


def _text(cell: bytes) -> str:
    if b"&" in cell or b"\r" in cell:
        return (ElementTree.fromstring(b"<TD>%s</TD>" % cell).text or "").strip(
            " \t\r\n"
        )
    return cell.strip().decode()


def _number(cell: bytes, dtype: np.dtype[Any]) -> Any:
    text = _text(cell).lower()
    if dtype.kind == "f":
        return float(text)
    number = int(text, 16 if text.startswith("0x") else 10)
    if not np.iinfo(dtype).min <= number <= np.iinfo(dtype).max:
        raise ValueError(text)
    return number


def convert(cells: Sequence[bytes], field: Any) -> tuple[Cells, list[int]]:
    """Return a plain field's column, and the rows that were masked as unreadable."""
    rows = len(cells)
    if field.datatype in TEXTS:
        texts = np.fromiter(map(_text, cells), object, rows)
        is_fixed = "*" not in (field.arraysize or "")
        return (
            texts.astype(f"U{field.arraysize or 1}") if is_fixed else texts,
            np.zeros(rows, bool),
        ), []
    if field.datatype == "boolean":
        codes = np.array([_TRUTHS.get(cell.strip().lower(), -2) for cell in cells])
        return (codes == 1, codes < 0), np.flatnonzero(codes == -2).tolist()

    dtype, unreadable = np.dtype(NUMBERS[field.datatype]), []
    is_float = dtype.kind == "f"
    mask = np.zeros(rows, bool)
    try:
        if is_float:
            values = np.fromiter(
                map(float, [cell or b"nan" for cell in cells]), float, rows
            )
        else:
            values = np.fromiter(
                map(int, [cell or b"0" for cell in cells]), np.int64, rows
            )
            if (values.astype(dtype) != values).any():
                raise OverflowError
        if not is_float or field.values.null is not None:
            mask = np.fromiter(map(len, cells), np.int32, rows) == 0
    except (ValueError, OverflowError):
        values = np.full(
            rows, np.nan if is_float else 0, float if is_float else np.int64
        )
        for row, cell in enumerate(cells):
            try:
                values[row] = _number(cell, dtype)
            except ValueError:
                mask[row] = True
                unreadable += [row] * (_text(cell).lower() not in NULLS)
    null = field.values.null
    with np.errstate(over="ignore"):
        mask |= values != values if null is None else values.astype(dtype) == null
        return (values.astype(dtype, copy=False), mask), unreadable
