"""Find which line of a text table names its columns, by what its rows look like."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import astropy.units as u

from ...catalog.columns.quantities import role_of
from ...catalog.columns.survey_names import has_positions
from ...tabular.angles import is_sexagesimal
from ...tabular.names import EQUINOX_SUFFIXES
from ...tabular.numbers import is_null, is_number
from ...tabular.units import numeric_unit, parse_unit, understood
from .lines import COMPARED_ROWS, FirstLines, Line, Row, is_rule

_SEARCHED_LINES = 40
_PROSE = frozenset({"and", "are", "for", "from", "of", "the", "with"})

# Enough to reach the rows below the longest title, and to judge the widest table.
_JUDGED_LINES = 60
_JUDGED_CELLS = 500

_NAME_AND_UNIT = re.compile(r"(.+?)\s*[\[(](.+)[\])]")
_LONGEST_HEADING = 200


def _is_known(unit: u.UnitBase | None) -> bool:
    return unit is not None and not isinstance(unit, u.UnrecognizedUnit)


def name_and_unit(cell: str) -> tuple[str, u.UnitBase | None]:
    """Take apart a heading such as ``parallax [mas]``."""
    text = cell.strip()
    # Under the wrong delimiter a whole row is one cell, on which the pattern is slow.
    if len(text) > _LONGEST_HEADING or not text.endswith((")", "]")):
        return text, None
    # The brackets of "RA (J2000)" are part of the name.
    if text.endswith(EQUINOX_SUFFIXES):
        return text, None
    if match := _NAME_AND_UNIT.fullmatch(text):
        name, unit = match[1], parse_unit(match[2])
        # "plx [furlongs]" keeps its unknown unit, to be refused later, as we need plx.
        if _is_known(unit) or role_of(name):
            return name, unit
    return text, None


def without_brackets(cell: str) -> str:
    """Return the unit in a cell such as ``(deg)`` or ``[km/s]``."""
    return cell.strip("[]() ")


def is_unit_line(cells: Sequence[str]) -> bool:
    """Tell whether most filled cells are units, with an angle and without a number."""
    filled = [without_brackets(cell) for cell in cells if not is_null(cell)]
    if any(map(is_number, filled)):
        return False
    known = []
    for tried, cell in enumerate(filled, 1):
        if _is_known(unit := numeric_unit(understood(cell))):
            known.append(unit)
        # astropy is slow to refuse a word, and VizieR's comments have hundreds.
        elif 2 * (tried - len(known)) >= len(filled):
            return False
    # A row of flags such as "A,K,V" reads as units too, but has no angle.
    return any(unit.is_equivalent(u.deg) for unit in known)


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number or an angle."""
    # "1," is what is left of "1, 2" after a split at spaces.
    return (is_number(cell) and not cell.endswith(",")) or is_sexagesimal(cell)


def count_values(row: Row) -> int:
    """Count the numbers in a row, with three for a sexagesimal angle."""
    values = filter(is_value, row[:_JUDGED_CELLS])
    return sum(1 if is_number(value) else 3 for value in values)


class RowPattern(NamedTuple):
    """How many cells the usual row has, and which of them hold numbers or angles."""

    delimiter: str
    width: int
    numeric: tuple[int, ...]

    @classmethod
    def of(cls, delimiter: str, width: int, rows: Iterable[Row]) -> "RowPattern":
        """Return the pattern of those rows that have this width."""
        full = [row[:_JUDGED_CELLS] for row in rows if len(row) == width]
        numeric = []
        for place, column in enumerate(zip(*full[:_JUDGED_LINES], strict=True)):
            filled = [cell for cell in column if not is_null(cell)]
            if filled and 2 * sum(map(is_value, filled)) >= len(filled):
                numeric.append(place)
        return cls(delimiter, width, tuple(numeric))

    def fits(self, row: Sequence[str]) -> bool:
        """Tell whether a line has the width, and mostly no words for the numbers."""
        if len(row) < self.width or "".join(row[self.width :]).strip():
            return False
        filled = [row[place] for place in self.numeric if not is_null(row[place])]
        return 2 * sum(map(is_value, filled)) >= len(filled)

    def is_row(self, line: Line) -> bool:
        """Tell whether a line looks like the rows."""
        row = line.cells(self.delimiter)
        if is_rule(line.text) or not self.fits(row):
            return False
        # A spreadsheet pads a title with empty cells.
        return any(row[place].strip() for place in self.numeric)


