"""Tables with a byte-by-byte description: in a journal's file, or in CDS's ReadMe.

This follows CDS's "Standard for Documentation of Astronomical Catalogues", version 2.0.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from fnmatch import fnmatchcase
from typing import NamedTuple

import astropy.units as u

from ...extras import quiet
from ..base_reader import Reader
from ..source import Source
from .chunks import chunks, decode
from .dialect import Heading
from .fixed_width import (
    LONG_RULE,
    FixedWidthReader,
    Numbered,
    Slot,
    is_row,
    numbered_lines,
)
from .lines import is_rule

_TITLE = re.compile(
    r"^ *Byte-(?:by|per)-byte Description of(?: files?\b)?(?: *\(.*?\))? *:?(.*)",
    re.IGNORECASE | re.MULTILINE,
)
# A deeper line continues an explanation, even if it reads "2 F5 stars and ...".
_COLUMN = re.compile(
    r"\s{0,12}(?P<first>\d+)(\s*-\s*(?P<last>\d+))?\s+(?P<repeats>\d*)"
    r"(?P<type>[A-Za-z])[\d.]*(E\d)?\s+(?P<unit>\S+)\s+(?P<label>\S+)(?P<text>.*)"
)
# An explanation opens with a note's star, the limits, the null and the order.
_CHECKS = re.compile(
    r"\*?\s*([\[\]][^\[\]]*[\[\]])?\s*\*?\?"
    r"(\s?=(?P<null>\s?[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?|\S*))?([+-]=?)?"
)
_KINDS = {"I": "int", "F": "float", "E": "float", "D": "float"}
_COMPRESSION = re.compile(r"\.(gz|bz2|xz)$")
# CDS cuts a large file into tyc2.dat.00, tyc2.dat.01 and so on.
_PART = re.compile(r"\.\d+$")
_SCREEN_VIEW = re.compile(r"\s*#Table: .*\n(#.*\n)*-{6,}\s*\n.*\|")


class ByteDescription(NamedTuple):
    """The files that a description is for, and its lines."""

    files: Sequence[str]
    columns: Sequence[str]
    #: The place of the line after its closing rule.
    end: int


def refuse_screen_view(source: Source, head: str) -> None:
    """Refuse the "txt" view, whose headings are folded and whose cells are merged."""
    if _SCREEN_VIEW.match(head):
        raise source.error(
            "this is CDS's view of a table for the screen, which has no units and no "
            "whole column names. Download the plain data file with its ReadMe and keep "
            "them side by side, or get the table from VizieR as FITS, VOTable or "
            "tab-separated values."
        )


def is_machine_readable(head: str) -> bool:
    """Tell whether a file describes its own bytes."""
    return _TITLE.search(head) is not None


def _descriptions(lines: Sequence[str]) -> Iterator[ByteDescription]:
    """Yield each list of files with what stands between its second and third rule."""
    files: list[str] | None = None
    rules: list[int] = []
    for place, line in enumerate(lines):
        title = _TITLE.match(line)
        if title and (files is None or rules):
            files, rules = [], []
        if files is None:
            continue
        if is_rule(line, LONG_RULE):
            rules.append(place)
        elif not rules:  # a long list goes on, with or without another title
            files += re.findall(r"[^,;\s]+", title[1] if title else line)
        if len(rules) == 3:
            yield ByteDescription(files, lines[rules[1] + 1 : place], place + 1)
            files = None


def _slots(source: Source, description: ByteDescription) -> list[Slot]:
    entries: list[tuple[re.Match[str], list[str]]] = []
    for line in description.columns:
        if column := _COLUMN.match(line):
            entries.append((column, [column["text"].strip()]))
        elif entries:
            entries[-1][1].append(line.strip())
    if not entries:
        raise source.error("its byte-by-byte description lists no columns.")
    return [_slot(column, " ".join(filter(None, texts))) for column, texts in entries]


def _slot(column: re.Match[str], explanation: str) -> Slot:
    null = unit = None
    if column["unit"].strip("-"):
        with quiet():
            unit = u.Unit(column["unit"], format="cds", parse_strict="silent")
    if checks := _CHECKS.match(explanation):
        null = (checks["null"] or "").strip(" \"'")
        explanation = explanation[checks.end() :].strip()
    is_array = column["repeats"] not in {"", "1"}  # "3I2" is three numbers, not one
    return Slot(
        Heading(column["label"], unit, explanation),
        start=int(column["first"]) - 1,
        end=int(column["last"] or column["first"]),
        kind="text" if is_array else _KINDS.get(column["type"].upper(), "text"),
        null=null,
    )


def open_machine_readable(source: Source, text: str) -> Reader:
    """Return the reader of a journal's table, whose rows follow their description."""
    lines = numbered_lines(source, text)
    descriptions = list(_descriptions([line for _, line in lines]))
    if not descriptions:
        raise source.error("the byte-by-byte description is truncated or damaged.")
    if descriptions[1:] or lines[-1][1].startswith("(End)"):
        raise source.error(
            "this is a ReadMe, which describes tables. Give a data file that it lists, "
            "and keep the ReadMe beside that."
        )
    slots = _slots(source, descriptions[0])
    rows = _after_notes(source, lines[descriptions[0].end :], slots)
    return FixedWidthReader(source, "machine-readable table", slots, rows)


