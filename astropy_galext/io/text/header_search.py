"""Find which line of a text table names its columns, and with which delimiter."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

from ...catalog.columns.survey_names import has_positions
from .cells import is_number
from .headings import is_unit_line, name_and_unit
from .lines import COMPARED_ROWS, FirstLines, Line, Row

_DELIMITERS = (",", ";", "\t", "|", " ")
# Rows such as "1,5;2,5" split evenly at their decimal commas too.
_DELIMITERS_OF_NUMBERS = (";", "\t", "|", ",", " ")
_SEARCHED_LINES = 40


class Header(NamedTuple):
    """The line of column names, and the lines below it."""

    line: Line
    delimiter: str
    below: tuple[Line, ...]
    #: Whether the names stand in a comment, whose mark ``line`` has lost.
    is_comment: bool = False


@dataclass(frozen=True)
class _Candidate:
    """A line that may be the header, and the evidence for that."""

    header: Header
    #: The lines to compare it with.
    rows: Sequence[Line]
    #: Column names that the user has given, in lower case.
    hints: frozenset[str]
    #: `Line.cells`, with one cache for all candidates, as they share their rows.
    split: Callable[[Line, str], Row]

    @cached_property
    def names(self) -> list[str]:
        cells = self.split(self.header.line, self.header.delimiter)
        return [name_and_unit(cell)[0] for cell in cells]

    @cached_property
    def has_wanted_names(self) -> bool:
        """Whether it names ra and dec, or among others a column that the user did."""
        if has_positions(self.names):
            return True
        lowered = map(str.lower, self.names)
        return len(self.names) > 1 and not self.hints.isdisjoint(lowered)

    @property
    def has_survey_names(self) -> bool:
        """Whether it names a position in any other way that is known."""
        return has_positions(self.names, True)

    @property
    def looks_like_names(self) -> bool:
        """Whether it has no number, and text in several cells and in most."""
        filled = [name for name in self.names if name]
        if len(filled) < 2 or 2 * len(filled) <= len(self.names):
            return False
        return not any(map(is_number, filled))

    @property
    def fits_rows(self) -> bool:
        """Whether the usual row below has as many cells."""
        if not self.rows:  # a query that found nothing
            return True
        rows = [self.split(row, self.header.delimiter) for row in self.rows]
        width = len(self.names)
        usual_width = Counter(map(len, rows)).most_common(1)[0][0]
        if usual_width > width:  # the rows alone may end in a delimiter
            return not any(any(row[width:]) for row in rows)
        return usual_width == width

    @property
    def is_spaced(self) -> bool:
        return self.header.delimiter == " "


def find_header(first: FirstLines, hints: Collection[str]) -> Header | None:
    """Return the likeliest header. ``hints`` are column names that the user gave."""
    lowered = frozenset(hint.lower() for hint in hints)
    split = cache(Line.cells)
    candidates = [
        _Candidate(header, rows[:COMPARED_ROWS], lowered, split)
        for header, rows in _possible_headers(first)
    ]
    # Any sentence splits at spaces, so that delimiter comes last.
    ranked = sorted(candidates, key=lambda candidate: candidate.is_spaced)
    best = next(_by_evidence(ranked), None)
    return None if best is None else best.header


def _by_evidence(candidates: Sequence[_Candidate]) -> Iterator[_Candidate]:
    """Yield the candidates that may be the header, the most convincing first."""
    delimited = [c for c in candidates if not c.is_spaced]
    # A title such as "My stars, by ra and dec" has the names, but does not fit.
    yield from (c for c in candidates if c.has_wanted_names and c.fits_rows)
    # A damaged file may have no row that fits, and its error should name that row.
    yield from (c for c in delimited if c.has_wanted_names)
    # A title with as many cells can stand above a header such as "GLON,GLAT,dist".
    yield from (c for c in delimited if c.has_survey_names and c.fits_rows)
    # A simulation's table, of x, y and z, has no name that we know.
    yield from (c for c in candidates if c.looks_like_names and c.fits_rows)
    # Rows of fixed width split unevenly where a cell is blank or holds a space.
    yield from (c for c in candidates if c.has_wanted_names)


def _possible_headers(first: FirstLines) -> Iterator[tuple[Header, Sequence[Line]]]:
    """Yield the first lines, then the closing comment, each with its rows."""
    for place, line in enumerate(first.body[:_SEARCHED_LINES]):
        below = first.body[place + 1 :]
        for delimiter in _DELIMITERS:
            yield Header(line, delimiter, below), below
    if first.comments:
        for delimiter in _DELIMITERS:
            yield _commented_header(first, delimiter), first.body


def _commented_header(first: FirstLines, delimiter: str) -> Header:
    """Return the last comment as a header, or the one before if the last has units."""
    last = first.comments[-1].uncommented()
    if len(first.comments) > 1:
        # OGLE's tables have "# L B DIST" above "# (deg) (deg) (pc)".
        names, units = first.comments[-2].uncommented(), last.cells(delimiter)
        if len(names.cells(delimiter)) == len(units) and is_unit_line(units):
            return Header(names, delimiter, (last, *first.body), is_comment=True)
    return Header(last, delimiter, first.body, is_comment=True)


def delimiter_of_numbers(lines: Sequence[Line]) -> str | None:
    """Return the delimiter that makes even rows, with numbers in them, of all lines."""
    for delimiter in _DELIMITERS_OF_NUMBERS:
        rows = [line.cells(delimiter) for line in lines[:COMPARED_ROWS]]
        widths = {len(row) for row in rows}
        if len(widths) != 1:
            continue
        numbers = [cell for cell in rows[0] if is_number(cell)]
        if len(numbers) > 1:
            return delimiter
    return None
