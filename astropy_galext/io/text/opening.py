"""Tell the kinds of table in text apart."""

from collections.abc import Collection
from contextlib import closing

from ..base_reader import Reader
from ..source import Source
from .chunks import Chunk, chunks, decode
from .fixed_width import is_aligned, open_described, open_ruled
from .reader import TextReader
from .sniffing import sniff, unmatched_units

_START_BYTES = 1 << 20


def _sample_of(start: bytes) -> bytes:
    """Cut a long start of a file to its first whole lines."""
    if len(start) <= _START_BYTES:
        return start
    return start[: start.rfind(b"\n", 0, _START_BYTES) + 1]


def open_text(source: Source, hints: Collection[str], start_only: bool) -> Reader:
    """Return the reader of a text file. ``hints`` are names of its columns."""
    with closing(chunks(source)) as pieces:
        start = bytes(next(pieces, Chunk.of(b"", 1)).data)
    sample = _sample_of(start)

    def whole(offset: int = 0) -> str:
        if start_only:
            return decode(sample[offset:])[0]
        source.require_small()
        return decode(b"".join(chunk.data for chunk in chunks(source))[offset:])[0]

    if (described := open_described(source, start, whole)) is not None:
        return described
    dialect = sniff(source, start, hints)
    ruling = dialect.ruling
    if ruling is None:
        return TextReader(source, dialect)
    # The sample goes first, so that a large file of other rows is never held whole.
    if is_aligned(ruling, decode(sample[dialect.offset :])[0]):
        rows = whole(dialect.offset)
        if is_aligned(ruling, rows):
            return open_ruled(source, dialect, ruling, rows)
    # Without fixed widths, only their number can match units to names.
    if ruling.units is not None and len(ruling.units.split()) != dialect.width:
        raise unmatched_units(source, dialect.first_line - 2)
    return TextReader(source, dialect)
