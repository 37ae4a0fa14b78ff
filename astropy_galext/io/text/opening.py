"""Tell the kinds of table in text apart."""

from collections.abc import Collection
from contextlib import closing

from ..base_reader import Reader
from ..source import Source
from .chunks import Chunk, chunks, decode
from .dialect import sniff
from .fixed_width import is_aligned, open_described, open_ruled
from .reader import TextReader

_START_BYTES = 1 << 20


def open_text(source: Source, hints: Collection[str], start_only: bool) -> Reader:
    """Return the reader of a text file. ``hints`` are names of its columns."""
    with closing(chunks(source)) as pieces:
        start = bytes(next(pieces, Chunk.of(b"", 1)).data)
    sample = (
        start[: start.rfind(b"\n", 0, _START_BYTES) + 1]
        if start[_START_BYTES:]
        else start
    )

    def whole(offset: int = 0) -> str:
        if start_only:
            return decode(sample[offset:])[0]
        source.require_small()
        return decode(b"".join(chunk.data for chunk in chunks(source))[offset:])[0]

    if (described := open_described(source, start, whole)) is not None:
        return described
    dialect = sniff(source, start, hints)
    if (
        dialect.ruled
        and is_aligned(dialect, decode(sample[dialect.offset :])[0])
        and is_aligned(dialect, rows := whole(dialect.offset))
    ):
        return open_ruled(source, dialect, rows)
    if len(dialect.ruled) == 3 and len(dialect.ruled[1].split()) != dialect.width:
        line = dialect.first_line - 2
        raise source.error("these units cannot be matched to the columns above.", line)
    return TextReader(source, dialect)
