"""Columns that come as text: which kind holds their cells, and their conversion."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, Table

from .angles import has_sexagesimal, read_angle
from .cells import Cells, as_column, masked_like, objects, reader_of, text_array
from .ids import exact_ids, unless_cut
from .numbers import (
    INTEGER,
    CellError,
    ColumnError,
    at_row,
    is_null,
    is_number,
    parse_each,
    plain_number,
    read_integer,
    read_number,
    texts_of,
)
from .units import numeric_unit, understood

TRUTHS = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
# NumPy's type for each kind of column but floats, and what stands in its gaps.
_TYPES = {"int": (np.int64, 0), "bool": (bool, False)}


def kind_of(cell: str, decimal: str) -> str:
    """Return the narrowest kind of column that holds a cell without loss."""
    if is_null(cell):
        # Among numbers these are gaps, but Hipparcos has "*" as a flag; Na is sodium.
        return "asterisks" if "*" in cell or cell.strip() == "Na" else "empty"
    if cell.strip().lower() in ("true", "false"):
        return "bool"
    # "1,2" is a list where numbers have points.
    if ("," if decimal == "." else ".") in cell:
        return "text"
    text = plain_number(cell, decimal)
    if text == "-0":  # as degrees, its sign matters
        return "float"
    if INTEGER.fullmatch(text):  # "007" is a name, and so is a number beyond int64
        is_name = re.match(r"[+-]?0\d", text) or abs(int(text)) >= 2**63
        return "text" if is_name else "int"
    return "float" if is_number(text) and "d" not in text.lower() else "text"


def widen(kind: str, cells: Sequence[str], decimal: str) -> str:
    """Return the kind of a column that holds these cells besides earlier ones."""
    if kind == "text":
        return kind
    kinds = {kind, *(kind_of(cell, decimal) for cell in set(cells))} - {"empty"}
    kinds = kinds - {"asterisks"} or kinds
    if len(kinds) < 2:
        return kinds.pop() if kinds else "empty"
    return "float" if kinds == {"int", "float"} else "text"


def convert(cells: Sequence[str], kind: str, decimal: str, unit: Any = None) -> Cells:
    """Return a column of this kind or role, or raise `CellError`."""
    if kind in {"text", "asterisks"}:
        data = text_array(cells)
        return data, data == ""
    if kind == "id":
        return _ids(cells, decimal)
    parse: Callable[[str], Any] = partial(read_number, decimal=decimal)
    if kind == "int":
        parse = partial(read_integer, decimal=decimal)
    elif kind == "bool":
        parse = _truth
    elif kind in {"ra", "dec"}:
        parse = partial(read_angle, role=kind, scale=_degrees_in(unit), decimal=decimal)
    # The transformation counts an infinity, and leaves it out.
    values = parse_each(cells, parse, np.inf if kind == "lenient" else None)
    return masked_like(values, *_TYPES.get(kind, (float, np.nan)))


def _truth(cell: str) -> bool:
    if (truth := TRUTHS.get(cell.strip().lower())) is None:
        raise ValueError("that is neither True nor False")
    return truth


def _degrees_in(unit: Any) -> float:
    """Return the size of the unit that sexagesimal cells are converted to."""
    unit = understood(unit)
    if unit == u.hour:  # CDS writes "h" for hours of angle
        return 15.0
    return unit.to(u.deg) if unit is not None and unit.is_equivalent(u.deg) else 1.0


def _ids(cells: Sequence[str], decimal: str) -> Cells:
    """Return integers if all are; else keep the text, so that no digit is invented."""
    if (ids := exact_ids((objects(cells), None), decimal)) is not None:
        return unless_cut((np.ma.getdata(ids), np.ma.getmaskarray(ids)))
    texts = ["" if is_null(cell) else cell.strip() for cell in cells]
    texts = [text.replace(",", ".") if is_number(text) else text for text in texts]
    return convert(texts, "text", ".")


def unit_after(cells: Sequence[str], kind: str, unit: Any) -> Any:
    """Return the unit of converted cells: sexagesimal angles have become degrees."""
    is_bare_angle = unit is None and kind in {"ra", "dec"}
    return u.deg if is_bare_angle and has_sexagesimal(cells) else unit


def read_text_columns(
    table: Table, roles: Mapping[str, str], first_row: int = 0
) -> None:
    """Convert numbers that a typed format holds as text, such as sexagesimal ones."""
    for name, role in roles.items():
        old = table.columns.get(name)
        is_text = isinstance(old, Column) and old.dtype.kind in "OSU" and old.ndim == 1
        if role in {"id", "text", "lenient"} or not is_text:
            continue
        cells, unit = texts_of(reader_of(old)(slice(None))), numeric_unit(old.unit)
        try:
            numbers = convert(cells, role, ".", unit)
        except CellError as error:
            raise ColumnError(
                f"Column {name!r}, {at_row(first_row + error.index)}, {error}."
            ) from None
        table[name] = as_column(numbers, unit_after(cells, role, unit))
        table[name].description, table[name].meta = old.description, old.meta
