"""A text file's lines: the first few, their cells, and those that may be no row."""

import csv
import re
from io import BytesIO
from typing import NamedTuple

from ...notices import Notice
from ...tabular.numbers import ColumnError
from ..base_reader import tell_once
from ..source import Source
from .chunks import LINE_LIMIT, decode, too_long

#: The cells of one line.
Row = tuple[str, ...]

#: How many lines are taken to show whether a table's rows are alike.
COMPARED_ROWS = 20
#: Why a line is skipped, in the summary's words.
TITLES, COMMENTS = "above the table", "marked as a comment"
RULES, EMPTY = "with only a rule", "with only empty cells"
_SAMPLE_ROWS = 200
# A spreadsheet saves an empty row as delimiters and quotes. DOS ends a file in Ctrl-Z.
_BLANK = ' \t,;|"\x1a'
# A spreadsheet quotes a comment that holds its delimiter, and adds empty cells.
_COMMENT = re.compile(r'\s*#|"#[^"]*"[,;\t]*$')
_SIMBAD_TITLE = b"C.D.S.  -  SIMBAD"

#: How many rows at the end of a table of fixed width are searched for totals.
LAST_ROWS = 100
_LAST_BYTES = 1 << 14
_TOTAL = "(grand )?totals?|sum|mean|median|average"
_TOTALS = re.compile(rf'\n *"?({_TOTAL}):?"?[,;|\t ]'.encode(), re.IGNORECASE)
_MARKED = (
    "this begins with '#', but has the cells of a row. Such lines are read as rows: "
    "delete any that are not."
)


class Line(NamedTuple):
    """A line's text, its number from 1, and its offsets in bytes."""

    text: str
    number: int
    start: int
    end: int  # the offset of the next line

    def cells(self, delimiter: str) -> Row:
        """Split the line. The delimiter ``" "`` means any run of spaces and tabs."""
        text = self.text
        if delimiter == " ":
            text = text.replace("\t", " ").strip()
        reader = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
        try:
            return tuple(next(reader, ()))
        except csv.Error:
            # A wide row is one cell above csv's limit, under the wrong delimiter.
            return (text,)

    def uncommented(self) -> "Line":
        """Return a comment without its mark."""
        return self._replace(text=self.text.lstrip("# "))


def is_rule(text: str, shortest: int = 3) -> bool:
    """Tell whether a line is only dashes or ``=``, so many of them in a row."""
    if text.strip('-=+,;|\t\r "'):
        return False
    return "-" * shortest in text or "=" * shortest in text


class FirstLines(NamedTuple):
    """The comments that open a file, and a sample of the lines after them."""

    comments: tuple[Line, ...]
    body: tuple[Line, ...]
    is_simbad: bool
    #: The comments among the lines of the body.
    later_comments: tuple[Line, ...]


def first_lines(source: Source, data: bytes) -> FirstLines:
    """Return the lines of a file that begins with ``data``, without the blank ones."""
    is_simbad = data.lstrip().startswith(_SIMBAD_TITLE)
    comments, body, later = list[Line](), list[Line](), list[Line]()
    end = 0
    for number, raw in enumerate(BytesIO(data), start=1):
        if len(raw) > LINE_LIMIT:
            raise too_long(source, number)
        start, end = end, end + len(raw)
        line = Line(decode(raw)[0].rstrip("\r\n"), number, start, end)
        if not line.text.strip(_BLANK):
            continue
        # SIMBAD's first column is named "#", so its header is no comment.
        if _COMMENT.match(line.text) and not (is_simbad and body):
            (later if body else comments).append(line)
        else:
            body.append(line)
        if len(body) > _SAMPLE_ROWS:
            break
    if is_simbad and body and is_rule(body[-1].text):  # a line of "=" closes its table
        body.pop()
    return FirstLines(tuple(comments), tuple(body), is_simbad, tuple(later))


def note_totals(notices: list[str], source: Source, rows: bytes) -> None:
    """Warn of a spreadsheet's line of totals among the last rows."""
    if found := _TOTALS.search(rows[-_LAST_BYTES:]):
        tell_once(
            notices,
            f"{source.name}: the row {found[1].decode()!r} is read as a star. Delete "
            "it if it sums up the others.",
        )


def refuse_totals(source: Source, name: str, ids: list[str], lines: list[int]) -> None:
    """Refuse a line of totals below ids, all of which it would turn into names."""
    for cell, line in zip(ids[-LAST_ROWS:], lines[-LAST_ROWS:], strict=True):
        if re.fullmatch(_TOTAL, cell.strip(" :"), re.IGNORECASE):
            raise source.error(
                f"column {name!r} holds {cell!r}, which is no star's id. Delete the "
                "line if it sums up the others.",
                line,
                ColumnError,
            )


def note_marked_row(notices: list[str], source: Source, cell: str, line: int) -> None:
    """Warn of the first row whose first cell may comment it out."""
    name = cell.strip()
    if not name.startswith("#") or re.fullmatch(r"#\d{1,5}", name):  # a usual name
        return
    if not any(Notice.of(notice).problem == _MARKED for notice in notices):
        notices.append(source.notice(_MARKED, line))
