"""Tables whose columns stand at fixed places. Only the wanted ones are converted."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Column, Table

from ...tabular.angles import has_sexagesimal
from ...tabular.cells import Cells, as_column, objects
from ...tabular.numbers import CellError, ColumnError, is_null, is_number, to_floats
from ...tabular.text import convert, widen
from ...tabular.units import numeric_unit, parse_unit
from ..base_reader import BATCH_ROWS, Reader, tell_once
from ..source import Source
from .dialect import Dialect, Heading, Ruling, repeated_names, with_unique_names
from .lines import COMMENTS, LAST_ROWS, RULES, is_rule, note_marked_row, note_totals

#: A line's number from 1, and its text.
Numbered = tuple[int, str]

_DTYPES: dict[str | None, type] = {"int": np.int64, "text": str}
_DIGITS = frozenset("0123456789.")
#: The fewest dashes in a rule among rows, where a few stand for no value.
LONG_RULE = 6


class Slot(NamedTuple):
    """A column's place in each line, and what the file declares about its cells."""

    heading: Heading
    start: int
    end: int
    #: "int", "float" or "text"; `None` if only the cells can tell.
    kind: str | None = None
    #: What stands for no value.
    null: str | None = None

    def cell(self, line: str) -> str:
        """Return the column's text in a line."""
        return line[self.start : self.end].strip()


def numbered_lines(source: Source, text: str, first_line: int = 1) -> list[Numbered]:
    """Return the filled lines, unless the file ends within a row."""
    # Not splitlines, which also breaks at a form feed or a U+2028 within a cell.
    every = enumerate(text.rstrip("\x1a").split("\n"), first_line)
    lines = [(number, line.rstrip("\r")) for number, line in every if line.strip()]
    last = text[text.rfind("\n") + 1 :].rstrip("\x1a")
    is_open = last.strip() and not last.startswith(("#", "\\")) and lines[1:]
    if is_open and len(last) < len(lines[-2][1].rstrip()):
        raise source.error(
            "the file ends within this row. Is it truncated?", lines[-1][0]
        )
    return lines


def is_row(line: str, slots: Sequence[Slot]) -> bool:
    """Tell whether most of the numbers that are declared stand in their places."""
    found = [slot.cell(line) for slot in slots if slot.kind in {"int", "float"}]
    filled = [cell for cell in found if not is_null(cell)]
    return 2 * sum(map(is_number, filled)) > len(filled)


def _without_nulls(texts: list[str], slot: Slot) -> list[str]:
    """Blank the declared null, however it is printed: -99.9 is also -99.90."""
    if not slot.null:
        return texts
    nulls = {slot.null}
    if slot.null == "-":  # CDS's "?=-" stands for any number of dashes
        nulls = {text for text in set(texts) if not text.strip("-")}
    elif slot.kind != "text" and is_number(slot.null):
        spellings = [slot.null, *set(texts)]
        values = to_floats((objects(spellings), None), slot.heading.name, bad=np.nan)
        nulls = {s for s, v in zip(spellings, values, strict=True) if v == values[0]}
    return ["" if text in nulls else text for text in texts]


def _numbers(texts: list[str], kind: str) -> Cells:
    """Return numbers of a declared kind, or raise `ValueError`."""
    joined = " ".join(texts)
    if kind == "int" and re.search(r"-0+\b", joined):
        kind = "float"  # as degrees, the sign of -00 matters
    if not re.search(r"[^0-9eE.+ -]", joined):  # plain numbers need no judgement
        with suppress(ValueError, OverflowError):
            parse, gap = (int, 0) if kind == "int" else (float, np.nan)
            data = [parse(text) if text else gap for text in texts]
            mask = np.array([not text for text in texts], bool)
            return np.array(data, _DTYPES.get(kind, float)), mask
    return convert(texts, kind, ".")


