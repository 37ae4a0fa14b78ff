"""Decode BINARY and BINARY2 rows, many at a time."""

import math
import re
import string
import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...catalog.tables.cells import Cells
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
_ALPHABET = (
    string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/="
).encode()
_SEXTETS = bytes(_ALPHABET.find(code) % 256 for code in range(256))
_PADDING = b"=".translate(_SEXTETS)
_GROUPS_IN_CACHE = 1 << 16
_LENGTH = struct.Struct(">I").unpack_from


def _from_sextets(sextets: bytes, groups: int) -> bytes:
    """Return three bytes for each four sextets, at a third of binascii's cost."""
    octets = np.empty((groups, 3), np.uint8)
    for start in range(0, groups, _GROUPS_IN_CACHE):
        count = min(_GROUPS_IN_CACHE, groups - start)
        four = np.frombuffer(sextets, "<u4", count, 4 * start)
        if np.bitwise_or.reduce(four) & 0xC0C0C0C0:
            raise ValueError("its base64 has a character that cannot be there")
        part = octets[start : start + count]
        part[:, 0] = four << 2 | four >> 12 & 3
        part[:, 1] = four >> 4 & 0xF0 | four >> 18 & 15
        part[:, 2] = four >> 10 & 0xC0 | four >> 24
    return octets.tobytes()


def decoded(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Yield the bytes that pieces of base64 stand for."""
    rest, entity = b"", b""
    for piece in pieces:
        if entity or b"&" in piece:  # some programs escape the ends of lines
            piece = re.sub(rb"&#(13|10|x[dDaA]);", b"", entity + piece)
            cut = piece.find(b"&", -5) % (len(piece) + 1)
            piece, entity = piece[:cut], piece[cut:]
        sextets = rest + piece.translate(_SEXTETS, b" \t\r\n")
        groups = max(len(sextets) - 1, 0) // 4  # the last one may be padded
        rest = sextets[4 * groups :]
        yield _from_sextets(sextets, groups)
    last = rest.removesuffix(_PADDING).removesuffix(_PADDING)
    if entity or len(rest) % 4:
        raise ValueError("its base64 ends within a group of four")
    if rest:
        yield _from_sextets(last.ljust(4, b"\0"), 1)[: len(last) - 1]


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
        bounds, at, tail, length = [0], 0, self._tail, _LENGTH
        links, append = (
            [(offset, offset + 4, size) for offset, size in self._links],
            bounds.append,
        )
        try:
            while True:
                for offset, step, size in links:
                    at += step + size * length(data, at + offset)[0]
                at += tail
                append(at)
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
