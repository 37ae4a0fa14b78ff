"""Take TABLEDATA rows apart, many at a time."""

import base64
import re
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat
from xml.sax.saxutils import escape

import numpy as np

from ...tabular.cells import Cells, objects
from ...tabular.numbers import at_row, is_null, read_number
from ...tabular.text import TRUTHS
from ...tabular.votable import RefusalError
from ..source import COLUMN_LIMIT
from .binary import text_of
from .document import has_unparsed
from .fields import FieldFormat, votable_integer

_STEP = 1 << 20
_ITEM = re.compile(rb"[^\s,]+")
_BIT = re.compile(rb"[^\s,]")
_TRUTHS = {word.encode(): int(truth) for word, truth in TRUTHS.items()}
_TRUTHS |= {b"?": -1, b"": -1}  # no value


class TabledataLayout:
    """The pattern of a row, with a group for each of the wanted places."""

    def __init__(self, fields: Sequence[FieldFormat], wanted: Sequence[int]) -> None:
        chosen = set(wanted)
        texts = (b"([^<]*+)" if p in chosen else b"[^<]*+" for p in range(len(fields)))
        cells = (rb"<TD(?:>%s</TD>| ?/>)\s*+" % text for text in texts)
        self._pattern = re.compile(rb"<TR>\s*+%s</TR>" % b"".join(cells))
        self._order = {place: i for i, place in enumerate(sorted(chosen))}
        self._fields, self._wanted = fields, wanted

    def texts(self, piece: bytes, first_row: int) -> list[Sequence[bytes]]:
        """Return each wanted column's cells, still escaped as XML."""
        rows = [] if has_unparsed(piece) else self._pattern.findall(piece)
        has_prefix = b":" in piece and b":TR" in piece
        if not rows or has_prefix or len(rows) != piece.count(b"</TR"):
            return self._parsed(piece, first_row)
        columns = [rows] if len(self._order) == 1 else list(zip(*rows, strict=True))
        return [columns[self._order[place]] for place in self._wanted]

    def _parsed(self, piece: bytes, first_row: int) -> list[Sequence[bytes]]:
        """Read rows with prefixes, attributes, comments or CDATA, as XML."""
        # ElementTree's own parser would want each prefix declared.
        builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate("utf-8")
        parser.StartElementHandler = builder.start
        parser.EndElementHandler = builder.end
        parser.CharacterDataHandler = builder.data
        around, xml = builder.start("", {}), b"<TABLEDATA>%s</TABLEDATA>" % piece
        for start in range(0, len(xml), _STEP):
            parser.Parse(xml[start : start + _STEP], start + _STEP >= len(xml))
            rows = around[0]
            if len(rows) and len(rows[-1]) > COLUMN_LIMIT:
                raise RefusalError(
                    f"a row is above the limit of {COLUMN_LIMIT:,} cells."
                )
        for number, row in enumerate(rows, start=first_row):
            if len(row) != len(self._fields):
                raise RefusalError(
                    f"{at_row(number)} has {len(row)} cells for {len(self._fields)} "
                    "columns."
                )
        return [
            [_content(row[place], self._fields[place]) for row in rows]
            for place in self._wanted
        ]


def _content(cell: ElementTree.Element, field: FieldFormat) -> bytes:
    text = "".join(cell.itertext())
    if cell.get("encoding") == "base64":  # a TD may hold what BINARY would
        stored = base64.b64decode(text)[4 * field.is_variable :]
        if field.is_text:
            text = text_of(stored, field).partition("\0")[0]
        elif field.dtype.kind in "iuf":
            numbers = np.frombuffer(stored, field.dtype.newbyteorder(">"))
            text = " ".join(map(str, numbers.tolist()))
    return escape(text).encode()


def _text(cell: bytes) -> str:
    if b"&" in cell or b"\r" in cell:
        return ElementTree.fromstring(b"<TD>%s</TD>" % cell).text or ""
    return cell.decode()


