"""Tell gzip, bzip2 and xz by their first bytes, and undo them ahead of their use."""

import bz2
import io
import lzma
import os
import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext
from functools import partial
from importlib import import_module
from itertools import count, islice
from typing import IO, Any, TypeVar

from ..extras import installed

_GZIP = b"\x1f\x8b"
# Tapes pad a file with zeros, and the Gaia Archive has sent a line end after one.
_PADDING = b"\0\r\n \t"
# The most bytes that are inflated for a buffered reader at a time.
_STEP = 1 << 18
# With only one, the two threads would each wait whenever the other is a little late.
_PIECES_AHEAD = 2

T = TypeVar("T")


def decompressor(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    """Return what opens a stream that begins so, or `None` if it is not compressed."""
    if start.startswith(_GZIP):
        return lambda raw: io.BufferedReader(_Gzip(raw))
    if start.startswith(b"BZh") and start[3:4].isdigit() and start[4:7] == b"1AY":
        return bz2.open
    return lzma.open if start.startswith(b"\xfd7zXZ") else None


def is_damage(error: Exception) -> bool:
    """Tell whether an error is a decompressor's, for a damaged or truncated file."""
    if installed("isal") and isinstance(error, import_module("isal.isal_zlib").error):
        return True
    # bz2 raises a bare OSError, which unlike the system's has no number.
    is_bzip2 = type(error) is OSError and error.errno is None
    return is_bzip2 or isinstance(error, EOFError | zlib.error | lzma.LZMAError)


def blocks_of(raw: IO[bytes], size: int) -> Iterator[bytes]:
    """Yield a file's decompressed content, at most ``size`` bytes at a time."""
    start = raw.read(8)
    raw.seek(0)
    # Few and large steps, as a thread that reads ahead waits for the GIL at each.
    opener: Any = _Gzip if start.startswith(_GZIP) else decompressor(start)
    with (opener or nullcontext)(raw) as stream:
        yield from iter(partial(stream.read, size), b"")


class _Gzip(io.RawIOBase):
    """The members of a gzip file in turn. `gzip.open` refuses a line end after them."""

    def __init__(self, raw: IO[bytes]) -> None:
        self._raw, self._place = raw, 0
        self._member = _new_member()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return self.readall()
        while not self._member.eof or self._start_next_member():
            member = self._member
            # zlib hands back what it has had no room for, and ISA-L holds on to it.
            packed = getattr(member, "unconsumed_tail", b"")
            is_hungry = not packed and getattr(member, "needs_input", True)
            if is_hungry:
                packed = self._raw.read(size)
            block: bytes = member.decompress(packed, size)
            if member.eof:
                self._raw.seek(-len(member.unused_data), os.SEEK_CUR)
            elif is_hungry and not (packed or block):
                raise EOFError("the compressed data end early")
            if block:
                self._place += len(block)
                return block
        return b""

    def readall(self) -> bytes:
        return b"".join(iter(partial(self.read, _STEP), b""))

    def readinto(self, buffer: Any) -> int:
        block = self.read(min(len(buffer), _STEP))
        buffer[: len(block)] = block
        return len(block)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        goal = offset + self._place * (whence == os.SEEK_CUR)
        if goal < self._place:
            self._place, self._member = self._raw.seek(0), _new_member()
        while self._place < goal and self.read(min(goal - self._place, _STEP)):
            pass
        return self._place

    def _start_next_member(self) -> bool:
        while padded := self._raw.read(4096):
            if rest := padded.lstrip(_PADDING):
                self._raw.seek(-len(rest), os.SEEK_CUR)
                self._member = _new_member()
                return True
        return False


def _new_member() -> Any:
    # ISA-L inflates some three times as fast, but has no wheels for some machines.
    if installed("isal"):
        isal = import_module("isal.igzip_lib")
        return isal.IgzipDecompressor(flag=isal.DECOMP_GZIP)
    return zlib.decompressobj(wbits=31)


def map_ahead(
    work: Callable[[Any], T], items: Iterator[Any], threads: int, ahead: int
) -> Generator[T, None, None]:
    """Yield the work on each item in order, while threads do that on the next few."""
    pool = ThreadPoolExecutor(threads)
    try:
        pending = deque(pool.submit(work, item) for item in islice(items, ahead))
        while pending:
            pending.extend(pool.submit(work, item) for item in islice(items, 1))
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def read_ahead(pieces: Generator[T, None, None]) -> Generator[T, None, None]:
    """Yield the same pieces, while a thread reads and inflates the next."""
    found = map_ahead(lambda _: next(pieces, None), count(), 1, _PIECES_AHEAD)
    with closing(pieces), closing(found):
        while (piece := next(found)) is not None:
            yield piece
