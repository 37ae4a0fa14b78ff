"""Turn chunks of delimited text into columns.

pyarrow, where it is installed, parses the chunks that are plain. Python's csv module
takes all others, and is the one that forgives, or names the line that it cannot.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from io import StringIO
from typing import Any

import numpy as np
from astropy.table import Table

from ...extras import installed
from ...tabular.cells import Cells, as_column, reader_of, text_array
from ...tabular.ids import unless_cut
from ...tabular.numbers import NULLS, CellError, ColumnError
from ...tabular.text import convert, unit_after, widen
from ..base_reader import tell_once
from ..source import Source
from .chunks import Chunk, count, decode
from .dialect import Dialect
from .header_search import RowPattern
from .lines import (
    COMMENTS,
    EMPTY,
    RULES,
    Line,
    is_rule,
    note_marked_row,
    note_totals,
    refuse_totals,
)

_DECLARED_KINDS = {"int": "int", "uin": "int", "flo": "float", "boo": "bool"}

_NULLS = [spelling for null in NULLS for spelling in (null, null.upper(), null.title())]
_NULLS += ["NaN", *(mark * n for mark in " -" for n in range(1, 32))]
# Whether these are gaps or text depends on the rest of their column.
_NULLS = [null for null in _NULLS if null not in {"*", "Na"}]
_COMMENT = re.compile(rb'^[ \t]*"?#', re.MULTILINE)


def _null_word(dialect: Dialect) -> str | None:
    """Return the word that means no value even in a column of text."""
    # Gaia's bulk files write null for numbers, and in their text columns too.
    for row in dialect.sample:
        for cell, kind in zip(row, dialect.declared.values(), strict=False):
            if cell == "null" and kind != "string":
                return "null"
    return "~" if dialect.is_simbad else None


def _narrowed(data: np.ndarray, declared: str) -> np.ndarray:
    """Return numbers in the type that ECSV declares, unless integers overflow it."""
    # Not every writer keeps to ECSV's types: "integer" is none of NumPy's.
    if declared[:3] != data.dtype.name[:3] or declared not in np.sctypeDict:
        return data
    narrow = data.astype(declared)
    return narrow if data.dtype.kind == "f" or (narrow == data).all() else data


class Parser:
    """Turns chunks into tables, widening the types of columns as cells demand.

    ``header`` has the columns' names and units, among them any that the user gave.
    A ``forgiving`` parser passes over rows of the wrong length, for a look at a file.
    """

    def __init__(
        self,
        source: Source,
        dialect: Dialect,
        header: Table,
        names: list[str],
        roles: Mapping[str, str],
        forgiving: bool = False,
    ) -> None:
        self.source, self.dialect = source, dialect
        self.notices = list(dialect.notices)
        #: The lines that are no rows, by each chunk's first line, as it may come twice.
        self.skipped: dict[int, Counter[str]] = {}
        places = {name: place for place, name in enumerate(header.colnames)}
        self.places = {name: places[name] for name in names}
        self._full_rows = [row for row in dialect.sample if len(row) == dialect.width]
        self.units = {name: header[name].unit for name in names}
        #: The columns whose kind only their cells can tell.
        self.open = set(names).difference(roles, dialect.declared)
        self.kinds = {name: self._first_kind(name, roles) for name in names}
        self.text_ids: set[str] = set()
        # A full row that starts with "#" is data if its first column is text.
        if dialect.declared:
            self.hash_is_data = next(iter(dialect.declared.values())) == "string"
        else:
            self.hash_is_data = self._sampled_kind(0) == "text"
        self.null_word = _null_word(dialect)
        self.fast = installed("pyarrow")
        self.forgiving = forgiving

    def _first_kind(self, name: str, roles: Mapping[str, str]) -> str:
        if name in self.open:
            return self._sampled_kind(self.places[name])
        declared = self.dialect.declared.get(name, "")
        if declared == "uint64" and name not in roles:
            return "id"  # integers if int64 holds them, or else text
        return roles.get(name) or _DECLARED_KINDS.get(declared[:3], "text")

    def _sampled_kind(self, place: int) -> str:
        column = [row[place] for row in self._full_rows]
        return widen("empty", column, self.dialect.decimal)

    def parse(self, chunk: Chunk) -> dict[str, Cells]:
        """Return a chunk's cells; safe in threads once the kinds are settled."""
        note_totals(self.notices, self.source, chunk.data)
        columns = self._parse_quickly(chunk) if self.fast else None
        return columns or self._parse_carefully(chunk)

    def table(self, columns: dict[str, Cells]) -> Table:
        """Return the table of a chunk's cells. Chunks have to come in order."""
        table = {}
        for name, (data, mask) in columns.items():
            if self.kinds[name] == "id" and data.dtype.kind in "UO":
                self.text_ids.add(name)
            elif name in self.text_ids:  # once text, always text
                data = np.where(False if mask is None else mask, "", data.astype(str))
            if data.dtype.kind in "UO":
                data = self._plain_text(data)
                mask = data == ""
            else:
                data = _narrowed(data, self.dialect.declared.get(name, ""))
            table[name] = as_column((data, mask), self.units[name])
        return Table(table, copy=False)

    def _plain_text(self, data: np.ndarray) -> np.ndarray:
        """Return text without its padding, and empty where it has no value."""
        # VizieR fills each cell with spaces to its column's width.
        if self.dialect.has_more_tables or self.dialect.is_padded:
            data = text_array([cell.strip() for cell in data.tolist()])
        if self.null_word is not None:
            data = np.where(data == self.null_word, "", data)
        return data

    def _convert(self, name: str, column: list[str]) -> Cells:
        decimal = self.dialect.decimal
        if name in self.open:
            self.kinds[name] = widen(self.kinds[name], column, decimal)
        converted = convert(column, self.kinds[name], decimal, self.units[name])
        self.units[name] = unit_after(column, self.kinds[name], self.units[name])
        return converted

    def _parse_quickly(self, chunk: Chunk) -> dict[str, Cells] | None:
        kinds = self.kinds | dict.fromkeys(self.text_ids.copy(), "text")
        kinds |= {name: "guessed int" for name in self.open if kinds[name] == "int"}
        by_place = {self.places[name]: kind for name, kind in kinds.items()}
        if (found := _parse_plain(chunk, self.dialect, by_place)) is None:
            return None
        columns = dict(zip(kinds, found, strict=True))
        for name in (name for name, kind in self.kinds.items() if kind == "id"):
            if kinds[name] == "id":
                columns[name] = unless_cut(columns[name])
                continue
            try:
                columns[name] = self._convert(name, columns[name][0].tolist())
            except CellError:
                return None
        return columns

    @cached_property
    def _pattern(self) -> RowPattern:
        dialect = self.dialect
        pattern = RowPattern.of(dialect.delimiter, dialect.width, dialect.sample)
        named = len(dialect.headings)  # without those after a trailing delimiter
        numeric = tuple(place for place in pattern.numeric if place < named)
        return RowPattern(dialect.delimiter, named, numeric)

    def _is_comment(self, row: Sequence[str]) -> bool:
        """Tell a comment, of however many words, from the row of a star named "#12"."""
        if not row or not row[0].lstrip().startswith("#"):
            return False
        return not (self.hash_is_data and self._pattern.fits(row))

    def _reason_to_skip(self, row: list[str]) -> str | None:
        dialect = self.dialect
        # In ECSV, a full row of empty cells is a row of missing values.
        if dialect.declared and len(row) == len(dialect.headings):
            return COMMENTS if self._is_comment(row) else None
        if not "".join(row).strip(" \t\x1a"):
            return EMPTY
        if self._is_comment(row):
            return COMMENTS
        # Dashes in each cell are a row of gaps. A spreadsheet pads SIMBAD's rule with
        # empty cells, and STILTS closes its "tst" with [EOD].
        is_alone = len(row) == 1 or (dialect.is_simbad and "=" in row[0])
        is_end = is_rule("".join(row)) or row[0].strip() == "[EOD]"
        return RULES if is_alone and is_end else None

    def _rows(self, text: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
        named, skipped = len(self.dialect.headings), Counter[str]()
        for line, row in self._split(text, first_line):
            if reason := self._reason_to_skip(row):
                is_blank = reason == EMPTY and len(row) < 2
                skipped[reason] += not is_blank
            elif len(row) >= named and not "".join(row[named:]).strip():
                if not self.dialect.declared:
                    note_marked_row(self.notices, self.source, row[0], line)
                yield line, row
            elif not self.forgiving:
                raise self.source.error(self._wrong_length(len(row), named), line)
        self.skipped[first_line] = skipped

    def _rows_between_dittos(self, lines: Sequence[str]) -> list[list[str]]:
        """Return the rows that two ditto marks have joined, as if by quoting."""
        dialect, pattern = self.dialect, self._pattern
        if dialect.declared or not pattern.numeric:
            return []
        mark = dialect.delimiter.strip(" ") or None
        rows = [line.rstrip("\r\n").split(mark) for line in lines]
        are_rows = all(len(row) == dialect.width and pattern.fits(row) for row in rows)
        return rows if are_rows else []

    def _split(self, text: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
        """Yield the cells of each row or other line, with its first line's number."""
        dialect, line = self.dialect, first_line
        is_spaced = dialect.delimiter == " " and not dialect.declared
        written = StringIO(text, newline="").readlines()

        def lines() -> Iterator[str]:
            for number, each in enumerate(written, first_line):
                # A comment's lone quote would swallow the rows that follow.
                begins_row = number == line
                if begins_row and '"' in each and each.lstrip().startswith("#"):
                    row = Line(each.rstrip(), number, 0, 0).cells(dialect.delimiter)
                    if self._is_comment(row):
                        yield "#\n"
                        continue
                yield each.replace("\t", " ").strip() + "\n" if is_spaced else each

        reader = csv.reader(
            lines(),
            delimiter=dialect.delimiter,
            skipinitialspace=dialect.delimiter == " " or dialect.is_padded,
            quoting=csv.QUOTE_NONE if dialect.is_vizier else csv.QUOTE_MINIMAL,
            strict=True,
        )
        try:
            for row in reader:
                start, line = line, first_line + reader.line_num
                spanned = written[start - first_line : line - first_line]
                rows = self._rows_between_dittos(spanned) if spanned[1:] else []
                yield from enumerate(rows or [row], start)
        except csv.Error as error:
            limit = csv.field_size_limit()
            if sum(map(len, written[line - first_line : reader.line_num])) > limit:
                raise self.source.error(
                    f"a cell is above the limit of {limit:,} characters, or a quote "
                    "is never closed.",
                    line,
                ) from None
            raise self.source.error(
                f"the file is truncated, or a quote is out of place ({error}).", line
            ) from None

    def _wrong_length(self, found: int, expected: int) -> str:
        cause = "If it is no star, delete it. If it is the last, is the file truncated?"
        if found > expected:
            cause = f"Is a {self.dialect.delimiter!r} unquoted, or a decimal mark?"
        others = "the usual row" if self.dialect.is_numbered else "the header"
        return f"this row has {found} cells, but {others} has {expected}. {cause}"

    def _parse_carefully(self, chunk: Chunk) -> dict[str, Cells]:
        text, guessed = decode(chunk.data)
        lines, columns = [], {name: list[str]() for name in self.places}
        for line, row in self._rows(text, chunk.first_line):
            lines.append(line)
            for name, place in self.places.items():
                columns[name].append(row[place])
        converted = {}
        for name, column in columns.items():
            try:
                converted[name] = self._convert(name, column)
            except CellError as error:
                raise self.source.error(
                    f"column {name!r} {error}.", lines[error.index], ColumnError
                ) from None
            if self.kinds[name] == "id" and converted[name][0].dtype.kind != "i":
                refuse_totals(self.source, name, column, lines)
            if guessed and self.kinds[name] == "text" and not "".join(column).isascii():
                tell_once(
                    self.notices,
                    f"{self.source.name} is not UTF-8, so the text of column {name!r} "
                    "was read as Windows-1252. If its letters are wrong, give the "
                    "encoding.",
                )
        return converted


def _read(data: bytes, dialect: Dialect, kinds: Mapping[int, str], quoted: bool) -> Any:
    import pyarrow as pa
    from pyarrow import csv

    types = {
        **dict.fromkeys(("id", "int"), pa.int64()),
        **dict.fromkeys(("text", "guessed int"), pa.string()),
        "bool": pa.bool_(),
        "empty": pa.null(),
    }
    names = list(map(str, range(dialect.width)))
    wanted = {str(place): types.get(k, pa.float64()) for place, k in kinds.items()}
    return csv.read_csv(
        pa.BufferReader(data),
        # Whole chunks are shared out among threads instead, which wastes less.
        csv.ReadOptions(column_names=names, use_threads=False),
        csv.ParseOptions(delimiter=dialect.delimiter, quote_char=quoted and '"'),
        csv.ConvertOptions(
            include_columns=list(wanted),
            column_types=wanted,
            null_values=_NULLS,
            true_values=["true", "True", "TRUE"],
            false_values=["false", "False", "FALSE"],
            decimal_point=dialect.decimal,
        ),
    )


def _cells(array: Any, kind: str) -> Cells:
    import pyarrow as pa

    if kind == "empty":
        array = array.cast(pa.float64())
    elif kind == "guessed int":
        from pyarrow import compute

        text = compute.utf8_trim_whitespace(array)
        if compute.any(compute.match_substring_regex(text, "^([+-]?0.|-0)")).as_py():
            raise pa.ArrowInvalid("007 is a name, which pyarrow would take for 7")
        is_gap = compute.is_in(text, pa.array(_NULLS))
        array = compute.if_else(is_gap, None, text).cast(pa.int64())
    data, mask = reader_of(array)(slice(None))
    return np.require(data, requirements="W"), data == "" if kind == "text" else mask


def _parse_plain(
    chunk: Chunk, dialect: Dialect, kinds: Mapping[int, str]
) -> list[Cells] | None:
    """Return the columns at these places, if each line is one clean row."""
    import pyarrow as pa

    data = chunk.data
    quotes = 0 if dialect.is_vizier else count(data, b'"')
    has_comments = b"#" in data and _COMMENT.search(data)
    has_padding = (
        b"  " in data if dialect.delimiter == " " else dialect.is_padded and quotes
    )
    if has_comments or has_padding or quotes % 2 or "asterisks" in kinds.values():
        return None
    try:
        table = _read(data, dialect, kinds, quotes > 0)
        columns = list(map(_cells, table.columns, kinds.values()))
    except pa.ArrowInvalid:
        return None
    masks = [mask for _, mask in columns if mask is not None]
    has_empty_rows = len(masks) == len(columns) and np.logical_and.reduce(masks).any()
    return None if has_empty_rows or table.num_rows != chunk.lines else columns
