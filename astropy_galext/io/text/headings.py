"""The names, units and descriptions that a text table gives its columns."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import astropy.units as u

from ...catalog.columns.quantities import role_of
from ...tabular.names import EQUINOX_SUFFIXES, distinct
from ...tabular.numbers import is_null, is_number
from ...tabular.units import numeric_unit, parse_unit, understood
from .lines import Line, Row

_NAME_AND_UNIT = re.compile(r"(.+?)\s*[\[(](.+)[\])]")
_LONGEST_HEADING = 200
_MOST_SUFFIXES = 3
_UCD = re.compile(r"\[ucd=(.*?)\]")


class Heading(NamedTuple):
    """What a file says about one column."""

    name: str
    unit: u.UnitBase | None = None
    description: str | None = None
    meta: Mapping[str, Any] | None = None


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
    match = _NAME_AND_UNIT.fullmatch(text)
    if match is None:
        return text, None
    name, unit = match[1], parse_unit(match[2])
    # "plx [furlongs]" keeps its unknown unit, to be refused later, as we need plx.
    if _is_known(unit) or role_of(name):
        return name, unit
    return text, None


def without_brackets(cell: str) -> str:
    """Return the unit in a cell such as ``(deg)`` or ``[km/s]``."""
    return cell.strip("[]() ")


def is_unit_line(cells: Row) -> bool:
    """Tell whether most filled cells are units, with an angle and without a number."""
    filled = [without_brackets(cell) for cell in cells if not is_null(cell)]
    if any(map(is_number, filled)):
        return False
    units = [numeric_unit(understood(cell)) for cell in filled]
    known = [unit for unit in units if _is_known(unit)]
    if 2 * len(known) <= len(units):
        return False
    # A row of flags such as "A,K,V" reads as units too, but has no angle.
    return any(unit.is_equivalent(u.deg) for unit in known)


def with_units(headings: Sequence[Heading], units: Row) -> list[Heading]:
    """Give the headings the units of a line. A blank leaves a heading its own."""
    result = list(headings)
    for place, cell in enumerate(units[: len(headings)]):
        if (unit := parse_unit(cell)) is not None:
            result[place] = headings[place]._replace(unit=unit)
    return result


def with_descriptions(
    headings: Sequence[Heading], comments: Iterable[Line]
) -> list[Heading]:
    """Give the headings the descriptions and UCDs that VizieR lists above its text."""
    listed = {entry.name: entry for entry in map(_vizier_entry, comments) if entry}
    return [
        listed.get(heading.name, heading)._replace(unit=heading.unit)
        for heading in headings
    ]


def _vizier_entry(comment: Line) -> Heading | None:
    """Read a line such as ``#Column;Plx;(F9.4);Parallax [ucd=pos.parallax]``."""
    cells = re.split("[\t;,]", comment.text, maxsplit=3)
    if not comment.text.startswith("#Column") or len(cells) < 4:
        return None
    _, name, _, text = cells
    ucd = _UCD.search(text)
    if ucd is None:
        return None
    description = text[: ucd.start()].strip()
    return Heading(name, description=description, meta={"ucd": ucd[1]})


def without_trailing_blanks(
    headings: Sequence[Heading], sample: Sequence[Row]
) -> Sequence[Heading]:
    """Drop the columns with no name and no cells that a trailing delimiter makes."""
    for place in reversed(range(len(headings))):
        if headings[place].name or any(any(row[place:]) for row in sample):
            return headings[: place + 1]
    return ()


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
