"""Cut a text file into pieces of whole lines, as UTF-8 where the encoding is known."""

import codecs
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from ..base_reader import BATCH_BYTES
from ..compression import is_damage
from ..source import Source

# A quoted cell is taken to span no more lines than this.
_LINES_IN_A_CELL = 200
_LINE_BYTES = 1 << 16
# Damage loses what was inflated in the same call, so this is how well it is placed.
_STEP = 1 << 18
#: The most bytes in a line.
LINE_LIMIT = 4 << 20
# For each byte that is not UTF-8. Latin-1 fills the five places that are left empty.
_WINDOWS_1252 = {
    0xDC00 + i: bytes([i]).decode("cp1252", "ignore") or chr(i) for i in range(128, 256)
}


class Chunk(NamedTuple):
    """Whole lines of a file, the number of the first, and how many there are."""

    data: bytes
    first_line: int
    lines: int

    @classmethod
    def of(cls, data: bytes, first_line: int) -> "Chunk":
        """Return the chunk of these lines."""
        lines = count(data, b"\n")
        if data and not data.endswith(b"\n"):  # a file's last line may lack its ending
            lines += 1
        return cls(data, first_line, lines)


def count(data: bytes, character: bytes) -> int:
    """Count a byte, several times faster than `bytes.count`."""
    if character not in data:
        return 0
    octets, step = np.frombuffer(data, np.uint8), 1 << 18  # a step stays in the cache
    parts = (octets[start : start + step] for start in range(0, len(octets), step))
    return sum(int(np.count_nonzero(part == ord(character))) for part in parts)


def decode(data: bytes) -> tuple[str, bool]:
    """Return text, and whether its code page had to be guessed."""
    try:
        return data.decode(), False
    except UnicodeDecodeError:
        return data.decode(errors="surrogateescape").translate(_WINDOWS_1252), True


def end_of_rows(data: bytes) -> int:
    """Return the place after the last line ending that is not within quotes."""
    last = end = data.rfind(b"\n") + 1
    quotes = count(data, b'"') - data.count(b'"', end)
    for _ in range(_LINES_IN_A_CELL):
        if quotes % 2 == 0 or end == 0:
            return end or last
        start = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', start, end), start
    return last  # a stray quote, as in 5"


def _read(stream: Any) -> tuple[Any, Exception | None]:
    """Return a batch of bytes, with all that could be saved before any damage."""
    # Buffers of one size reuse each other's memory, so that the heap does not creep.
    data, total, damage = bytearray(BATCH_BYTES + _LINE_BYTES), 0, None
    with memoryview(data) as view:
        try:
            while total < BATCH_BYTES and (
                size := stream.readinto1(view[total : min(total + _STEP, BATCH_BYTES)])
            ):
                total += size
            # Ending with a line mostly saves cutting the chunk, which would copy it.
            tail = stream.readline(_LINE_BYTES)
            view[total : total + len(tail)] = tail
            total += len(tail)
        except Exception as error:
            if not is_damage(error):
                raise
            damage = error.with_traceback(None)  # which would keep the buffer in use
    del data[total:]
    return data, damage


def too_long(source: Source, line: int) -> ValueError:
    """Return the refusal of a line that no table has."""
    return source.error(f"this line is above the limit of {LINE_LIMIT >> 20} MB.", line)


def chunks(source: Source) -> Generator[Chunk, None, None]:
    """Yield a file's lines, each ending in LF or CRLF but perhaps for the last."""
    encoding = source.encoding
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    rest, line, old_mac = b"", 1, None
    with source.open() as stream:
        while True:
            data, damage = _read(stream)
            finished = len(data) < BATCH_BYTES
            source.note_progress()
            if decoder is not None:
                try:
                    data = decoder.decode(data, finished and damage is None).encode()
                except UnicodeDecodeError as error:
                    read = error.object[: error.start].decode(error.encoding, "replace")
                    raise source.error(
                        f"the text is truncated or is not {source.encoding} ({error}).",
                        line + read.count("\n"),
                    ) from None
            if old_mac is None:
                head = data[: 1 << 16]
                old_mac = head.count(b"\r") > 2 * head.count(b"\n")
            data = data.replace(b"\r", b"\n") if old_mac else data
            data = rest + data if rest else data
            if damage is not None:
                raise source.error(
                    f"the compressed file is truncated or damaged nearby ({damage}).",
                    line + count(data, b"\n"),
                )
            end = len(data) if finished else end_of_rows(data)
            data, rest = (data[:end], data[end:]) if end < len(data) else (data, b"")
            if len(rest) - rest.rfind(b"\n") > LINE_LIMIT:
                raise too_long(source, line + count(data + rest, b"\n"))
            if data:
                yield (chunk := Chunk.of(data, line))
                line += chunk.lines
            if finished:
                return
