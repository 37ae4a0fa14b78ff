"""Tell the kinds of table in text apart."""

from collections.abc import Callable, Collection
from contextlib import closing
from functools import partial

from ...spelling import option
from ..base_reader import Reader
from ..source import Source
from . import cds, ipac
from .chunks import Chunk, chunks, decode
from .fixed_width import is_aligned, open_ruled
from .reader import TextReader
from .sniffing import sniff, unmatched_units

_START_BYTES = 1 << 20
# A shell makes these two hard to type.
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def _sample_of(start: bytes) -> bytes:
    """Cut a long start of a file to its first whole lines."""
    if len(start) <= _START_BYTES:
        return start
    return start[: start.rfind(b"\n", 0, _START_BYTES) + 1]


def needless_delimiter(name: object, what: str) -> ValueError:
    """Return the refusal of a delimiter for a format that has none."""
    return ValueError(
        f"{option('delimiter')} is for CSV and its relatives, but {name} is {what}."
    )


def _checked(delimiter: object) -> str:
    """Return the character that the user means."""
    mark = _DELIMITER_NAMES.get(delimiter, delimiter) if type(delimiter) is str else ""
    is_one = len(mark) == 1 and mark.isascii()
    if not is_one or mark.isalnum() or mark in '"#.+-\r\n\0':
        raise ValueError(
            f"{option('delimiter')} must be 'tab', 'space' or one character such as "
            f"';' that is no part of a number, a quote or a comment, got {delimiter!r}."
        )
    return mark


def _described(
    source: Source, head: str, is_whole: bool
) -> tuple[str, Callable[[str], Reader]] | None:
    """Return the name of a format that places its columns, and what opens its text."""
    if head.lstrip("# ").startswith("%ECSV"):  # whatever a ReadMe or a cell may say
        return None
    cds.refuse_screen_view(source, head)
    if ipac.is_ipac(head):
        return "an IPAC table", partial(ipac.open_ipac, source)
    if cds.is_machine_readable(head):
        return "a machine-readable table", partial(cds.open_machine_readable, source)
    if (readme := cds.readme_for(source)) is None:
        return None
    opener = partial(cds.open_cds, source, readme, is_whole=is_whole)
    return "a CDS table, whose ReadMe places its columns", opener


def open_text(
    source: Source, hints: Collection[str], start_only: bool, delimiter: str | None
) -> Reader:
    """Return the reader of a text file. ``hints`` are names of its columns."""
    delimiter = None if delimiter is None else _checked(delimiter)
    with closing(chunks(source)) as pieces:
        start = bytes(next(pieces, Chunk.of(b"", 1)).data)
    sample = _sample_of(start)

    def whole(offset: int = 0) -> str:
        if start_only:
            return decode(sample[offset:])[0]
        source.require_small()
        return decode(b"".join(chunk.data for chunk in chunks(source))[offset:])[0]

    if described := _described(source, decode(sample)[0], is_whole=not start_only):
        what, opener = described
        if delimiter is not None:
            raise needless_delimiter(source.name, what)
        return opener(whole())
    dialect = sniff(source, start, hints, delimiter)
    ruling = dialect.ruling
    if ruling is None:
        return TextReader(source, dialect)
    # The sample goes first, so that a large file of other rows is never held whole.
    if is_aligned(ruling, decode(sample[dialect.offset :])[0]):
        rows = whole(dialect.offset)
        if is_aligned(ruling, rows):
            return open_ruled(source, dialect, ruling, rows)
    # Without fixed widths, only their number can match units to names.
    if ruling.units is not None and len(ruling.units.split()) != dialect.width:
        raise unmatched_units(source, dialect.first_line - 2)
    return TextReader(source, dialect)
