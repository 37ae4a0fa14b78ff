"""Turn the base64 text of a VOTable's STREAM into bytes, and back, piece by piece."""

import re
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType

import numpy as np

from ...extras import installed

#: The bytes that make a line of 76 characters.
LINE_BYTES = 57


def _codec() -> ModuleType:
    # The two have one interface, and pybase64 is several times as fast.
    return import_module("pybase64" if installed("pybase64") else "base64")


def _without_blanks(pieces: Iterator[bytes]) -> Iterator[bytes]:
    entity = b""
    for piece in pieces:
        if entity or b"&" in piece:  # some programs escape the ends of lines
            piece = re.sub(rb"&#(0*(13|10)|x0*[dDaA]);", b"", entity + piece)
            cut = piece.find(b"&", -8)  # an escape that the block has cut in two
            piece, entity = (piece, b"") if cut < 0 else (piece[:cut], piece[cut:])
        for blank in (b"\n", b"\r", b" ", b"\t"):
            piece = piece.replace(blank, b"")
        yield piece
    yield entity


def decoded(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Yield the bytes that pieces of base64, cut anywhere, stand for."""
    decode, rest, is_padded = _codec().b64decode, b"", False
    for piece in filter(None, _without_blanks(pieces)):
        if is_padded:
            raise ValueError("its base64 goes on after the padding")
        text = rest + piece
        end = len(text) - len(text) % 4
        try:
            octets = decode(memoryview(text)[:end], validate=True)
        except ValueError:
            raise ValueError(
                "its base64 has a character that cannot be there"
            ) from None
        rest, is_padded = text[end:], text.endswith(b"=", 0, end)
        yield octets
    if rest:
        raise ValueError("its base64 ends within a group of four")


def encoded(data: bytes | memoryview) -> bytes:
    """Return lines of base64. The last is shorter unless ``data`` fills it."""
    text, width = _codec().b64encode(data), LINE_BYTES * 4 // 3
    count = len(text) // width
    lines = np.full((count, width + 1), ord("\n"), np.uint8)
    lines[:, :-1] = np.frombuffer(text, np.uint8, count * width).reshape(count, width)
    last = text[count * width :]
    return lines.tobytes() + (last and last + b"\n")
