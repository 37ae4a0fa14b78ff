"""Work out a text table's header, delimiter and decimal mark from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from io import BytesIO
from itertools import islice
from typing import Any, NamedTuple

import astropy.units as u
from astropy.table import Column, Table
from astropy.table.meta import YamlParseError, get_header_from_yaml

from ...catalog.declared import parse_unit
from ...catalog.names import role_of
from ..base_reader import has_positions
from ..source import Source
from .cells import is_null, is_number, numeric_unit
from .chunks import decode

_DELIMITERS = (",", ";", "\t", "|", " ")
_SAMPLE = 200


class _Line(NamedTuple):
    text: str
    number: int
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
    is_vizier: bool = False
    has_arrays: bool = False
    #: Whether a space follows each delimiter, and so is no part of any text.
    is_padded: bool = False


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = text.replace("\t", " ").strip()
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [text]


def _lines(data: bytes) -> Iterator[_Line]:
    end = 0
    for number, raw in enumerate(BytesIO(data), start=1):
        end += len(raw)
        text = decode(raw)[0].rstrip("\r\n")
        if text.strip(' \t,;|"\x1a'):
            yield _Line(text, number, end)


def _name_and_unit(cell: str) -> tuple[str, Any]:
    """Take apart a heading such as ``parallax [mas]``."""
    if match := re.fullmatch(r"(.+?)\s*[\[(](.+)[\])]", cell.strip()):
        unit = parse_unit(match[2])
        is_unit = unit is not None and not isinstance(unit, u.UnrecognizedUnit)
        # A quantity that we need keeps even an unknown unit, to be refused later.
        if is_unit or role_of(match[1]):
            return match[1], unit
    return cell.strip(), None


def _is_rule(text: str) -> bool:
    return bool(re.fullmatch(r"[-=+,;|\t ]*[-=]{3}[-=+,;|\t ]*", text))


def _find_header(
    comments: list[_Line], lines: list[_Line], hints: Collection[str]
) -> tuple[int, str] | None:
    """Return the header's place (-1 is the last comment) and the delimiter."""
    wanted = {hint.lower() for hint in hints}

    def names(index: int, delimiter: str) -> list[str]:
        text = lines[index].text if index >= 0 else comments[-1].text.lstrip("# ")
        return [_name_and_unit(cell)[0] for cell in _split(text, delimiter)]

    def fits(index: int, delimiter: str) -> bool:
        """Tell whether the usual row below has as many cells."""
        rows = [_split(line.text, delimiter) for line in lines[index + 1 : index + 21]]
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
    named = [each for each in candidates if by_name(*each)]
    # A title may mention ra and dec, and a damaged file may have no row that fits.
    found = (
        [each for each in named if fits(*each)]
        or [each for each in named if each[1] != " "]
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
    header = Table(meta=dict(described.get("meta") or {}))
    header.add_columns(
        [
            Column(
                name=name,
                unit=numeric_unit(parse_unit(column.get("unit"))),
                description=column.get("description"),
                meta=column.get("meta"),
            )
            for name, column in zip(names, columns, strict=True)
        ]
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
    remaining = _lines(data)
    for line in remaining:
        if not re.match(r'\s*#|"#[^"]*"[,;\t]*$', line.text):
            lines = [
                line,
                *islice((x for x in remaining if not x.text.startswith("#")), _SAMPLE),
            ]
            break
        comments.append(line)
    if comments and re.match(r"\s*#\s*%ECSV", comments[0].text):
        return _ecsv(source, comments, lines)

    found = _find_header(comments, lines, hints)
    if found is None:
        raise source.error(
            "no line of column names was found. Expected names such as ra and dec, "
            "separated by commas, semicolons, tabs, bars or spaces.",
            lines[0].number if lines else None,
        )
    index, delimiter = found
    last = lines[index] if index >= 0 else comments[-1]
    headings = _split(last.text if index >= 0 else last.text.lstrip("# "), delimiter)
    names, units = map(list, zip(*map(_name_and_unit, headings), strict=True))

    below = lines[index + 1 :]
    is_vizier = (
        len(below) > 1
        and _is_rule(below[1].text)
        and not any(map(is_number, _split(below[0].text, delimiter)))
    )
    if below and (is_vizier or _is_unit_line(_split(below[0].text, delimiter))):
        last, cells = below[0], _split(below.pop(0).text, delimiter)
        if any(cells[len(names) :]) or (len(cells) < len(names) and delimiter == " "):
            raise source.error(
                "these units cannot be matched to the columns above.", last.number
            )
        for i, cell in enumerate(cells[: len(names)]):
            units[i] = (
                parse_unit(cell if is_vizier else cell.strip("[]() ")) or units[i]
            )
    # A rule, or a line of units that has a dash for each.
    if below and re.fullmatch(r"[-=+,;|\t ]*[-=][-=+,;|\t ]*", below[0].text):
        last = below.pop(0)
    sample = [_split(line.text, delimiter) for line in below]

    width = len(names)
    while not names[-1] and not any(any(row[len(names) - 1 :]) for row in sample):
        names.pop()
    header, repeated = Table(), set()
    for i, name in enumerate(names):
        unique = name or f"col{i}"
        while unique in header.colnames:
            repeated.add(name)
            unique += "_1"
        header[unique] = Column(unit=numeric_unit(units[i]))
    decimal = _decimal_mark(names, sample)
    spaces = [line.text.count(f"{delimiter} ") for line in lines[max(index, 0) :][:20]]
    return Dialect(
        header,
        delimiter,
        last.end,
        last.number + 1,
        sample,
        width,
        decimal,
        repeated=repeated,
        is_vizier=is_vizier,
        is_padded=min(spaces, default=0) >= width - 1,
    )
