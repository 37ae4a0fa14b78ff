"""Read CSV, TSV, ECSV and VizieR's text in batches."""

import re
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import cached_property
from io import BytesIO
from itertools import islice
from typing import TypeVar

from astropy.table import Table

from ...engine.driver import current_engine
from ..ahead import read_ahead
from ..base_reader import HEAD_ROWS, SERIALIZED, Reader, blamed_on
from ..source import Source
from .chunks import Chunk, chunks, decode, end_of_rows
from .dialect import Dialect
from .headings import require_distinct
from .parser import Parser

T = TypeVar("T")

# Each holds a chunk and its cells, so this bounds the memory.
_MOST_THREADS = 3
# VizieR ends each table with an empty line, and announces the next in its comments.
_NEXT_TABLE = re.compile(
    rb'\n[ \t;|,"]*\r?\n(?:"?#.*\n){0,40}?'
    rb'"?#(?:RESOURCE=|Table\b(?! \w)|Name:|Column\b(?! \w))'
)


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

    def __init__(self, source: Source, dialect: Dialect) -> None:
        super().__init__(source)
        self._dialect, self.header = dialect, dialect.empty_table()
        separator = {" ": "spaces", "\t": "tabs"}.get(
            dialect.delimiter, repr(dialect.delimiter)
        )
        self.format = "ECSV" if dialect.declared else f"text, separated by {separator}"
        self.is_numbered = dialect.is_numbered
        self.notices += dialect.notices
        self._skipped: Mapping[int, Counter[str]] = {}
        if dialect.is_numbered:
            self.format += ", with no line of column names"

    def skipped_lines(self) -> Counter[str]:
        """Count the lines that are no rows, above them and in the batches so far."""
        return sum(self._skipped.values(), +Counter(self._dialect.skipped))

    @cached_property
    def _first_lines(self) -> Chunk:
        with closing(self._data()) as pieces:
            chunk = next(pieces)
        lines = islice(BytesIO(chunk.data[: 1 << 21]), HEAD_ROWS)
        data = b"".join(lines)
        if len(data) < len(chunk.data):
            data = data[: end_of_rows(data)]
        return Chunk.of(data, chunk.first_line)

    def head(self, roles: Mapping[str, str]) -> Table:
        """Return the first rows of these columns, without any of the wrong length."""
        parser = Parser(
            self.source, self._dialect, self.header, list(roles), roles, forgiving=True
        )
        return parser.table(parser.parse(self._first_lines))

    def whole(self) -> Table:
        """Return the whole table. astropy rebuilds the objects that it has saved."""
        table = super().whole()  # in any case, as it names the line of any damage
        if SERIALIZED not in self.header.meta and not self._dialect.has_arrays:
            return table
        text = decode(b"".join(chunk.data for chunk in chunks(self.source)))[0]
        # astropy knows fewer words for no value, and drops a star named "#12".
        with suppress(ValueError), blamed_on(self.source):
            rebuilt = Table.read(text, format="ascii.ecsv")
            if len(rebuilt) == len(table):
                return rebuilt
        self.notices.append(
            f"astropy cannot rebuild the arrays and objects in {self.source.name}, so "
            "they stay the plain columns and text that it holds."
        )
        return table

    def _data(self) -> Generator[Chunk, None, None]:
        """Yield the chunks of rows."""
        dialect, previous = self._dialect, b"\n"
        for chunk in chunks(self.source):
            if chunk.first_line == 1:
                chunk = Chunk.of(chunk.data[dialect.offset :], dialect.first_line)
            if dialect.has_more_tables and (
                end := _NEXT_TABLE.search(previous + chunk.data)
            ):
                rows = chunk.data[: max(end.start() + 1 - len(previous), 0)]
                further = re.findall(
                    rb'\n"?#Name:\s*([^\s;,"]+)', chunk.data[len(rows) :]
                )
                self.left_out = dict.fromkeys(
                    (decode(name)[0] for name in further or [b"(unnamed)"]), False
                )
                yield Chunk.of(rows, chunk.first_line)
                return
            previous = chunk.data[-4096:]
            yield chunk

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        require_distinct(self.source, self._dialect.repeated, roles)
        parser = Parser(self.source, self._dialect, self.header, names, roles)
        self.notices, self._skipped = parser.notices, parser.skipped
        if parser.open:
            # A column's type must be known before its first batch, and only its last
            # cell can settle it.
            for chunk in self._data():
                parser.table(parser.parse(chunk))
        pieces = read_ahead(self._data()) if self.source.compressed else self._data()
        with closing(pieces):
            yield from map(parser.table, _map_ahead(parser.parse, pieces))