def find_pattern(lines: Sequence[Line], delimiters: Sequence[str]) -> RowPattern | None:
    """Return the pattern under the delimiter that gives even rows of most numbers."""
    found = {
        delimiter: judged
        for delimiter in delimiters
        if (judged := _judge(lines[:_JUDGED_LINES], delimiter))
    }
    # Spaces also find the number in "NGC 104|...", but rival the commas of "1,5 2,5".
    if found.keys() - {",", " "}:
        found.pop(" ", None)

    def evidence(delimiter: str) -> tuple[float, ...]:
        pattern, numbers = found[delimiter]
        # "1,5;2,5" has as many numbers between its decimal commas, but also "5;2".
        return numbers, len(pattern.numeric) / pattern.width

    return found[max(found, key=evidence)][0] if found else None


def _judge(lines: Sequence[Line], delimiter: str) -> tuple[RowPattern, int] | None:
    """Return the pattern and its count of numbers, if most rows are even."""
    rows = [line.cells(delimiter) for line in lines]
    counts = [count_values(row) if row[1:] else 0 for row in rows]
    first = next((place for place, count in enumerate(counts) if count > 1), None)
    if first is None:
        return None
    with_values = [row for row, count in zip(rows, counts, strict=True) if count]
    width = Counter(map(len, with_values)).most_common(1)[0][0]
    even = [place for place in range(first, len(rows)) if len(rows[place]) == width]
    if not even or 2 * len(even) <= len(rows) - even[0]:
        return None
    pattern = RowPattern.of(delimiter, width, (rows[place] for place in even))
    return (pattern, sum(counts[p] for p in even)) if pattern.numeric else None


@dataclass(frozen=True)
class Header:
    """A line that may name the columns, the lines below it, and the evidence."""

    line: Line
    delimiter: str
    below: tuple[Line, ...]
    #: Column names that the user has given, in lower case.
    hints: frozenset[str]
    #: `Line.cells`, with one cache for all candidates, as they share their rows.
    split: Callable[[Line, str], Row]
    #: Whether the names stand in a comment, whose mark ``line`` has lost.
    is_comment: bool = False

    @property
    def cells(self) -> Row:
        """The names as they are written."""
        return self.split(self.line, self.delimiter)

    @cached_property
    def names(self) -> list[str]:
        """The names without their units."""
        return [name_and_unit(cell)[0] for cell in self.cells]

    @cached_property
    def rows(self) -> list[Row]:
        """The cells of the lines to compare it with."""
        return [self.split(line, self.delimiter) for line in self.below[:COMPARED_ROWS]]

    @cached_property
    def pattern(self) -> RowPattern:
        """What the lines below look like, if they have as many cells."""
        return RowPattern.of(self.delimiter, len(self.names), self.rows)

    @cached_property
    def telling_names(self) -> list[str]:
        """The names, or in a line that looks like the rows those above numbers."""
        has_values = any(map(is_value, self.names))
        if not (has_values and self.pattern.is_row(self.line)):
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
        has_names = has_positions(self.names, True)
        return has_names and has_positions(self.telling_names, True)

    @property
    def looks_like_names(self) -> bool:
        """Whether it has text in several cells, and words above the rows' numbers."""
        filled = [name for name in self.names if name]
        if len(filled) < 2 or is_rule(self.line.text) or is_unit_line(filled):
            return False
        # ATNF names only every third column, and an unused one may be named "2020".
        above = [self.names[place] for place in self.pattern.numeric]
        if sum(map(bool, above)) > 1:
            return not self.pattern.fits(self.names)
        return 2 * len(filled) > len(self.names) and not any(map(is_value, filled))

    @property
    def fits_rows(self) -> bool:
        """Whether the usual row below has as many cells."""
        if not self.rows:  # a query that found nothing
            return True
        rows, width = self.rows, len(self.names)
        usual_width = Counter(map(len, rows)).most_common(1)[0][0]
        if usual_width > width:  # the rows alone may end in a delimiter
            return not any(any(row[width:]) for row in rows)
        return usual_width == width


