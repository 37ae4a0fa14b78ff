"""What the text in a cell means."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table

from ...catalog.tables.cells import Cells, as_column, reader_of, text_array
from ...catalog.values.angles import MINUS, sexagesimal
from ...catalog.values.numbers import ColumnError, at_row, is_null
from ..base_reader import masked_like

TRUTHS = {"true": True, "false": False}

_NUMBER = re.compile(
    r"[+-]?((\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?|inf(inity)?)", re.ASCII | re.IGNORECASE
)
_INTEGER = re.compile(r"[+-]?\d+", re.ASCII)
_SEXAGESIMAL = re.compile(
    r"[+-]?\d{1,3}(:\d\d?(:\d\d?)?| +\d\d? +\d\d?|[hd°] ?\d\d?[m'′] ?\d\d?)"
    r"([.,]\d*)?[s\"″]?"
)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+", re.ASCII)
    for mark in ".,"
}


class CellError(ValueError):
    """A cell cannot be read. Its reader knows the column and the line."""

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(reason)
        self.index = index


def plain_number(cell: str, decimal: str) -> str:
    """Return a cell as Python writes numbers, given the file's decimal mark."""
    text = cell.strip()
    if not text.isascii():
        text = text.translate(MINUS)
    other = "," if decimal == "." else "."
    if other in text:
        whole, mark, fraction = text.partition(decimal)
        if is_grouped(whole, other):
            if not mark and whole.count(other) == 1:
                raise ValueError(
                    f"its {other!r} could be a decimal mark or a thousands separator, "
                    f"as other numbers here have the decimal mark {decimal!r}"
                )
            text = whole.replace(other, "") + mark + fraction
    return text.replace(",", ".")


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell.strip().translate(MINUS).replace(",", ".")))


def is_grouped(cell: str, mark: str) -> bool:
    """Tell whether a mark may separate thousands, as in ``1,500``."""
    return bool(_GROUPED[mark].fullmatch(cell))


def is_sexagesimal(cell: str) -> bool:
    """Tell whether a cell has the look of an angle such as ``-00:30:15.2``."""
    return bool(_SEXAGESIMAL.fullmatch(cell.strip().translate(MINUS)))


def _number(cell: str, decimal: str) -> float:
    text = plain_number(cell, decimal)
    if not _NUMBER.fullmatch(text):
        raise ValueError(
            "that is neither a number nor a known spelling of a missing value"
        )
    return float(text.lower().replace("d", "e"))


def _angle(cell: str, decimal: str, role: str, unit: u.UnitBase) -> float:
    angle = None if is_number(cell) else sexagesimal(cell, role)
    return _number(cell, decimal) if angle is None else float(angle.to_value(unit))


def _lenient(cell: str, decimal: str) -> float:
    try:
        return _number(cell, decimal)
    except ValueError:
        return np.inf  # which the transformation counts, and leaves out


def unit_after(cells: Sequence[str], kind: str, unit: Any) -> Any:
    """Return the unit of converted cells: sexagesimal angles have become degrees."""
    if unit is not None or kind not in {"ra", "dec"}:
        return unit
    return None if all(is_null(cell) or is_number(cell) for cell in cells) else u.deg


def _integer(cell: str, decimal: str) -> int:
    text = plain_number(cell, decimal)
    if not _INTEGER.fullmatch(text) or not -(2**63) <= int(text) < 2**63:
        raise ValueError("that is not an integer of 64 bits")
    return int(text)


def _truth(cell: str, decimal: str) -> bool:
    truth = (TRUTHS | {"1": True, "0": False, "t": True, "f": False}).get(
        cell.strip().lower()
    )
    if truth is None:
        raise ValueError("that is neither True nor False")
    return truth


def kind_of(cell: str, decimal: str) -> str:
    """Return the narrowest kind of column that holds a cell without loss."""
    if is_null(cell):
        # Among numbers these are gaps, but Hipparcos has "*" as a flag; Na is sodium.
        return "stars" if "*" in cell or cell.strip() == "Na" else "empty"
    if cell.strip().lower() in TRUTHS:
        return "bool"
    # "1,2" is a list where numbers have points.
    if ("," if decimal == "." else ".") in cell:
        return "text"
    text = plain_number(cell, decimal)
    if text == "-0":  # as degrees, its sign matters
        return "float"
    if _INTEGER.fullmatch(text):  # "007" is a name, and so is a number beyond int64
        return (
            "text" if re.match(r"[+-]?0\d", text) or abs(int(text)) >= 2**63 else "int"
        )
    return "float" if _NUMBER.fullmatch(text) and "d" not in text.lower() else "text"


