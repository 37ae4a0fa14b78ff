"""Work out a text table's dialect from its first lines."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile, zip_longest

from ...catalog.columns.quantities import role_of
from ...notices import option
from ...tabular.angles import is_sexagesimal
from ...tabular.numbers import is_grouped, is_number
from ...tabular.units import numeric_unit, parse_unit
from ..source import Source
from .dialect import (
    Dialect,
    Heading,
    Ruling,
    ecsv_dialect,
    is_ecsv,
    repeated_names,
    with_unique_names,
)
from .header_search import (
    Header,
    RowPattern,
    count_values,
    find_header,
    find_pattern,
    is_row_of_data,
    is_unit_line,
    is_value,
    name_and_unit,
    without_brackets,
)
from .lines import (
    COMMENTS,
    COMPARED_ROWS,
    TITLES,
    FirstLines,
    Line,
    Row,
    first_lines,
    is_rule,
)

_DELIMITERS = (",", ";", "\t", "|", " ")
_NEARBY_LINES = 3
_UCD = re.compile(r"\[ucd=(.*?)\]")


@dataclass(frozen=True)
class _Parts:
    """A table's lines, from its header down."""

    header: Header
    units: Line | None
    rule: Line | None
    rows: tuple[Line, ...]
    #: Whether names, units and dashes follow each other, as in VizieR's text.
    has_vizier_layout: bool

    @property
    def above_rows(self) -> Line:
        """The last line before the rows."""
        return self.rule or self.units or self.header.line


def sniff(
    source: Source, data: bytes, hints: Collection[str], delimiter: str | None
) -> Dialect:
    """Return the dialect of a file that begins with ``data``.

    ``hints`` are column names that the user has given, which help to find the header.
    """
    first = first_lines(source, data)
    if is_ecsv(first):
        return ecsv_dialect(source, first, delimiter)
    delimiters = _DELIMITERS if delimiter is None else (delimiter,)
    header = find_header(first, hints, delimiters)
    if header is None:
        return _numbered_dialect(source, first, delimiters)
    return _named_dialect(source, first, header)


def unmatched_units(source: Source, line: int) -> ValueError:
    """Return the refusal of a line that has more or fewer units than names."""
    return source.error("these units cannot be matched to the columns above.", line)


def _no_table(source: Source, first: FirstLines, tried: Sequence[str]) -> ValueError:
    expected = f"{tried[0]!r}, as {option('delimiter')} says"
    if tried[1:]:
        expected = (
            "commas, semicolons, tabs, bars or spaces; name any other with "
            f"{option('delimiter')}"
        )
    return source.error(
        "no line of column names was found, and no even rows of numbers. Expected "
        f"cells that are separated by {expected}.",
        first.body[0].number if first.body else None,
    )


def _is_title(line: Line, pattern: RowPattern) -> bool:
    """Tell a title from a row, even from a damaged one, which has to be refused."""
    row = line.cells(pattern.delimiter)
    has_numbers = 2 * count_values(row) > min(len(pattern.numeric), len(row))
    return is_rule(line.text) or not (has_numbers or pattern.fits(row))


def _numbered_dialect(
    source: Source, first: FirstLines, delimiters: Sequence[str]
) -> Dialect:
    """Return the dialect of a table that names no columns."""
    pattern = find_pattern(first.body, delimiters)
    if pattern is None:
        raise _no_table(source, first, delimiters)
    titles = list(takewhile(lambda line: _is_title(line, pattern), first.body[:-1]))
    lines = first.body[len(titles) :]
    delimiter, width = pattern.delimiter, pattern.width
    sample = tuple(line.cells(delimiter) for line in lines)
    source.require_narrow(width)
    headings = tuple(Heading(f"col{number}") for number in range(1, width + 1))
    return Dialect(
        headings=headings,
        delimiter=delimiter,
        offset=lines[0].start,
        first_line=lines[0].number,
        sample=sample,
        width=width,
        decimal=_decimal_mark(headings, sample),
        is_numbered=True,
        skipped=_skipped_above(lines[0].number, first, ()),
        notices=tuple(
            f"{source.name}, line {title.number}: this is neither a row nor a name for "
            f"each of the {width} columns, and is skipped. The columns are numbered."
            for title in titles[-1:]
        ),
    )


def _skipped_above(
    first_line: int, first: FirstLines, used: Iterable[Line | None]
) -> dict[str, int]:
    """Count the comments and titles above the rows, but not the ``used`` header."""
    numbers = {line.number for line in used if line is not None}
    return {
        reason: sum(e.number < first_line and e.number not in numbers for e in lines)
        for reason, lines in ((TITLES, first.body), (COMMENTS, first.comments))
    }


