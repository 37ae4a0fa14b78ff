"""Decode BINARY and BINARY2 rows, many at a time."""

import binascii
import math
import re
import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...catalog.containers import Cells
from .document import ROW_LIMIT
from .fields import NUMBERS, TEXTS

_SIZES = {
    "boolean": 1,
    "char": 1,
    "unicodeChar": 2,
    "floatComplex": 8,
    "doubleComplex": 16,
}
_SIZES |= {name: np.dtype(code).itemsize for name, code in NUMBERS.items()}
_LENGTH = struct.Struct(">I").unpack_from


def decoded(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Yield the bytes that pieces of base64 stand for."""
    rest, is_padded = b"", False
    for piece in pieces:
        text = rest + piece.replace(b"\n", b"")
        if b"&" in text:
            text = re.sub(rb"&#(13|10|x[dDaA]);", b"", text)
        if b" " in text or b"\r" in text or b"\t" in text:
            text = text.translate(None, b" \r\t")
        end = text.find(b"&", -5) if b"&" in text[-5:] else len(text)
        end -= end % 4
        try:
            if is_padded and end:
                raise binascii.Error("data follow the padding")
            data = binascii.a2b_base64(memoryview(text)[:end], strict_mode=True)
        except binascii.Error as error:
            raise ValueError(f"its base64 is invalid: {error}") from None
        rest, is_padded = text[end:], is_padded or text[end - 1 : end] == b"="
        yield data
    if rest:
        raise ValueError("its base64 ends within a group of four")


def has_known_size(field: Any) -> bool:
    """Tell whether programs agree on the length of a field's cells."""
    size = field.arraysize or ""
    return "*" not in size or ("x" not in size and field.datatype != "bit")


def _gather(data: bytes, places: np.ndarray, dtype: str) -> np.ndarray:
    """Return the big-endian numbers that begin at these bytes."""
    stored = np.dtype(f">{dtype}")
    every = np.ndarray(
        max(len(data) - stored.itemsize + 1, 0), stored, data, strides=(1,)
    )
    return every[places].astype(dtype, copy=False)


class Rows:
    """Where each field stands in a row. ``flags`` are BINARY2's bits for nulls."""

    def __init__(self, fields: Sequence[Any], flags: bool) -> None:
        self._fields, self._flags = fields, flags
        # A row is a chain of stretches of fixed length, each but the last followed by
        # a counted field: its length so far, and the size of that field's items.
        self._links: list[tuple[int, int]] = []
        #: Each field's stretch, its offset in that, and any fixed size in bytes.
        self._places: list[tuple[int, int, int | None]] = []
        offset = -(-len(fields) // 8) if flags else 0
        for field in fields:
            if "*" in (field.arraysize or ""):
                self._places.append((len(self._links), offset, None))
                self._links.append((offset, _SIZES[field.datatype]))
                offset = 0
                continue
            items = math.prod(map(int, (field.arraysize or "1").split("x")))
            size = (
                -(-items // 8)
                if field.datatype == "bit"
                else items * _SIZES[field.datatype]
            )
            self._places.append((len(self._links), offset, size))
            offset += size
        self._tail = offset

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
        bounds, at, links, tail = [0], 0, self._links, self._tail
        try:
            while True:
                for offset, size in links:
                    at += offset + 4 + size * _LENGTH(data, at + offset)[0]
                at += tail
                bounds.append(at)
        except struct.error:  # beyond the end
            return np.array(bounds[: -1 if bounds[-1] > len(data) else None])

    def columns(
        self, data: bytes, bounds: np.ndarray, wanted: list[int]
    ) -> list[Cells]:
        """Return the cells of the plain fields at these places."""
        starts, sizes = [bounds[:-1]], []
        for offset, item in self._links:
            sizes.append(
                item * _gather(data, starts[-1] + offset, "u4").astype(np.int64)
            )
            starts.append(starts[-1] + offset + 4 + sizes[-1])
        columns = []
        for place in wanted:
            field, (link, offset, size) = self._fields[place], self._places[place]
            first = starts[link] + offset
            if field.datatype in TEXTS:
                first = first + 4 if size is None else first
                last = first + (sizes[link] if size is None else size)
                columns.append(_texts(data, first, last, field, size))
                continue
            values, mask = _numbers(data, first, field)
            if self._flags:
                mask |= (
                    _gather(data, starts[0] + place // 8, "u1") & (128 >> place % 8) > 0
                )
            columns.append((values, mask))
        return columns


def _numbers(data: bytes, places: np.ndarray, field: Any) -> tuple[Any, np.ndarray]:
    if field.datatype == "boolean":
        letters = _gather(data, places, "u1")
        return np.isin(letters, list(b"Tt1")), ~np.isin(letters, list(b"Tt1Ff0"))
    values = _gather(data, places, NUMBERS[field.datatype])
    return (
        values,
        values != values if field.values.null is None else values == field.values.null,
    )


def _texts(data: bytes, first: Any, last: Any, field: Any, size: int | None) -> Cells:
    codec = "utf-8" if field.datatype == "char" else "utf-16-be"
    spans = zip(first.tolist(), last.tolist(), strict=True)
    texts = [data[start:end].decode(codec) for start, end in spans]
    if size is None:
        return np.fromiter(texts, object, len(texts)), np.zeros(len(texts), bool)
    cut = [text.partition("\0")[0] for text in texts]
    return np.array(cut, f"U{size // _SIZES[field.datatype]}"), np.zeros(len(cut), bool)