def _after_notes(
    source: Source, lines: Sequence[Numbered], slots: Sequence[Slot]
) -> Sequence[Numbered]:
    """Return the rows. Rules close the notes, but may also divide or close the rows."""
    rules = [place for place, (_, line) in enumerate(lines) if is_rule(line, LONG_RULE)]
    for start, end in zip([-1, *rules], [*rules, None], strict=True):
        section = [line for _, line in lines[start + 1 : end]]
        if section and re.match(r"\s*Notes?\b.*:", section[0]):
            if end is None:
                raise source.error(
                    "no rule closes these notes. Is the file truncated?",
                    lines[start + 1][0],
                )
        elif end is None or 2 * sum(is_row(s, slots) for s in section) > len(section):
            break
    return lines[start + 1 :]


def _readme_text(source: Source) -> str:
    # Standard input is kept among temporary files, where a ReadMe is a stranger's.
    if source.name != str(source.path):
        return ""
    # A ReadMe that is empty, a pipe or no text describes nothing.
    for name in ("ReadMe", "ReadMe.txt"):  # a browser may add the suffix
        with (
            suppress(OSError, ValueError),
            closing(chunks(Source(source.path.with_name(name)))) as pieces,
        ):
            return decode(bytes(next(pieces).data))[0]
    return ""


def opener_by_readme(source: Source, is_whole: bool) -> Callable[[str], Reader] | None:
    """Return what opens a file's bare rows, if a ReadMe beside it describes them."""
    text = _readme_text(source)
    name = _COMPRESSION.sub("", source.path.name)
    names = (name, _PART.sub("", name))
    listed = [
        (_COMPRESSION.sub("", pattern), description)
        for description in _descriptions(text.split("\n"))
        for pattern in description.files
    ]
    # A file's own description comes before that of "table*.dat".
    found = [each for pattern, each in listed if pattern in names] or [
        each for pattern, each in listed if any(fnmatchcase(n, pattern) for n in names)
    ]
    if not found:
        return None
    summary = re.search(rf"^ *{re.escape(name)} +\d+ +(\d+)\s", text, re.MULTILINE)
    records = int(summary[1]) if summary and is_whole else None
    slots = _slots(source, found[0])

    def open_rows(rows: str) -> Reader:
        kind = "CDS table, described by its ReadMe"
        reader = FixedWidthReader(source, kind, slots, numbered_lines(source, rows))
        every_line = len(rows.removesuffix("\n").split("\n"))
        if records not in {None, len(reader.rows), every_line}:
            reader.notices.append(
                f"{source.name} has {len(reader.rows)} rows, but its ReadMe lists "
                f"{records}. Is it truncated, or of another version?"
            )
        return reader

    return open_rows
