"""Work out a text table's header, delimiter and decimal mark from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cache
from io import BytesIO
from itertools import islice
from typing import Any, NamedTuple

import astropy.units as u
from astropy.table import Column, Table
from astropy.table.meta import YamlParseError, get_header_from_yaml

from ...catalog.columns.quantities import role_of
from ...catalog.columns.survey_names import has_positions
from ...catalog.tables.declared import parse_unit
from ...catalog.tables.names import EQUINOX_SUFFIXES
from ..source import Source
from .cells import is_null, is_number, numeric_unit
from .chunks import LINE_LIMIT, decode, too_long

_DELIMITERS = (",", ";", "\t", "|", " ")
_SAMPLE = 200


class _Line(NamedTuple):
    text: str
    number: int
    start: int
    end: int  # the offset of the next line


@dataclass
class Dialect:
    """How a text table is written. Its rows begin at ``offset``, on ``first_line``."""

    header: Table
    delimiter: str
    offset: int
    first_line: int
    #: The first rows, as cells.
    sample: list[list[str]]
    #: The cells in a row: those of the header, and any after a trailing delimiter.
    width: int
    decimal: str = "."
    #: The types that an ECSV header declares.
    declared: dict[str, str] = field(default_factory=dict)
    #: Names that stand more than once. The later columns were given a suffix.
    repeated: set[str] = field(default_factory=set)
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
    #: The lines of names, of any units, and of dashes, if these may mark fixed widths.
    ruled: list[str] = field(default_factory=list)


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = text.replace("\t", " ").strip()
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [text]


def _lines(source: Source, data: bytes) -> Iterator[_Line]:
    end = 0
    for number, raw in enumerate(BytesIO(data), start=1):
        end += len(raw)
        if len(raw) > LINE_LIMIT:
            raise too_long(source, number)
        text = decode(raw)[0].rstrip("\r\n")
        if text.strip(' \t,;|"\x1a'):
            yield _Line(text, number, end - len(raw), end)


def _name_and_unit(cell: str) -> tuple[str, Any]:
    """Take apart a heading such as ``parallax [mas]``."""
    cell = cell.strip()
    if (
        len(cell) > 200
        or not cell.endswith((")", "]"))
        or cell.endswith(EQUINOX_SUFFIXES)
    ):
        return cell, None
    if match := re.fullmatch(r"(.+?)\s*[\[(](.+)[\])]", cell):
        unit = parse_unit(match[2])
        is_unit = unit is not None and not isinstance(unit, u.UnrecognizedUnit)
        # A quantity that we need keeps even an unknown unit, to be refused later.
        if is_unit or role_of(match[1]):
            return match[1], unit
    return cell.strip(), None


def _is_rule(text: str, least: int = 3) -> bool:
    return not text.strip('-=+,;|\t "') and ("-" * least in text or "=" * least in text)


def _uncommented(line: _Line) -> str:
    return line.text.lstrip("# ")


def _headerless_delimiter(lines: list[_Line]) -> str | None:
    """Return the delimiter that makes even rows, with numbers in them, of all lines."""
    for delimiter in (*_DELIMITERS[1:4], ",", " "):
        rows = [_split(line.text, delimiter) for line in lines[:20]]
        if len(set(map(len, rows))) == 1 and sum(map(is_number, rows[0])) > 1:
            return delimiter
    return None


def _described(comments: list[_Line]) -> dict[str, dict[str, Any]]:
    """Return the descriptions and UCDs that VizieR lists above its text."""
    about = {}
    for line in comments:
        _, name, _, description = [
            *re.split("[\t;,]", line.text, maxsplit=3),
            *[""] * 3,
        ][:4]
        if line.text.startswith("#Column") and (
            ucd := re.search(r"\[ucd=(.*?)\]", description)
        ):
            about[name] = {
                "description": description[: ucd.start()].strip(),
                "meta": {"ucd": ucd[1]},
            }
    return about


def _find_header(
    comments: list[_Line], lines: list[_Line], hints: Collection[str]
) -> tuple[int, str] | None:
    """Return the header's place (negative among the comments) and the delimiter."""
    wanted = {hint.lower() for hint in hints}

    @cache
    def cells_of(index: int, delimiter: str) -> list[str]:
        text = lines[index].text if index >= 0 else _uncommented(comments[index])
        return _split(text, delimiter)

    @cache
    def names(index: int, delimiter: str) -> list[str]:
        return [_name_and_unit(cell)[0] for cell in cells_of(index, delimiter)]

    def fits(index: int, delimiter: str) -> bool:
        """Tell whether the usual row below has as many cells."""
        first = max(index + 1, 0)
        rows = [
            cells_of(i, delimiter) for i in range(first, min(first + 20, len(lines)))
        ]
        if not rows:
            return True
        usual = Counter(map(len, rows)).most_common(1)[0][0]
        width = len(names(index, delimiter))
        trailing = all(not any(row[width:]) for row in rows) and usual > width
        return usual == width or trailing

    def by_name(index: int, delimiter: str) -> bool:
        cells = names(index, delimiter)
        return has_positions(cells) or (
            len(cells) > 1 and bool(wanted & {c.lower() for c in cells})
        )

    def by_shape(index: int, delimiter: str) -> bool:
        cells = names(index, delimiter)
        named = sum(map(bool, cells))
        return named > max(1, len(cells) // 2) and not any(map(is_number, cells))

    places = [*range(min(len(lines), 40)), *([-1] if comments else [])]
    candidates = [(index, d) for index in places for d in _DELIMITERS]
    for d in _DELIMITERS if comments[1:] else ():  # names above a line of units
        if len(cells_of(-2, d)) == len(cells_of(-1, d)) and _is_unit_line(
            cells_of(-1, d)
        ):
            candidates[candidates.index((-1, d))] = (-2, d)
    named = [each for each in candidates if by_name(*each)]
    # A title may mention ra and dec, and a damaged file may have no row that fits.
    found = (
        [each for each in named if fits(*each)]
        or [each for each in named if each[1] != " "]
        or [
            c
            for c in candidates
            if has_positions(names(*c), True) and c[1] != " " and fits(*c)
        ]
        or [each for each in candidates if by_shape(*each) and fits(*each)]
        or named
    )
    # Any sentence splits at spaces, so that delimiter comes last.
    return min(found, key=lambda each: each[1] == " ", default=None)


def _decimal_mark(names: list[str], sample: list[list[str]]) -> str:
    known = [i for i, name in enumerate(names) if role_of(name)]
    for columns in (known, range(len(names))):
        cells = [
            row[i]
            for row in sample
            for i in columns
            if i < len(row) and is_number(row[i])
        ]
        commas, points = (sum(mark in cell for cell in cells) for mark in ",.")
        if commas or points:
            return "," if commas > points else "."
    return "."


def _is_unit_line(cells: list[str]) -> bool:
    filled = [cell.strip("[]() ") for cell in cells if not is_null(cell)]
    if not filled or any(map(is_number, filled)):
        return False
    units = [numeric_unit(parse_unit(cell)) for cell in filled]
    known = [unit for unit in units if not isinstance(unit, u.UnrecognizedUnit | None)]
    return 2 * len(known) > len(units) and any(
        unit.is_equivalent(u.deg) for unit in known
    )


def _ecsv(source: Source, comments: list[_Line], lines: list[_Line]) -> Dialect:
    yaml = [
        re.sub(r"^\s*# ?", "", c.text) for c in comments if not c.text.startswith("##")
    ]
    source.require_narrow(sum("datatype:" in line for line in yaml) - 1)
    try:
        described = get_header_from_yaml(yaml[1:])
        columns = described["datatype"]
        names = [str(column["name"]) for column in columns]
    except (YamlParseError, KeyError, TypeError):
        raise source.error(
            "the ECSV header is truncated or damaged.", comments[-1].number
        ) from None
    delimiter = described.get("delimiter", " ")
    found = (
        [cell.strip().lower() for cell in _split(lines[0].text, delimiter)]
        if lines
        else []
    )
    if found != [name.strip().lower() for name in names]:
        raise source.error(
            "the column names are missing here, or differ from those in the ECSV "
            "header.",
            lines[0].number if lines else comments[-1].number + 1,
        )
    header = Table(
        [
            Column(
                name=name,
                unit=numeric_unit(parse_unit(column.get("unit"))),
                description=column.get("description"),
                meta=column.get("meta"),
            )
            for name, column in zip(names, columns, strict=True)
        ],
        meta=dict(described.get("meta") or {}),
    )
    return Dialect(
        header,
        delimiter,
        lines[0].end,
        lines[0].number + 1,
        [_split(line.text, delimiter) for line in lines[1:]],
        len(names),
        declared={
            name: str(c["datatype"]) for name, c in zip(names, columns, strict=True)
        },
        has_arrays=any("subtype" in column for column in columns),
    )


def sniff(source: Source, data: bytes, hints: Collection[str] = ()) -> Dialect:
    """Return the dialect of a file that begins with ``data``.

    ``hints`` are column names that the user has given, which help to find the header.
    """
    comments: list[_Line] = []
    lines: list[_Line] = []
    remaining = _lines(source, data)
    is_simbad = data.lstrip().startswith(
        b"C.D.S.  -  SIMBAD"
    )  # "#" is its first column
    for line in remaining:
        if not re.match(r'\s*#|"#[^"]*"[,;\t]*$', line.text):
            rest = (x for x in remaining if is_simbad or not x.text.startswith("#"))
            lines = [line, *islice(rest, _SAMPLE)]
            break
        comments.append(line)
    if comments and re.match(r"\s*#\s*%ECSV", comments[0].text):
        return _ecsv(source, comments, lines)
    if is_simbad and _is_rule(lines[-1].text):
        lines.pop()

    found = _find_header(comments, lines, hints)
    if found is None:
        return _headerless(source, lines)
    index, delimiter = found
    # The header, and all below it.
    commented = [c._replace(text=_uncommented(c)) for c in comments[index:]]
    top, *below = commented + lines if index < 0 else lines[index:]
    headings = _split(top.text, delimiter)
    source.require_narrow(len(headings))
    names, units = map(list, zip(*map(_name_and_unit, headings), strict=True))

    above = [top]
    is_vizier = (
        len(below) > 1
        and _is_rule(below[1].text)
        and not any(map(is_number, _split(below[0].text, delimiter)))
    )
    if below and (is_vizier or _is_unit_line(_split(below[0].text, delimiter))):
        above.append(below.pop(0))
        cells = _split(above[-1].text, delimiter)
        # Under a line of dashes, the widths may yet tell which unit is whose.
        is_unmatched = any(cells[len(names) :]) or (
            len(cells) < len(names) and delimiter == " "
        )
        if is_unmatched and not (is_vizier and delimiter == " "):
            raise source.error(
                "these units cannot be matched to the columns above.", above[-1].number
            )
        for i, cell in enumerate(cells[: len(names)]):
            units[i] = (
                parse_unit(cell if is_vizier else cell.strip("[]() ")) or units[i]
            )
    # A rule, or a line of units that has a dash for each.
    if is_ruled := bool(below) and _is_rule(below[0].text, 1):
        above.append(below.pop(0))
    sample = [_split(line.text, delimiter) for line in below]

    width = len(names)
    while not names[-1] and not any(any(row[len(names) - 1 :]) for row in sample):
        names.pop()
    columns, times, about = {}, Counter[str](), _described(comments)
    for i, name in enumerate(names):
        unique = (name or f"col{i}") + "_1" * min(times[name], 3)
        while unique in columns:
            unique += "_1" if times[name] < 3 else f"_{i}"
        times[name] += bool(name)
        columns[unique] = Column(unit=numeric_unit(units[i]), **about.get(name, {}))
    spaces = [line.text.count(f"{delimiter} ") for line in lines[max(index, 0) :][:20]]
    return Dialect(
        Table(columns),
        delimiter,
        above[-1].end,
        above[-1].number + 1,
        sample,
        width,
        _decimal_mark(names, sample),
        repeated={name for name, count in times.items() if count > 1},
        is_vizier=is_vizier and '"' not in above[-1].text,
        has_more_tables=is_vizier,
        is_padded=is_simbad or min(spaces, default=0) >= width - 1,
        is_simbad=is_simbad,
        ruled=[line.text for line in above]
        * (is_ruled and delimiter == " " and index >= 0),
    )


def _headerless(source: Source, lines: list[_Line]) -> Dialect:
    delimiter = _headerless_delimiter(lines)
    if delimiter is None:
        raise source.error(
            "no line of column names was found, and no even rows of numbers. Expected "
            "cells that are separated by commas, semicolons, tabs, bars or spaces.",
            lines[0].number if lines else None,
        )
    sample = [_split(line.text, delimiter) for line in lines]
    source.require_narrow(width := len(sample[0]))
    names = [f"col{number}" for number in range(1, width + 1)]
    header, decimal = (
        Table([Column(name=name) for name in names]),
        _decimal_mark(names, sample),
    )
    return Dialect(
        header,
        delimiter,
        lines[0].start,
        lines[0].number,
        sample,
        width,
        decimal,
        is_numbered=True,
    )
