"""Tell the kinds of text table apart, and read those with delimiters in batches."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterator, Mapping
from contextlib import closing, suppress
from functools import cached_property, partial
from io import BytesIO
from itertools import islice

from astropy.table import Table

from ...engine.driver import current_engine
from ...notices import option
from ..base_reader import HEAD_ROWS, SERIALIZED, Reader, blamed_on
from ..compression import map_ahead, read_ahead
from ..source import Source
from . import cds, ipac
from .chunks import Chunk, chunks, decode, end_of_rows
from .dialect import Dialect, sniff, unmatched_units
from .fixed_width import is_aligned, open_ruled
from .parser import Parser

# Each holds a chunk and its cells, so this bounds the memory.
_MOST_THREADS = 3
# VizieR ends each table with an empty line, and announces the next in its comments.
_NEXT_TABLE = re.compile(
    rb'\n[ \t;|,"]*\r?\n(?:"?#.*\n){0,40}?'
    rb'"?#(?:RESOURCE=|Table\b(?! \w)|Name:|Column\b(?! \w))'
)
_TABLE_NAME = re.compile(rb'\n"?#Name:\s*([^\s;,"]+)')

_START_BYTES = 1 << 20
# A shell makes these two hard to type.
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


class TextReader(Reader):
    """A delimited text table."""

    def __init__(self, source: Source, dialect: Dialect) -> None:
        super().__init__(source)
        self._dialect, mark = dialect, dialect.delimiter
        columns = [heading.empty_column() for heading in dialect.headings]
        self.header = Table(columns, meta=dict(dialect.meta))
        separator = {" ": "spaces", "\t": "tabs"}.get(mark, repr(mark))
        self.format = "ECSV" if dialect.declared else f"text, separated by {separator}"
        self.is_numbered, self.repeated = dialect.is_numbered, dialect.repeated
        self.notices += dialect.notices
        self._skipped_by_chunk: Mapping[int, Counter[str]] = {}
        if dialect.is_numbered:
            self.format += ", with no line of column names"

    def skipped_lines(self) -> Counter[str]:
        """Count the lines that are no rows, above them and in the batches so far."""
        return sum(self._skipped_by_chunk.values(), +Counter(self._dialect.skipped))

    @cached_property
    def _first_lines(self) -> Chunk:
        with closing(self._data()) as pieces:
            chunk = next(pieces)
        data = b"".join(islice(BytesIO(chunk.data[: 1 << 21]), HEAD_ROWS))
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
            end = dialect.has_more_tables and _NEXT_TABLE.search(previous + chunk.data)
            if end:
                rows = chunk.data[: max(end.start() + 1 - len(previous), 0)]
                further = _TABLE_NAME.findall(chunk.data, len(rows)) or [b"(unnamed)"]
                self.left_out = {decode(name)[0]: False for name in further}
                yield Chunk.of(rows, chunk.first_line)
                return
            previous = chunk.data[-4096:]
            yield chunk

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        parser = Parser(self.source, self._dialect, self.header, names, roles)
        self.notices, self._skipped_by_chunk = parser.notices, parser.skipped
        if parser.open:
            # A column's type must be known before its first batch, and only its last
            # cell can settle it.
            for chunk in self._data():
                parser.table(parser.parse(chunk))
        pieces = read_ahead(self._data()) if self.source.compressed else self._data()
        threads = min(current_engine().threads, _MOST_THREADS)
        with closing(pieces):
            parsed = map_ahead(parser.parse, pieces, threads, ahead=threads)
            yield from map(parser.table, parsed)


def needless_delimiter(name: object, what: str) -> ValueError:
    """Return the refusal of a delimiter for a format that has none."""
    return ValueError(
        f"{option('delimiter')} is for CSV and its relatives, but {name} is {what}."
    )


def _checked(delimiter: object) -> str:
    """Return the character that the user means."""
    mark = _DELIMITER_NAMES.get(delimiter, delimiter) if type(delimiter) is str else ""
    is_one = len(mark) == 1 and mark.isascii()
    if not is_one or mark.isalnum() or mark in '"#.+-\r\n\0':
        raise ValueError(
            f"{option('delimiter')} must be 'tab', 'space' or one character such as "
            f"';' that is no part of a number, a quote or a comment, got {delimiter!r}."
        )
    return mark


def _described(
    source: Source, head: str, is_whole: bool
) -> tuple[str, Callable[[str], Reader]] | None:
    """Return the name of a format that places its columns, and what opens its text."""
    if head.lstrip("# ").startswith("%ECSV"):  # whatever a ReadMe or a cell may say
        return None
    cds.refuse_screen_view(source, head)
    if ipac.is_ipac(head):
        return "an IPAC table", partial(ipac.open_ipac, source)
    if cds.is_machine_readable(head):
        return "a machine-readable table", partial(cds.open_machine_readable, source)
    if opener := cds.opener_by_readme(source, is_whole):
        return "a CDS table, whose ReadMe places its columns", opener
    return None


def open_text(
    source: Source, hints: Collection[str], start_only: bool, delimiter: str | None
) -> Reader:
    """Return the reader of a text file. ``hints`` are names of its columns."""
    delimiter = None if delimiter is None else _checked(delimiter)
    with closing(chunks(source)) as pieces:
        start = bytes(next(pieces, Chunk.of(b"", 1)).data)
    is_long = len(start) > _START_BYTES
    sample = start[: start.rfind(b"\n", 0, _START_BYTES) + 1] if is_long else start

    def whole(offset: int = 0) -> str:
        if start_only:
            return decode(sample[offset:])[0]
        source.require_small()
        return decode(b"".join(chunk.data for chunk in chunks(source))[offset:])[0]

    if described := _described(source, decode(sample)[0], is_whole=not start_only):
        what, opener = described
        if delimiter is not None:
            raise needless_delimiter(source.name, what)
        return opener(whole())
    dialect = sniff(source, start, hints, delimiter)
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