class FixedWidthReader(Reader):
    """Lines that are held whole, with a slot in them for each column."""

    def __init__(
        self,
        source: Source,
        format_name: str,
        slots: Sequence[Slot],
        lines: Iterable[Numbered],
        *,
        meta: Mapping[str, Any] | None = None,
        decimal: str = ".",
    ) -> None:
        super().__init__(source)
        source.require_narrow(len(slots))
        self.format, self._decimal = format_name, decimal
        headings = [slot.heading for slot in slots]
        self.repeated = repeated_names(headings)
        self._slots, columns = dict[str, Slot](), []
        for heading, slot in zip(with_unique_names(headings), slots, strict=True):
            self._slots[heading.name] = slot
            numeric = heading._replace(unit=numeric_unit(heading.unit))
            columns.append(numeric.empty_column(_DTYPES.get(slot.kind, float)))
        self.header = Table(columns, meta=dict(meta or {}))
        self.rows: list[Numbered] = []
        may_be_name = slots[0].kind == "text"  # a star may be named "#12"
        for number, line in lines:
            if is_rule(line, LONG_RULE):
                self._skipped[RULES] += 1
            elif line[0] in "#\\" and not (may_be_name and is_row(line, slots)):
                self._skipped[COMMENTS] += 1
            else:
                note_marked_row(self.notices, source, line[: slots[0].end], number)
                self.rows.append((number, line))
        last = "".join(f"\n{line}" for _, line in self.rows[-LAST_ROWS:])
        note_totals(self.notices, source, last.encode(errors="replace"))

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        columns = {name: self._column(name, roles.get(name)) for name in names}
        table = Table(columns, copy=False)
        for rows in self._slices(len(self.rows), BATCH_ROWS):
            yield table[rows]

    def _column(self, name: str, role: str | None) -> Column:
        slot = self._slots[name]
        texts = _without_nulls(self._texts(slot), slot)
        try:
            converted = self._converted(texts, slot.kind, role)
        except CellError as error:
            raise self.source.error(
                f"column {name!r} {error}.", self.rows[error.index][0], ColumnError
            ) from None
        if slot.kind != "text" and any("|" in text for text in texts):
            notice = (
                f"{self.source.name}: a number overruns column {name!r}, which is kept "
                "as text, with a bar where the column's edge cuts it."
            )
            tell_once(self.notices, notice)
        return as_column(converted, self.header[name].unit)

    def _texts(self, slot: Slot) -> list[str]:
        """Return a column's cells, with a bar wherever its edge cuts a number."""
        texts = [slot.cell(line) for _, line in self.rows]
        if slot.kind == "text":
            return texts
        # A minus sign under one of IPAC's bars would otherwise be lost.
        for outer, inner in ((slot.start - 1, slot.start), (slot.end, slot.end - 1)):
            if outer < 0 or any(s.start <= outer < s.end for s in self._slots.values()):
                continue
            marks = _DIGITS | {"+", "-"} if outer < inner else _DIGITS
            for row, (_, line) in enumerate(self.rows):
                stray = line[outer : outer + 1]
                if stray in marks and line[inner : inner + 1].strip():
                    pair = (stray, texts[row]) if outer < inner else (texts[row], stray)
                    texts[row] = "|".join(pair)
        return texts

    def _converted(
        self, texts: list[str], declared: str | None, role: str | None
    ) -> Cells:
        """Return the declared kind, or else one that holds all the cells."""
        if declared == "text" or role == "text":
            return convert(texts, "text", self._decimal)
        if declared is not None:
            with suppress(ValueError):
                return _numbers(texts, declared)
        kind = role or widen("empty", texts, self._decimal)
        if role in {"ra", "dec"}:
            # Sexagesimal text stays, as it alone tells that its unit is certain.
            kind = "text" if declared is None and has_sexagesimal(texts) else "number"
        return convert(texts, kind, self._decimal)


def is_aligned(ruling: Ruling, rows: str) -> bool:
    """Tell whether the dashes under the names mark where each column stands."""
    lines = [line for line in rows.split("\n") if not line.startswith("#")]
    if any("\t" in line for line in lines):
        return False
    rule = ruling.dashes.rstrip()
    if len(rule.split()) < 2:  # one unbroken line marks no columns
        return False
    gaps = [match.start() for match in re.finditer(r"(?<=[-=]) | (?=[-=])", rule)]
    for line in (ruling.names, ruling.units or "", *lines):
        in_gaps = (line[gap : gap + 1].strip() for gap in gaps)
        strays = line[len(rule) :].strip() or any(in_gaps)
        if strays and not is_rule(line, LONG_RULE):
            return False
    return True


def open_ruled(source: Source, dialect: Dialect, ruling: Ruling, rows: str) -> Reader:
    """Return the reader of aligned rows under a line of dashes."""
    slots = []
    for number, dashes in enumerate(re.finditer(r"[-=]+", ruling.dashes), start=1):
        start, end = dashes.span()
        name = ruling.names[start:end].strip() or f"col{number}"
        unit = parse_unit((ruling.units or "")[start:end])
        slots.append(Slot(Heading(name, unit), start, end))
    # The dashes show how long a lone row has to be.
    lines = numbered_lines(source, f"{ruling.dashes}\n{rows}", dialect.first_line - 1)
    reader = FixedWidthReader(
        source, "text of fixed width", slots, lines[1:], decimal=dialect.decimal
    )
    reader.skipped_lines().update(dialect.skipped)
    reader.notices += dialect.notices
    return reader
