"""Find which line of a text table names its columns, and with which delimiter."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

from ...catalog.columns.quantities import role_of
from ...catalog.columns.survey_names import has_positions
from .headings import is_unit_line, name_and_unit
from .lines import COMPARED_ROWS, FirstLines, Line, Row
from .row_pattern import RowPattern, find_pattern, is_value

_SEARCHED_LINES = 40
_PROSE = frozenset({"and", "are", "for", "from", "of", "the", "with"})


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
    def pattern(self) -> RowPattern:
        """What the lines below look like, if they have as many cells."""
        delimiter = self.header.delimiter
        rows = (self.split(row, delimiter) for row in self.rows)
        return RowPattern.of(delimiter, len(self.names), rows)

    @cached_property
    def telling_names(self) -> list[str]:
        """The names, or in a line that looks like the rows those above numbers."""
        if not any(map(is_value, self.names)) or not self.pattern.is_row(
            self.header.line
        ):
            return self.names
        # A row of Hipparcos has the flags L and B, but "ra,dec,2019,2020" is a header.
        return [self.names[place] for place in self.pattern.numeric]

    @cached_property
    def has_wanted_names(self) -> bool:
        """Whether it names ra and dec, or among others a column that the user did."""

        def is_wanted(names: Sequence[str]) -> bool:
            is_hinted = not self.hints.isdisjoint(map(str.lower, names))
            return has_positions(names) or (len(self.names) > 1 and is_hinted)

        return is_wanted(self.names) and is_wanted(self.telling_names)

    @property
    def has_survey_names(self) -> bool:
        """Whether it names a position in any other way that is known."""
        return has_positions(self.names, True) and has_positions(
            self.telling_names, True
        )

    @property
    def looks_like_names(self) -> bool:
        """Whether it has text in several cells, and words above the rows' numbers."""
        filled = [name for name in self.names if name]
        if len(filled) < 2 or self.header.line.is_rule() or is_unit_line(tuple(filled)):
            return False
        # ATNF names only every third column, and an unused one may be named "2020".
        above = [self.names[place] for place in self.pattern.numeric]
        if sum(map(bool, above)) > 1:
            return not self.pattern.fits(self.names)
        return 2 * len(filled) > len(self.names) and not any(map(is_value, filled))

    @property
    def is_prose(self) -> bool:
        """Whether it is a sentence: "ra and dec of stars" may well fit five columns."""
        return self.is_spaced and not _PROSE.isdisjoint(self.names)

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


def find_header(
    first: FirstLines, hints: Collection[str], delimiters: Sequence[str]
) -> Header | None:
    """Return the likeliest header. ``hints`` are column names that the user gave."""
    lowered = frozenset(hint.lower() for hint in hints)
    split = cache(Line.cells)

    def candidates(headers: Iterator[Header]) -> list[_Candidate]:
        return [
            _Candidate(header, header.below[:COMPARED_ROWS], lowered, split)
            for header in headers
        ]

    in_body = candidates(_body_headers(first, delimiters))
    in_comments = _plausible(candidates(_comment_headers(first, delimiters)), first)
    # Any sentence splits at spaces, so that delimiter comes last.
    ranked = sorted([*in_body, *in_comments], key=lambda each: each.is_spaced)
    ranked = [each for each in ranked if not each.is_prose]
    best = next(_by_evidence(ranked, first, delimiters), None)
    return None if best is None else best.header


def _by_evidence(
    candidates: Sequence[_Candidate], first: FirstLines, delimiters: Sequence[str]
) -> Iterator[_Candidate]:
    """Yield the candidates that may be the header, the most convincing first."""
    delimited = [c for c in candidates if not c.is_spaced]
    # A title such as "My stars, by ra and dec" has the names, but does not fit.
    yield from (c for c in candidates if c.has_wanted_names and c.fits_rows)
    # A damaged file may have no row that fits, and its error should name that row.
    yield from (c for c in delimited if c.has_wanted_names)
    # A title with as many cells can stand above a header such as "GLON,GLAT,dist".
    yield from (c for c in delimited if c.has_survey_names and c.fits_rows)
    # A simulation's table, of x, y and z, has no name that we know.
    unknown = _above_rows(candidates, first, delimiters)
    yield from (c for c in unknown if c.fits_rows and c.looks_like_names)
    # Rows of fixed width split unevenly where a cell is blank or holds a space.
    yield from (c for c in candidates if c.has_wanted_names)