def _rows_above(
    source: Source, first: FirstLines, header: Header, sample: Sequence[Row]
) -> tuple[str, ...]:
    """Return the warning for lines above the names that look like the rows below."""
    above = [line for line in first.body if line.number < header.line.number]
    if not above:
        return ()
    pattern = RowPattern.of(header.delimiter, len(header.cells), sample)
    rows = [line for line in above if is_row_of_data(line, pattern)]
    return tuple(
        f"{source.name}, line {row.number}: this looks like a row, but stands above "
        f"the column names in line {header.line.number}. Such lines are skipped "
        f"({len(rows)} in all): move the names to the top to have them read."
        for row in rows[:1]
    )


def _named_dialect(source: Source, first: FirstLines, header: Header) -> Dialect:
    """Return the dialect of a table that has a line of names."""
    width = len(header.cells)
    source.require_narrow(width)
    parts = _divide(header, first.later_comments)
    sample = tuple(row.cells(header.delimiter) for row in parts.rows)
    headings = _headings(source, parts, first.comments)
    # A trailing delimiter makes columns with no name and no cells.
    while headings and not headings[-1].name:
        if any(any(row[len(headings) - 1 :]) for row in sample):
            break
        headings.pop()
    # VizieR quotes nothing, so quoted dashes show that a spreadsheet saved the file.
    is_vizier = parts.has_vizier_layout and '"' not in parts.above_rows.text
    first_line = parts.above_rows.number + 1
    used = (header.line, parts.units, parts.rule)
    return Dialect(
        headings=tuple(with_unique_names(headings)),
        delimiter=header.delimiter,
        offset=parts.above_rows.end,
        first_line=first_line,
        sample=sample,
        width=width,
        decimal=_decimal_mark(headings, sample),
        repeated=repeated_names(headings),
        is_vizier=is_vizier,
        has_more_tables=parts.has_vizier_layout,
        is_padded=first.is_simbad or _is_padded(first, header, width),
        is_simbad=first.is_simbad,
        ruling=_ruling(parts),
        skipped=_skipped_above(first_line, first, used),
        notices=(
            *_rows_above(source, first, header, sample),
            *_doubtful_commas(source, headings, sample),
            *_unread_units(source, first, header, headings),
            *_ra_in_degrees(source, parts.header, parts.units, sample),
        ),
    )


def _divide(header: Header, comments: Sequence[Line]) -> _Parts:
    """Tell the units and the rule under a header from its rows."""
    rows, units, rule = header.below, None, None
    under = rows[0].cells(header.delimiter) if rows else ()
    is_ruled = len(rows) > 1 and is_rule(rows[1].text)
    has_vizier_layout = is_ruled and not any(map(is_value, under))
    if has_vizier_layout or is_unit_line(under):
        units, rows = rows[0], rows[1:]
    else:
        units = _commented_units(header, comments)
    # Single dashes count, for a line such as "-,-,-" that says "no unit" for each.
    if rows and is_rule(rows[0].text, shortest=1):
        rule, rows = rows[0], rows[1:]
    return _Parts(header, units, rule, rows, has_vizier_layout)


def _commented_units(header: Header, comments: Sequence[Line]) -> Line | None:
    """Return the comment right under the names, if it has a unit for each."""
    for line in (
        c.uncommented() for c in comments if c.number == header.line.number + 1
    ):
        cells = line.cells(header.delimiter)
        if len(cells) == len(header.cells) and is_unit_line(cells):
            return line
    return None


def _headings(source: Source, parts: _Parts, comments: Iterable[Line]) -> list[Heading]:
    """Return the names, with their units, and what VizieR lists of them above."""
    listed = {entry.name: entry for entry in map(_vizier_entry, comments) if entry}
    cells, headings = parts.header.cells, []
    units = _unit_cells(source, parts, len(cells))[: len(cells)]
    for cell, under in zip_longest(cells, map(parse_unit, units)):
        name, own = name_and_unit(cell)
        unit = numeric_unit(own if under is None else under)
        headings.append(listed.get(name, Heading(name))._replace(unit=unit))
    return headings


def _vizier_entry(comment: Line) -> Heading | None:
    """Read a line such as ``#Column;Plx;(F9.4);Parallax [ucd=pos.parallax]``."""
    cells = re.split("[\t;,]", comment.text, maxsplit=3)
    if not comment.text.startswith("#Column") or len(cells) < 4:
        return None
    _, name, _, text = cells
    if (ucd := _UCD.search(text)) is None:
        return None
    description = text[: ucd.start()].strip()
    return Heading(name, description=description, meta={"ucd": ucd[1]})