def find_header(
    first: FirstLines, hints: Collection[str], delimiters: Sequence[str]
) -> Header | None:
    """Return the likeliest header. ``hints`` are column names that the user gave."""
    lowered = frozenset(hint.lower() for hint in hints)
    new_header = partial(Header, hints=lowered, split=cache(Line.cells))
    candidates = [
        new_header(line, mark, first.body[place + 1 :])
        for place, line in enumerate(first.body[:_SEARCHED_LINES])
        for mark in delimiters
    ]
    comments = _comment_headers(first, delimiters, new_header)
    plausible = [each for each in comments if _may_be_header(each, first)]
    # The comments of most known names come first.
    plausible.sort(key=lambda c: -sum(role_of(name) is not None for name in c.names))
    return next(_by_evidence(candidates + plausible, first, delimiters), None)


def _by_evidence(
    candidates: Sequence[Header], first: FirstLines, delimiters: Sequence[str]
) -> Iterator[Header]:
    """Yield the candidates that may be the header, the most convincing first."""
    delimited = [c for c in candidates if c.delimiter != " "]
    # Any sentence splits at spaces, and "ra and dec of stars" may fit five columns.
    spaced = [c for c in candidates if c.delimiter == " "]
    candidates = delimited + [c for c in spaced if _PROSE.isdisjoint(c.names)]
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
    candidates: Sequence[Header], first: FirstLines, delimiters: Sequence[str]
) -> Sequence[Header]:
    """Return those above the first row, beginning with those of the rows' delimiter."""
    pattern = find_pattern(first.body, delimiters)
    if pattern is None:
        return candidates
    # Split at its commas, one of ATNF's rows has no number and passes for names.
    rows = (line for line in first.body if is_row_of_data(line, pattern))
    top = next(rows, first.body[-1]).number
    above = [each for each in candidates if each.line.number < top]
    return sorted(above, key=lambda each: each.delimiter != pattern.delimiter)


def is_row_of_data(line: Line, pattern: RowPattern) -> bool:
    """Tell a row from other lines, even from the "1 2 3" that numbers the columns."""
    if not pattern.is_row(line):
        return False
    cells = [cell.strip() for cell in line.cells(pattern.delimiter)]
    return cells != [str(number + 1) for number in range(len(cells))]


def _comment_headers(
    first: FirstLines, delimiters: Sequence[str], new_header: Callable[..., Header]
) -> Iterator[Header]:
    """Yield the comments from the last one up, each with any units that follow it."""
    comments = [line.uncommented() for line in first.comments[-_SEARCHED_LINES:]]
    for delimiter in delimiters:
        # OGLE's tables have "# L B DIST" above "# (deg) (deg) (pc)".
        units: dict[int, tuple[Line]] = {}
        widths = Counter(len(line.cells(delimiter)) for line in comments)
        for line in reversed(comments):
            cells = line.cells(delimiter)
            below = (*units.get(len(cells), ()), *first.body)
            # Units need another comment of as many cells, with their names.
            has_names = line is not comments[0] and widths[len(cells)] > 1
            if has_names and cells[1:] and is_unit_line(cells):
                units[len(cells)] = (line,)
            else:
                yield new_header(line, delimiter, below, is_comment=True)


def _may_be_header(comment: Header, first: FirstLines) -> bool:
    """Tell whether a comment may name the columns, as the first other line does not."""
    if first.body:
        below = replace(comment, line=first.body[0], below=first.body[1:])
        is_as_wide = len(below.names) == len(comment.names)
        if is_as_wide and below.has_survey_names and below.looks_like_names:
            return False
    has_units = len(comment.below) > len(first.body)
    if has_units or comment.line.number == first.comments[-1].number:
        return True
    # Above other comments, only known names tell a header.
    return comment.has_wanted_names and comment.fits_rows