def _number(cell: bytes, dtype: np.dtype[Any]) -> Any:
    text = _text(cell).strip()
    if "," in text:  # here it parts the items of an array
        raise ValueError(text)
    if dtype.kind == "f":
        return read_number(text)
    whole = votable_integer(text)
    if not np.iinfo(dtype).min <= whole <= np.iinfo(dtype).max:
        raise ValueError(text)
    return whole


def convert(cells: Sequence[bytes], field: FieldFormat) -> tuple[Cells, list[int]]:
    """Return a field's column, and the rows that were masked as unreadable."""
    if field.is_text:
        # In an array of lines, leading spaces count towards the first one's width.
        blanks = " \t\r\n" if field.is_scalar else ""
        return field.text_cells([_text(cell).strip(blanks) for cell in cells]), []
    if field.is_scalar and field.dtype.kind != "c":
        values, mask, unreadable = _items(cells, field)
        return (values, mask), unreadable
    arrays = [_array(cell, field) for cell in cells]
    unreadable = [row for row, array in enumerate(arrays) if array is None]
    return _stacked(arrays, field), unreadable


def _array(cell: bytes, field: FieldFormat) -> Cells | None:
    """Return the items of a cell in a row, or `None` if they are not the field's."""
    text = escape(_text(cell)).encode()  # "&#10;" may part the items
    words = (_BIT if field.datatype == "bit" else _ITEM).findall(text)
    is_complex = field.dtype.kind == "c"
    parts = FieldFormat(field.name, "double") if is_complex else field
    values, mask, unreadable = _items(words, parts)
    if unreadable or len(words) % (1 + is_complex):
        return None
    if is_complex:
        with np.errstate(over="ignore"):
            values = values.view(complex).astype(field.dtype)
        mask = field.gaps(values)
    fits = field.is_variable or len(values) in {0, field.items}
    return (values, mask) if fits else None


def _stacked(arrays: list[Any], field: FieldFormat) -> Cells:
    if field.is_variable:
        nothing = np.empty(0, field.dtype), np.empty(0, bool)
        cells = [field.array(*(array or nothing)) for array in arrays]
        return objects(cells), np.array([array is None for array in arrays], bool)
    values = np.zeros((len(arrays), field.items), field.dtype)
    mask = np.ones(values.shape, bool)
    for row, array in enumerate(arrays):
        if array is not None and len(array[0]):
            values[row], mask[row] = array
    shape = (len(arrays), *field.shape)
    return values.reshape(shape), mask.reshape(shape)


_Items = tuple[np.ndarray, np.ndarray, list[int]]  # values, gaps, unreadable places


def _items(words: Sequence[bytes], field: FieldFormat) -> _Items:
    """Read one number or truth value from each word."""
    if field.dtype.kind == "b":
        codes = np.array([_TRUTHS.get(word.strip().lower(), -2) for word in words])
        return codes == 1, codes < 0, np.flatnonzero(codes == -2).tolist()
    try:
        values, mask, unreadable = _all_at_once(words, field)
    except (ValueError, OverflowError):
        values, mask, unreadable = _one_by_one(words, field.dtype)
    with np.errstate(over="ignore"):
        values = values.astype(field.dtype, copy=False)
    return values, mask | field.gaps(values), unreadable


def _all_at_once(words: Sequence[bytes], field: FieldFormat) -> _Items:
    count, values = len(words), np.empty(0)
    if field.dtype.kind == "f":
        values = np.fromiter(map(float, [w or b"nan" for w in words]), float, count)
        if field.null is None:  # each gap is NaN
            return values, np.zeros(count, bool), []
    else:
        values = np.fromiter(map(int, [w or b"0" for w in words]), np.int64, count)
        if (values.astype(field.dtype) != values).any():
            raise OverflowError
    return values, np.fromiter(map(len, words), np.int32, count) == 0, []


def _one_by_one(words: Sequence[bytes], dtype: np.dtype[Any]) -> _Items:
    values = np.full(len(words), np.nan if dtype.kind == "f" else np.int64(0))
    mask, unreadable = np.zeros(len(words), bool), []
    for place, word in enumerate(words):
        try:
            values[place] = _number(word, dtype)
        except ValueError:
            mask[place] = True
            unreadable += [place] * (not is_null(_text(word)))
    return values, mask, unreadable
