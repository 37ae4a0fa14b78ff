"""Read CSV, TSV, ECSV and VizieR's text in batches."""

import re
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from typing import TypeVar

from astropy.table import Table

from ...config import current_engine
from ..base_reader import SERIALIZED, Reader, blamed_on
from ..source import Source
from .chunks import Chunk, chunks, decode
from .dialect import sniff
from .parser import Parser

T = TypeVar("T")

# Each holds a chunk and its cells, so this bounds the memory.
_MOST_THREADS = 3
# VizieR ends each table with an empty line, and starts the next with a comment.
_NEXT_TABLE = re.compile(rb"\n[ \t;|,]*\r?\n#")


def _map_ahead(work: Callable[[Chunk], T], pieces: Iterator[Chunk]) -> Iterator[T]:
    """Yield the work on each chunk in order, while threads do that on the next few."""
    threads = min(current_engine().threads, _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        pending = deque(pool.submit(work, chunk) for chunk in islice(pieces, threads))
        while pending:
            pending.extend(pool.submit(work, chunk) for chunk in islice(pieces, 1))
            yield pending.popleft().result()


class TextReader(Reader):
    """A delimited text table."""

    def __init__(self, source: Source, hints: Collection[str] = ()) -> None:
        super().__init__(source)
        with closing(chunks(source)) as pieces:
            self._dialect = sniff(source, next(pieces, Chunk.of(b"", 1)).data, hints)
        self.header = self._dialect.header

    def whole(self) -> Table:
        """Return the whole table. astropy rebuilds the objects that it has saved."""
        table = super().whole()  # in any case, as it names the line of any damage
        if SERIALIZED not in self.header.meta and not self._dialect.has_arrays:
            return table
        text = decode(b"".join(chunk.data for chunk in chunks(self.source)))[0]
        with blamed_on(self.source):
            return Table.read(text, format="ascii.ecsv")

    def _data(self) -> Iterator[Chunk]:
        """Yield the chunks of rows."""
        dialect, previous = self._dialect, b"\n"
        for chunk in chunks(self.source):
            if chunk.first_line == 1:
                chunk = Chunk.of(chunk.data[dialect.offset :], dialect.first_line)
            if dialect.is_vizier and (end := _NEXT_TABLE.search(previous + chunk.data)):
                rows = chunk.data[: max(end.start() + 1 - len(previous), 0)]
                yield Chunk.of(rows, chunk.first_line)
                return
            previous = chunk.data[-4096:]
            yield chunk

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        if unclear := [
            name
            for name in roles
            if name in self._dialect.repeated and roles[name] != "id"
        ]:
            raise self.source.error(
                f"several columns are named {unclear[0]!r}. Rename all but one."
            )
        parser = Parser(self.source, self._dialect, names, roles)
        self.notices = parser.notices
        if parser.open:
            # A column's type must be known before its first batch, and only its last
            # cell can settle it.
            for chunk in self._data():
                parser.table(parser.parse(chunk))
        yield from map(parser.table, _map_ahead(parser.parse, self._data()))