def _unit_cells(source: Source, parts: _Parts, width: int) -> Row:
    """Return the cells of any line of units, if each can be matched to a name."""
    if parts.units is None:
        return ()
    cells = parts.units.cells(parts.header.delimiter)
    if parts.header.delimiter != " ":
        is_matched = not any(cells[width:])
    elif parts.has_vizier_layout:
        # Of "deg  m / s" over dashes, the widths may yet tell which unit is whose.
        is_matched = True
    else:
        # Between spaces, a blank unit leaves no cell, and the later ones would shift.
        is_matched = len(cells) >= width and not any(cells[width:])
    if not is_matched:
        raise unmatched_units(source, parts.units.number)
    # VizieR's brackets mean a logarithm, as in "[cm/s2]".
    return cells if parts.has_vizier_layout else tuple(map(without_brackets, cells))


def _ruling(parts: _Parts) -> Ruling | None:
    """Return the lines that may mark fixed widths."""
    header = parts.header
    # Names in a comment have lost its mark, and so their places.
    if parts.rule is None or header.delimiter != " " or header.is_comment:
        return None
    units = None if parts.units is None else parts.units.text
    return Ruling(header.line.text, units, parts.rule.text)


def _is_padded(first: FirstLines, header: Header, width: int) -> bool:
    """Tell whether a space follows each delimiter, as in ``1.5, 2.5, M31``."""
    lines = first.body if header.is_comment else (header.line, *header.below)
    padded = f"{header.delimiter} "
    counts = [line.text.count(padded) for line in lines[:COMPARED_ROWS]]
    return min(counts, default=0) >= width - 1


def _decimal_mark(headings: Sequence[Heading], sample: Sequence[Row]) -> str:
    """Return the decimal mark of the quantities that we know, or else of any column."""
    # Another column may hold lists, such as the flags "1,2".
    known = [place for place, heading in enumerate(headings) if role_of(heading.name)]
    every = range(len(headings))
    return _commoner_mark(sample, known) or _commoner_mark(sample, every) or "."


def _doubtful_commas(
    source: Source, headings: Sequence[Heading], sample: Sequence[Row]
) -> list[str]:
    """Return the warning for "1,500" among integers, which may mean 1500."""
    columns = [
        [row[place].strip() for row in sample if row[place:] and is_number(row[place])]
        for place, heading in enumerate(headings)
        if role_of(heading.name)
    ]
    marked = [cell for column in columns for cell in column if {",", "."} & set(cell)]
    if not marked or not all(is_grouped(cell, ",") for cell in marked):
        return []
    if not any(len({"," in cell for cell in column}) > 1 for column in columns):
        return []
    return [
        f"{source.name}: the comma in {marked[0]!r} is read as a decimal mark. If it "
        "separates thousands, save the numbers without it."
    ]


def _commoner_mark(sample: Sequence[Row], places: Iterable[int]) -> str | None:
    """Return the mark that more numbers in these columns have, if any has one."""
    cells = [row[place] for place in places for row in sample if place < len(row)]
    numbers = [cell for cell in cells if is_number(cell)]
    commas, points = (sum(mark in number for number in numbers) for mark in ",.")
    if commas > points:
        return ","
    return "." if points else None


def _unread_units(
    source: Source, first: FirstLines, header: Header, headings: Sequence[Heading]
) -> list[str]:
    """Return the warning for units near the names, where the columns have none."""
    if any(heading.unit is not None for heading in headings):
        return []
    names = header.line.number
    titles = [line for line in first.body if line.number < names]
    for line in (*first.comments, *titles, *first.later_comments):
        if not 0 < abs(line.number - names) <= _NEARBY_LINES:
            continue
        cells = line.uncommented().cells(header.delimiter)
        if len(cells) > 1 and is_unit_line(cells):
            return [
                f"{source.name}, line {line.number}: these units are not read, as they "
                "do not stand one under each name. Move them there, with - for none, "
                f"or give {option('units')}."
            ]
    return []


def _ra_in_degrees(
    source: Source, header: Header, units: Line | None, sample: Sequence[Row]
) -> list[str]:
    """Return the warning for a sexagesimal right ascension under a unit of arc."""
    if units is None:
        return []
    marks = map(without_brackets, units.cells(header.delimiter))
    columns = zip(header.cells, marks, sample[0] if sample else (), strict=False)
    return [
        f"{source.name}: column {name!r} is in {unit!r}, but {cell.strip()!r} is read "
        "as hours. If it means degrees, write it as 10d20m30s."
        for name, unit, cell in columns
        if role_of(name) == "ra"
        and unit.strip('"').lower().startswith("d")
        and is_sexagesimal(cell)
        and not any(mark in cell for mark in "hd°")
    ]
