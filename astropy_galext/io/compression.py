"""Tell gzip, bzip2 and xz by their first bytes, and undo them."""

import bz2
import gzip
import lzma
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from importlib import import_module
from typing import IO, Any

from ..extras import installed

_GZIP = b"\x1f\x8b"


def decompressor(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    """Return what opens a stream that begins so, or `None` if it is not compressed."""
    if start.startswith(_GZIP):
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


def blocks_of(raw: IO[bytes], size: int) -> Iterator[bytes]:
    """Yield a file's decompressed content, at most ``size`` bytes at a time."""
    start = raw.read(8)
    raw.seek(0)
    if start.startswith(_GZIP):
        yield from _first_member(raw, size)
    decompress = decompressor(start) or nullcontext
    with decompress(raw) as stream:
        yield from iter(partial(stream.read, size), b"")


def _first_member(raw: IO[bytes], size: int) -> Iterator[bytes]:
    """Inflate a gzip file up to any further member, in few and large steps.

    A gzip file object waits for the GIL many times in a block, which stalls a thread
    that reads ahead.
    """
    if installed("isal"):
        isal = import_module("isal.igzip_lib")
        member = isal.IgzipDecompressor(flag=isal.DECOMP_GZIP)
    else:
        member = zlib.decompressobj(wbits=31)
    while not member.eof:
        # zlib hands back what it has had no room for, and ISA-L holds on to it.
        packed = getattr(member, "unconsumed_tail", b"")
        is_hungry = not packed and getattr(member, "needs_input", True)
        if is_hungry:
            packed = raw.read(size)
        if block := member.decompress(packed, size):
            yield block
        elif is_hungry and not packed and not member.eof:
            raise EOFError("the compressed data end early")
    raw.seek(-len(member.unused_data), os.SEEK_CUR)
    while (byte := raw.read(1)) == b"\0":  # padding, as on tapes
        pass
    raw.seek(-len(byte), os.SEEK_CUR)
