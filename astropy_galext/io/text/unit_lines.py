"""Lines of units that do not stand plainly under the names, or that surprise."""

from collections.abc import Sequence

from ...catalog.columns.quantities import role_of
from ...spelling import option
from ..source import Source
from .cells import is_sexagesimal
from .header_search import Header
from .headings import Heading, is_unit_line, without_brackets
from .lines import FirstLines, Line, Row

_NEARBY_LINES = 3


def commented_units(header: Header, comments: Sequence[Line]) -> Line | None:
    """Return the comment right under the names, if it has a unit for each."""
    width = len(header.line.cells(header.delimiter))
    for comment in comments:
        if comment.number == header.line.number + 1:
            cells = comment.uncommented().cells(header.delimiter)
            if len(cells) == width and is_unit_line(cells):
                return comment.uncommented()
    return None


def unread_units(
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


def ra_in_degrees(
    source: Source, header: Header, units: Line | None, sample: Sequence[Row]
) -> list[str]:
    """Return the warning for a sexagesimal right ascension under a unit of arc."""
    if units is None:
        return []
    columns = zip(
        header.line.cells(header.delimiter),
        map(without_brackets, units.cells(header.delimiter)),
        next(iter(sample), ()),
        strict=False,
    )
    return [
        f"{source.name}: column {name!r} is in {unit!r}, but {cell.strip()!r} is read "
        "as hours. If it means degrees, write it as 10d20m30s."
        for name, unit, cell in columns
        if role_of(name) == "ra"
        and unit.strip('"').lower().startswith("d")
        and is_sexagesimal(cell)
        and not any(mark in cell for mark in "hd°")
    ]
