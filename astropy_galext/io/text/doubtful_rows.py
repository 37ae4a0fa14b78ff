"""Warn of lines that have the cells of a row, but may be no star's."""

import re

from ..base_reader import tell_once
from ..source import Source

#: How many rows at the end of a table of fixed width are searched for totals.
LAST_ROWS = 100
_LAST_BYTES = 1 << 14
_TOTALS = re.compile(
    rb'\n *"?((grand )?totals?|sum|mean|median|average):?"?[,;|\t ]', re.IGNORECASE
)
_MARKED = (
    "this begins with '#', but has the cells of a row. Such lines are read as rows: "
    "delete any that are not."
)


def note_totals(notices: list[str], source: Source, rows: bytes) -> None:
    """Warn of a spreadsheet's line of totals among the last rows."""
    if found := _TOTALS.search(rows[-_LAST_BYTES:]):
        tell_once(
            notices,
            f"{source.name}: the row {found[1].decode()!r} is read as a star. Delete "
            "it if it sums up the others.",
        )


def note_marked_row(notices: list[str], source: Source, cell: str, line: int) -> None:
    """Warn of the first row whose first cell may comment it out."""
    name = cell.strip()
    if not name.startswith("#") or re.fullmatch(r"#\d{1,5}", name):  # a usual name
        return
    if not any(notice.endswith(_MARKED) for notice in notices):
        notices.append(f"{source.name}, line {line}: {_MARKED}")
