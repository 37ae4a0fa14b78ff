"""Decode BINARY and BINARY2 rows, many at a time."""

import math
import struct
from collections.abc import Iterator, Sequence

import numpy as np

from ...tabular.cells import Cells, MaskedCells, objects
from ...tabular.votable import RefusalError
from .document import ROW_LIMIT, require_short_row
from .fields import TEXTS, FieldFormat

_LENGTH = struct.Struct(">I").unpack_from
#: Stands for an item's size, where the items are bits, eight to a byte.
_PACKED = 0


def is_disputed(field: FieldFormat) -> bool:
    """Tell whether astropy and the standard differ on the length of a field's cells.

    The standard counts the items of "2x*", and astropy the pairs. Of bits in "*",
    the standard packs eight into a byte, and astropy one.
    """
    return field.is_variable and (field.items != 1 or field.datatype == "bit")


def _size(field: FieldFormat, items: int) -> int:
    """Return the bytes that so many of a field's items take."""
    if field.datatype == "bit":
        return -(-items // 8)
    return items * (TEXTS.get(field.datatype) or field.dtype.itemsize)


def _counted_size(field: FieldFormat, as_astropy: bool) -> int:
    """Return the bytes in each of what the length of a cell counts."""
    if as_astropy:
        return _size(field, field.items)
    return _PACKED if field.datatype == "bit" else _size(field, 1)


def _gather(data: bytes, places: np.ndarray, dtype: str) -> np.ndarray:
    """Return the big-endian numbers that begin at these bytes."""
    stored = np.dtype(f">{dtype}")
    count = max(len(data) - stored.itemsize + 1, 0)
    every = np.ndarray(count, stored, data, strides=(1,))
    return every[places].astype(dtype, copy=False)


class BinaryLayout:
    """Where each field stands in a row. ``flags`` are BINARY2's bits for nulls.

    ``as_astropy`` is for the fields that `is_disputed` tells.
    """

    def __init__(
        self, fields: Sequence[FieldFormat], flags: bool, as_astropy: bool
    ) -> None:
        self._fields, self._flags, self._as_astropy = fields, flags, as_astropy
        # A row is a chain of stretches of fixed length, each but the last followed by
        # a counted field: its length so far, and the size of that field's items.
        self._links: list[tuple[int, int]] = []
        #: Each field's stretch, and its offset in that.
        self._places: list[tuple[int, int]] = []
        offset = -(-len(fields) // 8) if flags else 0
        for field in fields:
            if not field.has_size:
                raise RefusalError(
                    f"column {field.name!r} has a datatype or an arraysize that is not "
                    "the standard's, so its binary rows cannot be taken apart."
                )
            self._places.append((len(self._links), offset))
            if field.is_variable:
                self._links.append((offset, _counted_size(field, as_astropy)))
            offset = 0 if field.is_variable else offset + _size(field, field.items)
        self._tail = offset
        require_short_row(self._tail + sum(offset for offset, _ in self._links))

    def batches(self, pieces: Iterator[bytes]) -> Iterator[tuple[bytes, np.ndarray]]:
        """Yield bytes, with the bounds of the whole rows that they begin with."""
        rest = b""
        for piece in pieces:
            data = rest + piece
            bounds = self._bounds(data)
            rest = data[bounds[-1] :]
            if len(rest) > ROW_LIMIT:
                raise ValueError(f"a row claims more than {ROW_LIMIT >> 20} MB")
            if len(bounds) > 1:
                yield data, bounds
        if rest:
            raise ValueError("its last row is incomplete, or a length in it is wrong")

    def _bounds(self, data: bytes) -> np.ndarray:
        if not self._links:
            return np.arange(0, len(data) + 1, max(self._tail, 1))
        # Where a row starts depends on all before it, so this loop cannot be NumPy's.
        bounds, at, tail, length = [0], 0, self._tail, _LENGTH
        links = [(offset, offset + 4, size) for offset, size in self._links]
        append = bounds.append
        try:
            while True:
                for offset, step, size in links:
                    (count,) = length(data, at + offset)
                    at += step + (size * count if size != _PACKED else (count + 7) // 8)
                at += tail
                append(at)
        except struct.error:  # beyond the end
            return np.array(bounds[: -1 if bounds[-1] > len(data) else None])

    def columns(
        self, data: bytes, bounds: np.ndarray, wanted: list[int]
    ) -> list[Cells]:
        """Return the cells of the fields at these places."""
        starts, counts = [bounds[:-1]], []
        for offset, size in self._links:
            counts.append(_gather(data, starts[-1] + offset, "u4").astype(np.int64))
            sizes = size * counts[-1] if size != _PACKED else (counts[-1] + 7) // 8
            starts.append(starts[-1] + offset + 4 + sizes)
        columns = []
        for place in wanted:
            field, (link, offset) = self._fields[place], self._places[place]
            first = starts[link] + offset + 4 * field.is_variable
            nulls = self._nulls(data, starts[0], place)
            if field.is_text:
                fixed = _size(field, field.items)
                last = starts[link + 1] if field.is_variable else first + fixed
                # As in astropy, text is kept even under a null flag.
                columns.append(_texts(data, first, last, field))
            elif field.is_variable:
                spans = zip(first.tolist(), counts[link].tolist(), strict=True)
                arrays = [self._array(data, *span, field) for span in spans]
                columns.append((objects(arrays), nulls))
            else:
                values, mask = _items(data, first, field, field.shape)
                mask |= nulls.reshape(-1, *[1] * len(field.shape))
                columns.append((values, mask))
        return columns

    def _nulls(self, data: bytes, rows: np.ndarray, place: int) -> np.ndarray:
        if not self._flags:
            return np.zeros(len(rows), bool)
        return _gather(data, rows + place // 8, "u1") & (128 >> place % 8) > 0

    def _array(
        self, data: bytes, first: int, count: int, field: FieldFormat
    ) -> np.ndarray:
        if self._as_astropy:
            places = first + _size(field, field.items) * np.arange(count)
            values, mask = _items(data, places, field, field.shape)
        else:
            values, mask = _items(data, np.array([first]), field, (count,))
        return field.array(values.ravel(), mask.ravel())


def _items(
    data: bytes, first: np.ndarray, field: FieldFormat, shape: tuple[int, ...]
) -> MaskedCells:
    """Return the numbers or truths of cells of one shape, and their gaps."""
    places = first
    if shape:
        steps = np.arange(math.prod(shape)).reshape(shape)
        is_packed, size = field.datatype == "bit", field.dtype.itemsize
        places = np.add.outer(first, steps // 8 if is_packed else steps * size)
    if field.datatype == "bit":
        # astropy sets another bit of a lone one's byte than the standard's first.
        bits = _gather(data, places, "u1") & (128 >> steps % 8 if shape else 255)
        return bits > 0, np.zeros(bits.shape, bool)
    if field.datatype == "boolean":
        letters = _gather(data, places, "u1")
        return np.isin(letters, list(b"Tt1")), ~np.isin(letters, list(b"Tt1Ff0"))
    values = _gather(data, places, field.dtype.str[1:])
    return values, field.gaps(values)


def text_of(cell: bytes, field: FieldFormat) -> str:
    """Decode a cell's characters."""
    if field.datatype == "unicodeChar":
        return cell.decode("utf-16-be", "replace")
    try:
        return cell.decode()
    except UnicodeDecodeError:  # STILTS writes "é" as one byte
        return cell.decode("latin-1")


def _texts(
    data: bytes, first: np.ndarray, last: np.ndarray, field: FieldFormat
) -> Cells:
    spans = first.tolist(), last.tolist()
    codec = "utf-8" if field.datatype == "char" else "utf-16-be"
    try:
        texts = [data[a:b].decode(codec) for a, b in zip(*spans, strict=True)]
    except UnicodeDecodeError:
        texts = [text_of(data[a:b], field) for a, b in zip(*spans, strict=True)]
    if field.is_scalar and not field.is_variable:
        texts = [text.partition("\0")[0] for text in texts]
    return field.text_cells(texts)
