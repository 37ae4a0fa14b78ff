"""How a text table is written, as its first lines tell or as ECSV declares it."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile, zip_longest
from typing import Any, NamedTuple

import astropy.units as u
from astropy.table import Column
from astropy.table.meta import YamlParseError, get_header_from_yaml

from ...catalog.columns.quantities import role_of
from ...notices import option
from ...tabular.angles import is_sexagesimal
from ...tabular.names import distinct
from ...tabular.numbers import is_grouped, is_number
from ...tabular.units import numeric_unit, parse_unit
from ..source import Source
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
_MOST_SUFFIXES = 3


class Heading(NamedTuple):
    """What a file says about one column."""

    name: str
    unit: u.UnitBase | None = None
    description: str | None = None
    meta: Mapping[str, Any] | None = None

    def empty_column(self, dtype: Any = None) -> Column:
        """Return the column without rows."""
        return Column(dtype=dtype, **self._asdict())


def repeated_names(headings: Sequence[Heading]) -> frozenset[str]:
    """Return the names that stand more than once."""
    counts = Counter(heading.name for heading in headings if heading.name)
    return frozenset(name for name, count in counts.items() if count > 1)


def _suffixed(name: str, tried: str, repeat: int, place: int) -> str:
    if repeat <= _MOST_SUFFIXES:
        return name + "_1" * repeat
    # With hundreds of equal names, each would be longer than the last.
    return f"{name + '_1' * _MOST_SUFFIXES if tried == name else tried}_{place}"


def with_unique_names(headings: Sequence[Heading]) -> list[Heading]:
    """Rename the columns that repeat a name, or like pandas' index have none."""
    given = [heading.name or f"col{place}" for place, heading in enumerate(headings)]
    names = distinct(given, _suffixed, keeps_later=False)
    return [each._replace(name=n) for each, n in zip(headings, names, strict=True)]


class Ruling(NamedTuple):
    """The lines above rows of spaces, whose dashes may mark fixed widths."""

    names: str
    units: str | None
    dashes: str


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How a text table is written. Its rows begin at ``offset``, on ``first_line``."""

    headings: tuple[Heading, ...]
    delimiter: str
    offset: int
    first_line: int
    #: The first rows.
    sample: tuple[Row, ...]
    #: The cells in a row: those of the header, and any after a trailing delimiter.
    width: int
    decimal: str = "."
    #: The table's metadata in an ECSV header.
    meta: Mapping[str, Any] = field(default_factory=dict)
    #: The types that an ECSV header declares.
    declared: Mapping[str, str] = field(default_factory=dict)
    #: Names that stand more than once. The later columns were given a suffix.
    repeated: frozenset[str] = frozenset()
    #: Whether this is VizieR's text as it came, in which a quote is a plain character.
    is_vizier: bool = False
    #: Whether it has VizieR's layout, in which further tables may follow.
    has_more_tables: bool = False
    has_arrays: bool = False
    #: Whether a space follows each delimiter, and so is no part of any text.
    is_padded: bool = False
    is_simbad: bool = False
    #: Whether the columns were numbered, as the file names none.
    is_numbered: bool = False
    ruling: Ruling | None = None
    #: How many lines above the rows are skipped for each reason, and any doubt of that.
    skipped: Mapping[str, int] = field(default_factory=dict)
    notices: tuple[str, ...] = ()


def sniff(
    source: Source, data: bytes, hints: Collection[str], delimiter: str | None
) -> Dialect:
    """Return the dialect of a file that begins with ``data``.

    ``hints`` are column names that the user has given, which help to find the header.
    """
    first = first_lines(source, data)
    if first.comments and re.match(r"\s*#\s*%ECSV", first.comments[0].text):
        return _ecsv_dialect(source, first, delimiter)
    delimiters = _DELIMITERS if delimiter is None else (delimiter,)
    header = find_header(first, hints, delimiters)
    if header is None:
        return _numbered_dialect(source, first, delimiters)
    return _named_dialect(source, first, header)


def _ecsv_dialect(source: Source, first: FirstLines, given: str | None) -> Dialect:
    """Return the dialect of an ECSV file. ``given`` is the user's delimiter."""
    # The YAML follows the signature. ECSV keeps "##" for comments within it.
    texts = [line.text for line in first.comments if not line.text.startswith("##")]
    # YAML is slow to parse, so too many columns are refused first. One heads the list.
    source.require_narrow(sum("datatype:" in text for text in texts) - 1)
    yaml = [re.sub(r"^\s*# ?", "", text) for text in texts[1:]]
    try:
        described = get_header_from_yaml(yaml)
        columns = described["datatype"]
        names = [str(column["name"]) for column in columns]
    except (YamlParseError, KeyError, TypeError):
        raise source.error(
            "the ECSV header is truncated or damaged.", first.comments[-1].number
        ) from None
    delimiter = described.get("delimiter", " ")
    if not isinstance(delimiter, str) or len(delimiter) != 1:
        raise source.error(f"the ECSV header has {delimiter!r} as its delimiter.")
    if given not in {None, delimiter}:
        raise source.error(
            f"{option('delimiter')} says {given!r}, but this ECSV file declares its "
            f"own, {delimiter!r}."
        )
    for column in columns:
        if not column.get("datatype"):
            raise source.error(
                f"the ECSV header gives column {column['name']!r} no datatype. Add "
                "one, such as float64 or string."
            )
    _require_names(source, first, names, delimiter)
    line_of_names, *rows = first.body
    return Dialect(
        headings=tuple(map(_ecsv_heading, columns)),
        delimiter=delimiter,
        offset=line_of_names.end,
        first_line=line_of_names.number + 1,
        sample=tuple(row.cells(delimiter) for row in rows),
        width=len(names),
        meta=dict(described.get("meta") or {}),
        declared={str(column["name"]): str(column["datatype"]) for column in columns},
        has_arrays=any("subtype" in column for column in columns),
    )


