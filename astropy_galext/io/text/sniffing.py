"""Work out a text table's dialect from its first lines."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from ...catalog.columns.quantities import role_of
from ..source import Source
from .cells import is_number, numeric_unit
from .dialect import Dialect, Ruling
from .ecsv import ecsv_dialect, is_ecsv
from .header_search import Header, delimiter_of_numbers, find_header
from .headings import (
    Heading,
    is_unit_line,
    name_and_unit,
    repeated_names,
    with_descriptions,
    with_unique_names,
    with_units,
    without_brackets,
    without_trailing_blanks,
)
from .lines import COMPARED_ROWS, FirstLines, Line, Row, first_lines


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


def sniff(source: Source, data: bytes, hints: Collection[str] = ()) -> Dialect:
    """Return the dialect of a file that begins with ``data``.

    ``hints`` are column names that the user has given, which help to find the header.
    """
    first = first_lines(source, data)
    if is_ecsv(first):
        return ecsv_dialect(source, first)
    header = find_header(first, hints)
    if header is None:
        return _numbered_dialect(source, first.body)
    return _named_dialect(source, first, header)


def unmatched_units(source: Source, line: int) -> ValueError:
    """Return the refusal of a line that has more or fewer units than names."""
    return source.error("these units cannot be matched to the columns above.", line)


def _numbered_dialect(source: Source, lines: Sequence[Line]) -> Dialect:
    """Return the dialect of a table that names no columns."""
    delimiter = delimiter_of_numbers(lines)
    if delimiter is None:
        raise source.error(
            "no line of column names was found, and no even rows of numbers. Expected "
            "cells that are separated by commas, semicolons, tabs, bars or spaces.",
            lines[0].number if lines else None,
        )
    sample = tuple(line.cells(delimiter) for line in lines)
    width = len(sample[0])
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
    )


def _named_dialect(source: Source, first: FirstLines, header: Header) -> Dialect:
    """Return the dialect of a table that has a line of names."""
    width = len(header.line.cells(header.delimiter))
    source.require_narrow(width)
    parts = _divide(header)
    sample = tuple(row.cells(header.delimiter) for row in parts.rows)
    headings = _headings(source, parts)
    headings = without_trailing_blanks(headings, sample)
    headings = with_descriptions(headings, first.comments)
    # VizieR quotes nothing, so quoted dashes show that a spreadsheet saved the file.
    is_vizier = parts.has_vizier_layout and '"' not in parts.above_rows.text
    return Dialect(
        headings=tuple(with_unique_names(headings)),
        delimiter=header.delimiter,
        offset=parts.above_rows.end,
        first_line=parts.above_rows.number + 1,
        sample=sample,
        width=width,
        decimal=_decimal_mark(headings, sample),
        repeated=repeated_names(headings),
        is_vizier=is_vizier,
        has_more_tables=parts.has_vizier_layout,
        is_padded=first.is_simbad or _is_padded(first, header, width),
        is_simbad=first.is_simbad,
        ruling=_ruling(parts),
    )


def _divide(header: Header) -> _Parts:
    """Tell the units and the rule under a header from its rows."""
    rows, units, rule = header.below, None, None
    has_vizier_layout = _has_vizier_layout(header)
    if has_vizier_layout or (rows and is_unit_line(rows[0].cells(header.delimiter))):
        units, rows = rows[0], rows[1:]
    # Single dashes count, for a line such as "-,-,-" that says "no unit" for each.
    if rows and rows[0].is_rule(shortest=1):
        rule, rows = rows[0], rows[1:]
    return _Parts(header, units, rule, rows, has_vizier_layout)


def _has_vizier_layout(header: Header) -> bool:
    """Tell whether a line without numbers, and then a rule, follow the names."""
    if len(header.below) < 2:
        return False
    units, rule = header.below[:2]
    return rule.is_rule() and not any(map(is_number, units.cells(header.delimiter)))


def _headings(source: Source, parts: _Parts) -> Sequence[Heading]:
    """Return the names, with the units that stand in or under them."""
    cells = parts.header.line.cells(parts.header.delimiter)
    headings = [Heading(*name_and_unit(cell)) for cell in cells]
    headings = with_units(headings, _unit_cells(source, parts, len(cells)))
    return [heading._replace(unit=numeric_unit(heading.unit)) for heading in headings]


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


def _commoner_mark(sample: Sequence[Row], places: Iterable[int]) -> str | None:
    """Return the mark that more numbers in these columns have, if any has one."""
    cells = [row[place] for place in places for row in sample if place < len(row)]
    numbers = [cell for cell in cells if is_number(cell)]
    with_comma = [number for number in numbers if "," in number]
    with_point = [number for number in numbers if "." in number]
    if len(with_comma) > len(with_point):
        return ","
    return "." if with_point else None
