"""IPAC tables: keywords, up to four lines of headings between bars, and the rows."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile

from astropy.io import ascii

from ...tabular.units import parse_unit
from ..base_reader import Reader
from ..source import Source
from .dialect import Heading
from .fixed_width import FixedWidthReader, Slot, numbered_lines

# Any start of a type's name will do. The order makes "d" a double, and "da" a date.
_KINDS = {
    **dict.fromkeys(("integer", "long"), "int"),
    **dict.fromkeys(("double", "float", "real"), "float"),
    **dict.fromkeys(("char", "date"), "text"),
}
# Names, types, units and nulls.
_MOST_HEADINGS = 4


def _kind(cell: str) -> str | None:
    start = cell.strip(" -").lower()
    kinds = (kind for name, kind in _KINDS.items() if start and name.startswith(start))
    return next(kinds, None)


def _is_barred(line: str) -> bool:
    return re.fullmatch(r"\s*\|.*\|\s*", line) is not None


def _divide(lines: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the keywords and comments, and the headings that follow them."""
    above = list(takewhile(lambda line: line.lstrip()[0] in "\\#", lines))
    below = lines[len(above) : len(above) + _MOST_HEADINGS + 1]
    return above, list(takewhile(_is_barred, below))


def is_ipac(head: str) -> bool:
    """Tell an IPAC table from one, such as Markdown's, that has bars in its rows."""
    lines = [line for line in head.split("\n") if line.strip()]
    above, headings = _divide(lines)
    rows = [row for row in lines[len(above) + len(headings) :] if row[0] != "#"]
    if not 0 < len(headings) <= _MOST_HEADINGS:
        return False
    if not headings[1:]:
        return bool(rows) and "|" not in rows[0]
    types = headings[1].strip().strip("|").split("|")
    known = sum(_kind(cell) is not None for cell in types)
    # Types that IPAC lacks, such as "boolean", may be the most.
    return 2 * known > len(types) or bool(known and rows and not _is_barred(rows[0]))


def _slots(source: Source, headings: Sequence[str], first_line: int) -> list[Slot]:
    bars = [bar.start() for bar in re.finditer(r"\|", headings[0])]
    given = [line.strip()[1:-1].split("|") for line in headings]
    if any(len(cells) != len(bars) - 1 for cells in given):
        raise source.error(
            "the types, units or nulls cannot be matched to these names.", first_line
        )
    given += [[""] * (len(bars) - 1)] * (_MOST_HEADINGS - len(given))
    slots = []
    for (left, right), *cells in zip(pairwise(bars), *given, strict=True):
        name, kind, unit, null = cells
        heading = Heading(name.strip(" -"), parse_unit(unit))
        slots.append(Slot(heading, left + 1, right, _kind(kind), null.strip()))
    return slots


def open_ipac(source: Source, text: str) -> Reader:
    """Return the reader of an IPAC table."""
    lines = numbered_lines(source, text)
    above, headings = _divide([line for _, line in lines])
    slots = _slots(source, headings, lines[len(above)][0])
    rows = lines[len(above) + len(headings) :]
    # astropy reads the keywords and comments, so that they have its usual form.
    keywords = [line.strip() for line in above if line.lstrip().startswith("\\")]
    meta = ascii.read([*keywords, "|a|", " 1"], format="ipac", guess=False).meta
    return FixedWidthReader(source, "IPAC table", slots, rows, meta=meta)
