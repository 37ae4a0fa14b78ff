"""How a text table is written, as its first lines tell or as ECSV declares it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import astropy.units as u
from astropy.table import Column
from astropy.table.meta import YamlParseError, get_header_from_yaml

from ...notices import option
from ...tabular.names import distinct
from ...tabular.units import numeric_unit, parse_unit
from ..source import Source
from .lines import FirstLines, Line, Row

_MOST_SUFFIXES = 3


class Heading(NamedTuple):
    """What a file says about one column."""

    name: str
    unit: u.UnitBase | None = None
    description: str | None = None
    meta: Mapping[str, Any] | None = None

    def empty_column(self, dtype: Any = None) -> Column:
        """Return the column without rows."""
        details = {
            "unit": self.unit,
            "description": self.description,
            "meta": self.meta,
        }
        return Column(name=self.name, dtype=dtype, **details)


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


def is_ecsv(first: FirstLines) -> bool:
    """Tell whether a file opens with ECSV's signature."""
    return any(re.match(r"\s*#\s*%ECSV", line.text) for line in first.comments[:1])


def ecsv_dialect(source: Source, first: FirstLines, given: str | None) -> Dialect:
    """Return the dialect of an ECSV file. ``given`` is the user's delimiter."""
    yaml = _yaml_lines(source, first.comments)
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
        headings=tuple(map(_heading, columns)),
        delimiter=delimiter,
        offset=line_of_names.end,
        first_line=line_of_names.number + 1,
        sample=tuple(row.cells(delimiter) for row in rows),
        width=len(names),
        meta=dict(described.get("meta") or {}),
        declared={str(column["name"]): str(column["datatype"]) for column in columns},
        has_arrays=any("subtype" in column for column in columns),
    )


def _yaml_lines(source: Source, comments: Sequence[Line]) -> list[str]:
    """Return the header's YAML, which follows the signature."""
    # ECSV keeps "##" for comments within its header.
    texts = [line.text for line in comments if not line.text.startswith("##")]
    # YAML is slow to parse, so too many columns are refused first. One heads the list.
    source.require_narrow(sum("datatype:" in text for text in texts) - 1)
    return [re.sub(r"^\s*# ?", "", text) for text in texts[1:]]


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


def _heading(column: Mapping[str, Any]) -> Heading:
    unit = numeric_unit(parse_unit(column.get("unit")))
    name = str(column["name"])
    return Heading(name, unit, column.get("description"), column.get("meta"))