def widen(kind: str, cells: Sequence[str], decimal: str) -> str:
    """Return the kind of a column that holds these cells besides earlier ones."""
    if kind == "text":
        return kind
    kinds = {kind, *(kind_of(cell, decimal) for cell in set(cells))} - {"empty"}
    kinds = kinds - {"stars"} or kinds
    if len(kinds) < 2:
        return kinds.pop() if kinds else "empty"
    return "float" if kinds == {"int", "float"} else "text"


def convert(cells: Sequence[str], kind: str, decimal: str, unit: Any = None) -> Cells:
    """Return a column of this kind, or raise `CellError`."""
    if kind in {"text", "stars"}:
        data = text_array(cells)
        return data, data == ""
    if kind == "id":
        return _ids(cells, decimal)
    parsers = {"int": _integer, "bool": _truth, "lenient": _lenient}
    parse: Callable[[str, str], Any] = parsers.get(kind, _number)
    if kind in {"ra", "dec"}:
        in_unit = u.hourangle if unit == u.hour else unit
        in_unit = (
            in_unit if in_unit is not None and in_unit.is_equivalent(u.deg) else u.deg
        )
        parse = lambda cell, decimal: _angle(cell, decimal, kind, in_unit)  # noqa: E731
    values = []
    try:
        for cell in cells:
            values.append(None if is_null(cell) else parse(cell, decimal))
    except ValueError as error:
        raise CellError(
            len(values), f"holds {cells[len(values)]!r}, but {error}"
        ) from None
    dtype, fill = {"int": (np.int64, 0), "bool": (bool, False)}.get(
        kind, (float, np.nan)
    )
    return masked_like(values, dtype, fill)


def _ids(cells: Sequence[str], decimal: str) -> Cells:
    """Return integers if all are; else keep the text, so that no digit is invented."""
    cleaned = ["" if is_null(cell) else cell.strip() for cell in cells]
    try:
        whole = [re.sub(r"^(\d{1,15})[.,]0$", r"\1", cell) for cell in cleaned]
        return unless_rounded(convert(whole, "int", decimal))
    except CellError as error:
        filled = [cell for cell in cleaned if cell]
        if not is_number(cleaned[error.index]) and 2 * sum(
            map(str.isdigit, filled)
        ) > len(filled):
            raise  # such as a line of totals
        return convert(
            [c.replace(",", ".") if is_number(c) else c for c in cleaned],
            "text",
            decimal,
        )


def unless_rounded(ids: Cells) -> Cells:
    """Return integer ids, or their text if a spreadsheet has cut them to 15 digits."""
    data, mask = ids
    long = data[data >= 10**16]
    digits = np.where(long >= 10**18, 10**4, np.where(long >= 10**17, 10**3, 10**2))
    # Gaia's own ids are multiples of 128, all but a very few.
    if (long % digits).any() or not (long % 128).any():
        return ids
    text = np.array([f"{number:.14E}" for number in data.tolist()])
    return (text, mask) if mask is None else (np.where(mask, "", text), mask)


def read_text_columns(
    table: Table, roles: Mapping[str, str], first_row: int = 0
) -> None:
    """Convert numbers that a typed format holds as text, such as sexagesimal ones."""
    for name, role in roles.items():
        if (
            role in {"id", "text", "lenient"}
            or name not in table.columns
            or not hasattr(table[name], "dtype")
        ):
            continue
        if table[name].dtype.kind not in "OSU" or table[name].ndim != 1:
            continue
        data, mask = reader_of(table[name])(slice(None))
        cells = [
            c.decode(errors="replace") if isinstance(c, bytes) else str(c)
            for c in data.tolist()
        ]
        if mask is not None:
            cells = ["" if gap else cell for cell, gap in zip(cells, mask, strict=True)]
        unit = numeric_unit(table[name].unit)
        try:
            numbers = convert(cells, role, ".", unit)
            column = as_column(numbers, unit_after(cells, role, unit))
            column.description, column.meta = table[name].description, table[name].meta
            table[name] = column
        except CellError as error:
            raise ColumnError(
                f"Column {name!r}, {at_row(first_row + error.index)}, {error}."
            ) from None


def numeric_unit(unit: Any) -> Any:
    """Return a column's unit once sexagesimal cells have become degrees."""
    return u.deg if re.fullmatch(r"\W*[hd]\W?m\W?s\W*", str(unit).lower()) else unit
