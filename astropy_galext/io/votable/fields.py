"""What a FIELD says of its cells, and the column that describes it."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.table import MaskedColumn

from ...tabular.cells import Cells, objects, text_array
from ...tabular.numbers import read_integer, read_number
from ...tabular.units import votable_unit
from ...tabular.votable import Element, Tree

#: NumPy's type for each of the datatypes that are plain numbers.
NUMBERS = {
    "unsignedByte": "u1",
    "short": "i2",
    "int": "i4",
    "long": "i8",
    "float": "f4",
    "double": "f8",
}
#: The bytes in a character of each datatype of text.
TEXTS = {"char": 1, "unicodeChar": 2}
_DTYPES = NUMBERS | {
    "boolean": "b1",
    "bit": "b1",
    "floatComplex": "c8",
    "doubleComplex": "c16",
}
# Not in the standard, but written by VizieR and others, and read by astropy.
_ALIASES = {
    "string": "char",
    "unicodeString": "unicodeChar",
    "int16": "short",
    "int32": "int",
    "int64": "long",
    "float32": "float",
    "float64": "double",
    "unsignedInt": "long",
    "unsignedShort": "int",
}
_ARRAYSIZE = re.compile(r"(\d{1,18}x){0,30}(\d{1,18}|\d*\*)|")
#: The widest text that is padded to the width which it declares.
_PADDED = 1024


@dataclass(frozen=True)
class FieldFormat:
    """How a column's cells are stored. Items are numbers, truths or characters."""

    name: str
    datatype: str
    #: The fixed dimensions of a cell, the fastest last.
    shape: tuple[int, ...] = ()
    #: Whether a further dimension differs from row to row.
    is_variable: bool = False
    null: float | None = None
    #: False for an unknown datatype or arraysize. Such cells are passed on as text.
    has_size: bool = True

    @classmethod
    def of(cls, name: str, element: Element, tree: Tree) -> "FieldFormat":
        """Return the field that a FIELD element describes."""
        datatype = element.get("datatype") or "char"
        datatype = _ALIASES.get(datatype, datatype)
        size = "".join(element.get("arraysize").split())
        if datatype not in {*_DTYPES, *TEXTS} or not _ARRAYSIZE.fullmatch(size):
            return cls(name, "char", is_variable=True, has_size=False)
        # "12*" is stored as "*" is, and "1" is how older programs declare a scalar.
        fixed = [] if size in {"", "1"} else size.split("x")
        shape = tuple(int(n) for n in reversed(fixed) if "*" not in n)
        return cls(name, datatype, shape, "*" in size, _null(element, datatype, tree))

    @property
    def is_text(self) -> bool:
        """Whether the items are characters."""
        return self.datatype in TEXTS

    @property
    def is_scalar(self) -> bool:
        """Whether each cell is one number, one truth value or one text."""
        dimensions = len(self.shape) + self.is_variable
        return dimensions <= (1 if self.is_text else 0)

    @property
    def items(self) -> int:
        """The items in a cell, or in each step along its variable dimension."""
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of an item that is no character."""
        return np.dtype(_DTYPES[self.datatype])

    def gaps(self, values: np.ndarray) -> np.ndarray:
        """Return which numbers stand for no value."""
        with np.errstate(over="ignore"):
            is_nan = values != values
            return is_nan if self.null is None else is_nan | (values == self.null)

    def text_cells(self, texts: Sequence[str]) -> Cells:
        """Return a column of whole texts, even those that exceed their arraysize."""
        mask = np.zeros(len(texts), bool)
        if not self.is_scalar:
            return objects([self._lines(text) for text in texts]), mask
        if self.is_variable or self.items > _PADDED:
            return objects(texts), mask
        data = text_array(texts)
        is_narrow = data.dtype.kind == "U" and data.itemsize < 4 * self.items
        return data.astype(f"U{self.items}") if is_narrow else data, mask

    def _lines(self, text: str) -> np.ndarray:
        """Cut the text of an array such as "13x2" into its lines."""
        width = max(self.shape[-1], 1)
        lines = (text[at : at + width] for at in range(0, len(text), width))
        return np.array([line.partition("\0")[0].rstrip() for line in lines], str)

    def array(self, values: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """Return a cell of varying length, which stays flat if it fits no shape."""
        cell: np.ndarray = np.ma.MaskedArray(values, mask)
        fits = self.items > 0 and len(values) % self.items == 0
        return cell.reshape(-1, *self.shape) if fits else cell


def votable_integer(text: str) -> int:
    """Read an integer, which the standard allows to be hexadecimal."""
    return int(text, 16) if text.lower().startswith("0x") else read_integer(text)


def _null(element: Element, datatype: str, tree: Tree) -> float | None:
    if datatype not in NUMBERS:
        return None
    is_float = NUMBERS[datatype][0] == "f"
    for values in element.all("VALUES"):
        model = tree.target(values, "VALUES") or values
        text = values.get("null") or model.get("null")
        for read in (read_number,) if is_float else (votable_integer, read_number):
            with suppress(ValueError):
                return None if (null := read(text)) != null else null
    return None


def empty_column(field: FieldFormat, element: Element) -> MaskedColumn:
    """Return a column without rows that has the unit and the words of a FIELD."""
    keys = ("ucd", "width", "precision", "utype", "xtype")
    meta: dict[str, Any] = {key: element.get(key) for key in keys if element.get(key)}
    if element.get("width").isdecimal():
        meta["width"] = int(meta["width"])
    if field.null is not None:
        meta["values"] = {"null": field.null}
    if links := element.all("LINK"):
        meta["links"] = [dict(link.attributes) for link in links]
    if field.is_text:
        data = field.text_cells([])[0]
    elif field.is_variable:
        data = objects([])
    else:
        data = np.empty((0, *field.shape), field.dtype)
    return MaskedColumn(
        data,
        name=field.name,
        unit=votable_unit(element.get("unit")),
        format=_format(element) if data.dtype.kind == "f" else None,
        description=element.description,
        meta=meta,
    )


def _format(element: Element) -> str | None:
    """Return how floats are displayed: "F3" and "3" are decimals, and "E3" digits."""
    precision = re.fullmatch(r"([EF]?)(\d{1,2})", element.get("precision"))
    if precision is None:
        return None
    width = element.get("width") if re.fullmatch(r"\d\d?", element.get("width")) else ""
    return f"{{:{width}.{precision[2]}{'g' if precision[1] == 'E' else 'f'}}}"