def _above_rows(
    candidates: Sequence[_Candidate], first: FirstLines, delimiters: Sequence[str]
) -> Sequence[_Candidate]:
    """Return those above the first row, beginning with those of the rows' delimiter."""
    pattern = find_pattern(first.body, delimiters)
    if pattern is None:
        return candidates
    # Split at its commas, one of ATNF's rows has no number and passes for names.
    rows = (line for line in first.body if is_row_of_data(line, pattern))
    top = next(rows, first.body[-1]).number
    above = [each for each in candidates if each.header.line.number < top]
    return sorted(above, key=lambda each: each.header.delimiter != pattern.delimiter)


def is_row_of_data(line: Line, pattern: RowPattern) -> bool:
    """Tell a row from other lines, even from the "1 2 3" that numbers the columns."""
    if not pattern.is_row(line):
        return False
    cells = [cell.strip() for cell in line.cells(pattern.delimiter)]
    return cells != [str(number + 1) for number in range(len(cells))]


def _body_headers(first: FirstLines, delimiters: Sequence[str]) -> Iterator[Header]:
    for place, line in enumerate(first.body[:_SEARCHED_LINES]):
        for delimiter in delimiters:
            yield Header(line, delimiter, first.body[place + 1 :])


def _comment_headers(first: FirstLines, delimiters: Sequence[str]) -> Iterator[Header]:
    """Yield the comments from the last one up, each with any units that follow it."""
    comments = [line.uncommented() for line in first.comments[-_SEARCHED_LINES:]]
    for delimiter in delimiters:
        # OGLE's tables have "# L B DIST" above "# (deg) (deg) (pc)".
        units: dict[int, tuple[Line]] = {}
        for line in reversed(comments):
            cells = line.cells(delimiter)
            below = (*units.get(len(cells), ()), *first.body)
            if line is not comments[0] and _is_units(cells, first, delimiter):
                units[len(cells)] = (line,)
            else:
                yield Header(line, delimiter, below, is_comment=True)


def _is_units(cells: Row, first: FirstLines, delimiter: str) -> bool:
    """Tell whether a comment is units, with another of as many cells to be of."""
    others = (line.uncommented() for line in first.comments[-_SEARCHED_LINES:])
    if len(cells) < 2 or not is_unit_line(cells):
        return False
    return sum(len(line.cells(delimiter)) == len(cells) for line in others) > 1


def _is_above_names(comment: _Candidate, first: FirstLines) -> bool:
    """Tell whether the line below the comments has as many cells, and is a header."""
    if not first.body:
        return False
    header = Header(first.body[0], comment.header.delimiter, first.body[1:])
    below = replace(comment, header=header, rows=header.below[:COMPARED_ROWS])
    return (
        len(below.names) == len(comment.names)
        and below.has_survey_names
        and below.looks_like_names
    )


def _plausible(comments: Sequence[_Candidate], first: FirstLines) -> list[_Candidate]:
    """Return the comments that may be the header, those of most known names first."""

    def may_be_header(each: _Candidate) -> bool:
        header = each.header
        has_units = len(header.below) > len(first.body)
        if _is_above_names(each, first):
            return False
        if has_units or header.line.number == first.comments[-1].number:
            return True
        # Above other comments, only known names tell a header.
        return each.has_wanted_names and each.fits_rows

    def known(each: _Candidate) -> int:
        return sum(role_of(name) is not None for name in each.names)

    return sorted(filter(may_be_header, comments), key=known, reverse=True)