def _require_names(
    source: Source, first: FirstLines, names: Sequence[str], delimiter: str
) -> None:
    """Refuse a file whose first line after the header does not repeat its names."""
    if first.body:
        found, number = first.body[0].cells(delimiter), first.body[0].number
    else:  # a download that was cut within the header
        found, number = (), first.comments[-1].number + 1
    if [n.strip().lower() for n in found] != [n.strip().lower() for n in names]:
        raise source.error(
            "the column names are missing here, or differ from those in the ECSV "
            "header.",
            number,
        )


def _ecsv_heading(column: Mapping[str, Any]) -> Heading:
    unit = numeric_unit(parse_unit(column.get("unit")))
    name = str(column["name"])
    return Heading(name, unit, column.get("description"), column.get("meta"))


def unmatched_units(source: Source, line: int) -> ValueError:
    """Return the refusal of a line that has more or fewer units than names."""
    return source.error("these units cannot be matched to the columns above.", line)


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
        expected = f"{delimiters[0]!r}, as {option('delimiter')} says"
        if delimiters[1:]:
            expected = (
                "commas, semicolons, tabs, bars or spaces; name any other with "
                f"{option('delimiter')}"
            )
        raise source.error(
            "no line of column names was found, and no even rows of numbers. Expected "
            f"cells that are separated by {expected}.",
            first.body[0].number if first.body else None,
        )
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


class _Parts:
    """The units, the rule and the rows under a header."""

    def __init__(self, header: Header, comments: Sequence[Line]) -> None:
        self.header, rows = header, header.below
        under = rows[0].cells(header.delimiter) if rows else ()
        is_ruled = len(rows) > 1 and is_rule(rows[1].text)
        #: Whether names, units and dashes follow each other, as in VizieR's text.
        self.has_vizier_layout = is_ruled and not any(map(is_value, under))
        self.units = self.rule = None
        if self.has_vizier_layout or is_unit_line(under):
            self.units, rows = rows[0], rows[1:]
        elif after := [c for c in comments if c.number == header.line.number + 1]:
            # A comment right under the names counts if it has a unit for each.
            cells = after[0].uncommented().cells(header.delimiter)
            if len(cells) == len(header.cells) and is_unit_line(cells):
                self.units = after[0].uncommented()
        # Single dashes count, for a line such as "-,-,-" that says "no unit" for each.
        if rows and is_rule(rows[0].text, shortest=1):
            self.rule, rows = rows[0], rows[1:]
        self.rows = tuple(header.split(row, header.delimiter) for row in rows)


