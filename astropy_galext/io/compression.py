"""Tell gzip, bzip2 and xz by their first bytes, and undo them."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import IO, Any

from ..extras import installed


def decompressor(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    """Return what opens a stream that begins so, or `None` if it is not compressed."""
    if start.startswith(b"\x1f\x8b"):
        # ISA-L inflates some three times as fast, but has no wheels for some machines.
        return import_module("isal.igzip").open if installed("isal") else gzip.open
    if start.startswith(b"BZh") and start[3:4].isdigit() and start[4:7] == b"1AY":
        return bz2.open
    return lzma.open if start.startswith(b"\xfd7zXZ") else None


def damage_errors() -> tuple[type[Exception], ...]:
    """Return what the decompressors raise for a damaged or truncated file."""
    errors = (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError)
    if installed("isal"):
        return (*errors, import_module("isal.isal_zlib").error)
    return errors


def inflate_with_zlib(raw: IO[bytes], size: int) -> Iterator[bytes]:
    """Yield a gzip stream's content, at most ``size`` bytes at a time.

    The gzip module takes the GIL back every few kilobytes, which would stall a thread
    that reads ahead.
    """
    inflate, pending = zlib.decompressobj(31), b""
    while pending := pending or raw.read(size // 2):
        if inflate.eof:  # a further member, or padding
            if not (pending := pending.lstrip(b"\0")):
                continue
            inflate = zlib.decompressobj(31)
        yield inflate.decompress(pending, size)
        pending = inflate.unused_data if inflate.eof else inflate.unconsumed_tail
    if not inflate.eof:
        raise EOFError("the compressed data end early")
