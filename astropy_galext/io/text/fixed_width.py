"""Tables whose columns stand at fixed places, which astropy's readers take apart."""

import re
from collections.abc import Callable
from fnmatch import fnmatch
from typing import Any

from astropy.io import ascii
from astropy.table import Table

from ...catalog.tables.cells import as_column
from ...catalog.tables.declared import parse_unit
from ...catalog.values.numbers import ColumnError
from ..base_reader import HeldReader, Reader, blamed_on, known_roles
from ..source import Source
from . import cells
from .chunks import decode
from .dialect import Dialect, Ruling

_DESCRIPTION = re.compile(r"^ *Byte-by-byte Description of file:? *(.*)", re.I | re.M)
_IPAC = re.compile(
    r"(\s*\\.*\n)*\s*\|.*\|\s*\n"
    r"((\|[ -]*(char|date|double|float|int|integer|long|real|[cdfilr])[ -]*)+"
    r"\|\s*\n|[^|\n]+\n)"
)


def _held(source: Source, table: Table, format_name: str) -> Reader:
    source.require_narrow(len(table.columns))
    reader = HeldReader(source, table)
    reader.format = format_name
    return reader


def _description_of(source: Source) -> str | None:
    """Return the part of a ReadMe beside a file that describes that file."""
    readme = source.path.with_name("ReadMe")
    if not readme.is_file():
        return None
    text, name = decode(readme.read_bytes())[0], source.path.name.removesuffix(".gz")
    for title in _DESCRIPTION.finditer(text):
        if any(fnmatch(name, pattern) for pattern in re.split(r"[,\s]+", title[1])):
            # It ends with its third rule: two stand around the heading.
            rules = list(re.finditer(r"^-{6,}\s*$", text[title.start() :], re.M))
            return text[title.start() :][: rules[2].end()] if rules[2:] else None
    return None


def _require_whole_rows(source: Source, text: str, width: int) -> None:
    """Refuse a file that ends within a row, whose last number astropy would cut."""
    last = text[text.rfind("\n") + 1 :]
    if last.strip() and len(last) < width:
        raise source.error(
            "the file ends within this row. Is it truncated?", text.count("\n") + 1
        )


def _read(source: Source, text: str, **options: Any) -> Table:
    lines = [line for line in text.splitlines() if line.strip()]
    _require_whole_rows(source, text, len(lines[-2].rstrip()) if lines[1:] else 0)
    with blamed_on(source):
        return ascii.read(lines, guess=False, **options)


def open_described(
    source: Source, start: bytes, whole: Callable[[], str]
) -> Reader | None:
    """Return the reader of a machine-readable, CDS or IPAC table, if the file is one.

    ``whole`` returns the text to read.
    """
    head = decode(start[: 1 << 18])[0]
    if _DESCRIPTION.search(head):
        return _held(
            source, _read(source, whole(), format="mrt"), "machine-readable table"
        )
    if _IPAC.match(head):
        table = _read(source, whole(), format="ipac")
        return _held(source, table, "IPAC table")
    if (description := _description_of(source)) is None:
        return None
    table = _read(source, f"{description}\n{whole()}", format="cds")
    return _held(source, table, "CDS table, described by its ReadMe")


def is_aligned(ruling: Ruling, rows: str) -> bool:
    """Tell whether the dashes under the names mark where each column stands."""
    if "\t" in rows:
        return False
    rule = ruling.dashes.rstrip()
    if len(rule.split()) < 2:  # one unbroken line marks no columns
        return False
    gaps = [match.start() for match in re.finditer(r"(?<=[-=]) | (?=[-=])", rule)]

    def strays(line: str) -> bool:
        """Tell whether a line has text beyond the dashes, or in a gap between them."""
        if line[len(rule) :].strip():
            return True
        return any(line[gap : gap + 1].strip() for gap in gaps)

    lines = (*ruling.above_dashes, *rows.splitlines())
    return not any(strays(line) for line in lines if not line.startswith("#"))


def open_ruled(source: Source, dialect: Dialect, ruling: Ruling, rows: str) -> Reader:
    """Return the reader of aligned rows under a line of dashes."""
    above, rule = ruling.above_dashes, ruling.dashes
    spans = [match.span() for match in re.finditer(r"[-=]+", rule)]
    headings = [[line[start:end].strip() for start, end in spans] for line in above]
    texts = _read(
        source,
        "\n".join([rule, rows]),
        format="fixed_width_no_header",
        data_start=1,
        col_starts=[start for start, _ in spans],
        col_ends=[end - 1 for _, end in spans],
        converters={"*": str},
        fill_values=None,
    )
    table, roles = Table(), known_roles(headings[0])
    for text, name, *unit in zip(texts.itercols(), *headings, strict=True):
        column, declared = text.tolist(), cells.numeric_unit(parse_unit("".join(unit)))
        kind = roles.get(name) or cells.widen("empty", column, dialect.decimal)
        try:
            converted = cells.convert(column, kind, dialect.decimal, declared)
        except cells.CellError as error:
            line = dialect.first_line + error.index
            raise source.error(f"column {name!r} {error}.", line, ColumnError) from None
        converted_unit = cells.unit_after(column, kind, declared)
        table.add_column(
            as_column(converted, converted_unit),
            name=name or text.name,
            rename_duplicate=True,
        )
    return _held(source, table, "text of fixed width")