def _named_dialect(source: Source, first: FirstLines, header: Header) -> Dialect:
    """Return the dialect of a table that has a line of names."""
    width = len(header.cells)
    source.require_narrow(width)
    parts = _Parts(header, first.later_comments)
    sample, above_rows = parts.rows, parts.rule or parts.units or header.line
    headings = _headings(source, parts, first.comments)
    # A trailing delimiter makes columns with no name and no cells.
    while headings and not headings[-1].name:
        if any(any(row[len(headings) - 1 :]) for row in sample):
            break
        headings.pop()
    # VizieR quotes nothing, so quoted dashes show that a spreadsheet saved the file.
    is_vizier = parts.has_vizier_layout and '"' not in above_rows.text
    first_line = above_rows.number + 1
    used, ruling = (header.line, parts.units, parts.rule), None
    # Names in a comment have lost its mark, and so their places.
    if parts.rule is not None and header.delimiter == " " and not header.is_comment:
        units = None if parts.units is None else parts.units.text
        ruling = Ruling(header.line.text, units, parts.rule.text)
    return Dialect(
        headings=tuple(with_unique_names(headings)),
        delimiter=header.delimiter,
        offset=above_rows.end,
        first_line=first_line,
        sample=sample,
        width=width,
        decimal=_decimal_mark(headings, sample),
        repeated=repeated_names(headings),
        is_vizier=is_vizier,
        has_more_tables=parts.has_vizier_layout,
        is_padded=first.is_simbad or _is_padded(first, header),
        is_simbad=first.is_simbad,
        ruling=ruling,
        skipped=_skipped_above(first_line, first, used),
        notices=(
            *_rows_above(source, first, parts),
            *_doubtful_commas(source, headings, sample),
            *_unread_units(source, first, header, headings),
            *_ra_in_degrees(source, parts),
        ),
    )


def _headings(source: Source, parts: _Parts, comments: Iterable[Line]) -> list[Heading]:
    """Return the names, with their units, and what VizieR lists of them above."""
    listed = {entry.name: entry for entry in map(_vizier_entry, comments) if entry}
    cells, headings = parts.header.cells, []
    units = _unit_cells(source, parts)[: len(cells)]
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


def _unit_cells(source: Source, parts: _Parts) -> Row:
    """Return the cells of any line of units, if each can be matched to a name."""
    if parts.units is None:
        return ()
    cells, width = parts.units.cells(parts.header.delimiter), len(parts.header.cells)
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


def _is_padded(first: FirstLines, header: Header) -> bool:
    """Tell whether a space follows each delimiter, as in ``1.5, 2.5, M31``."""
    lines = first.body if header.is_comment else (header.line, *header.below)
    padded = f"{header.delimiter} "
    counts = [line.text.count(padded) for line in lines[:COMPARED_ROWS]]
    return min(counts, default=0) >= len(header.cells) - 1


def _decimal_mark(headings: Sequence[Heading], sample: Sequence[Row]) -> str:
    """Return the decimal mark of the quantities that we know, or else of any column."""
    # Another column may hold lists, such as the flags "1,2".
    known = [place for place, heading in enumerate(headings) if role_of(heading.name)]
    for places in (known, range(len(headings))):
        cells = [row[place] for place in places for row in sample if place < len(row)]
        numbers = [cell for cell in cells if is_number(cell)]
        commas, points = (sum(mark in number for number in numbers) for mark in ",.")
        if commas or points:
            return "," if commas > points else "."
    return "."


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


def _rows_above(source: Source, first: FirstLines, parts: _Parts) -> list[str]:
    """Return the warning for lines above the names that look like the rows below."""
    header = parts.header
    above = [line for line in first.body if line.number < header.line.number]
    if not above:
        return []
    pattern = RowPattern.of(header.delimiter, len(header.cells), parts.rows)
    rows = [line for line in above if is_row_of_data(line, pattern)]
    return [
        f"{source.name}, line {row.number}: this looks like a row, but stands above "
        f"the column names in line {header.line.number}. Such lines are skipped "
        f"({len(rows)} in all): move the names to the top to have them read."
        for row in rows[:1]
    ]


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


def _ra_in_degrees(source: Source, parts: _Parts) -> list[str]:
    """Return the warning for a sexagesimal right ascension under a unit of arc."""
    if parts.units is None or not parts.rows:
        return []
    marks = map(without_brackets, parts.units.cells(parts.header.delimiter))
    columns = zip(parts.header.cells, marks, parts.rows[0], strict=False)
    return [
        f"{source.name}: column {name!r} is in {unit!r}, but {cell.strip()!r} is read "
        "as hours. If it means degrees, write it as 10d20m30s."
        for name, unit, cell in columns
        if role_of(name) == "ra"
        and unit.strip('"').lower().startswith("d")
        and is_sexagesimal(cell)
        and not any(mark in cell for mark in "hd°")
    ]
