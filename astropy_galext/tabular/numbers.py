"""Read gaps and numbers in cells, check their range, and tell how they were rounded."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..engine.driver import as_block
from ..kinematics.affine import Array
from .cells import Cells

#: The spellings of a missing value in a column of numbers, in lower case.
NULLS = {"", "null", "nan", "-nan", "none", "na", "n/a", "#n/a", "<na>", "masked"}
NULLS |= {"\\n", "?", "~", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "*"}
_DASHES = "-\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}"
MINUS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
INTEGER = re.compile(r"[+-]?\d+", re.ASCII)
# Fortran writes 1.5D1 for 1.5E1.
_NUMBER = re.compile(
    r"[+-]?((\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?|inf(inity)?)", re.ASCII | re.IGNORECASE
)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+", re.ASCII)
    for mark in ".,"
}

_SAMPLE = 200
# Text with nine digits may be that of a float32, which holds about seven.
_FLOAT32_DIGITS, _FLOAT32 = 9, float(np.finfo(np.float32).eps)
# More decimals or digits than these are as good as all.
_MOST = 12


class ColumnError(ValueError):
    """A column is not what it was taken for."""


class CellError(ValueError):
    """A cell cannot be read. Its reader knows the column, and the row or the line."""

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(reason)
        self.index = index


def at_row(row: int) -> str:
    """Name a row in a message."""
    return f"row {row} (counting from 0)"


def is_null(cell: str) -> bool:
    """Tell whether a cell spells a gap, as any run of dashes or asterisks does too."""
    text = cell.strip()
    return text.lower() in NULLS or not (text.strip(_DASHES) and text.strip("*"))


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


def read_number(cell: str, decimal: str = ".") -> float:
    """Return the number in a cell, or raise `ValueError` with the reason."""
    text = plain_number(cell, decimal)
    with suppress(ValueError):
        return float(text)
    if not _NUMBER.fullmatch(text):
        raise ValueError(
            "that is neither a number nor a known spelling of a missing value"
        )
    return float(text.lower().replace("d", "e"))


def read_integer(cell: str, decimal: str = ".") -> int:
    """Return the integer in a cell, or raise `ValueError` with the reason."""
    text = plain_number(cell, decimal)
    if not INTEGER.fullmatch(text) or not -(2**63) <= int(text) < 2**63:
        raise ValueError("that is not an integer of 64 bits")
    return int(text)


def texts_of(cells: Cells) -> list[str]:
    """Return a column of text, bytes or any objects as text, blank where masked."""
    data, mask = cells
    texts = [
        cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
        for cell in data.tolist()
    ]
    for row in () if mask is None else np.flatnonzero(mask):
        texts[row] = ""
    return texts


def parse_each(
    texts: Sequence[str], parse: Callable[[str], Any], bad: Any = None
) -> list[Any]:
    """Return each cell's value, or `None` for a gap.

    A cell that cannot be read raises `CellError`, or else becomes ``bad``.
    """
    values = []
    for index, text in enumerate(texts):
        try:
            values.append(None if is_null(text) else parse(text))
        except ValueError as reason:
            if bad is None:
                raise CellError(index, f"holds {text!r}, but {reason}") from None
            values.append(bad)
    return values


def to_floats(
    cells: Cells,
    name: str,
    first_row: int = 0,
    bad: float | None = None,
    parse: Callable[[str], float] = read_number,
) -> Array:
    """Return numbers with NaN for gaps. The result may be a view of the input.

    What is no number is an error, or else becomes ``bad``.
    """
    data, mask = cells
    if data.ndim != 1 or data.dtype.kind not in "iufOSUT":
        if bad is not None:
            return np.full(len(data), bad)
        shape = f" of shape {data.shape[1:]}" if data.ndim != 1 else ""
        raise ValueError(
            f"Column {name!r} must hold one number a row, not {data.dtype}{shape}."
        )
    if data.dtype.kind not in "iuf":
        try:
            return np.array(parse_each(texts_of(cells), parse, bad), dtype=float)
        except CellError as error:
            what = "be numeric" if parse is read_number else "hold angles"
            raise ColumnError(
                f"Column {name!r} must {what}, but {at_row(first_row + error.index)} "
                f"{error}."
            ) from None
    block = as_block(data)
    if mask is not None and (mask > np.isnan(block)).any():
        return np.where(mask, np.nan, block)
    return block


class Limits(NamedTuple):
    """The range of what is possible, and that in words."""

    low: float
    high: float
    rule: str


LATITUDE = Limits(-90.0, 90.0, "a declination or a latitude lies within ±90 deg")
ERROR = Limits(0.0, np.inf, "an error cannot be negative")
CORRELATION = Limits(-1.0, 1.0, "a correlation lies within ±1")


def extremes(values: Array) -> tuple[float, float]:
    """Return the least and the greatest value: infinities, if all are NaN."""
    least = np.fmin.reduce(values, initial=np.inf)
    return float(least), float(np.fmax.reduce(values, initial=-np.inf))


def check_limits(values: Array, limits: Limits, name: str, first_row: int) -> None:
    """Refuse the first value that is impossible."""
    if (wrong := (values < limits.low) | (values > limits.high)).any():
        row = int(np.argmax(wrong))
        raise ValueError(
            f"Column {name!r} has {values[row]:.10g} in {at_row(first_row + row)}, but "
            f"{limits.rule}."
        )


@dataclass(frozen=True)
class Rounding:
    """The most decimals and the most digits that any number of a column has."""

    decimals: float = np.inf
    digits: float = np.inf
    may_be_float32: bool = False

    @classmethod
    def of(cls, values: Array) -> "Rounding":
        """Judge a column by its numbers, since their type may have changed since."""
        values = values[np.isfinite(values)]
        values = values[:: max(1, len(values) // _SAMPLE)]
        with np.errstate(over="ignore"):
            is_float32 = bool((values.astype(np.float32) == values).all())
        slack = _FLOAT32 if is_float32 else 1e-15
        decimals = _decimals(values, slack)
        digits = _decimals(values / _leading_place(values), slack) + 1
        # One whole number in all rows, as after z = 0, was assumed and not rounded.
        if decimals == 0 and len(np.unique(values)) == 1:
            return cls()
        # Nobody rounds to one digit, but 8 and 10 kpc have no more.
        digits = max(digits, 3)
        return cls(decimals, digits, is_float32 or digits <= _FLOAT32_DIGITS)

    def no_coarser_than(self, other: "Rounding") -> "Rounding":
        """Return as much of this rounding as another column has had too."""
        return Rounding(
            max(self.decimals, other.decimals),
            max(self.digits, other.digits),
            self.may_be_float32 and other.may_be_float32,
        )

    def error(self, values: Array) -> Array:
        """Return the most that each value can differ from what it was."""
        by_digits = _leading_place(values) * 10.0 ** (1 - self.digits)
        last_place = np.maximum(10.0**-self.decimals, by_digits)
        return last_place / 2 + _FLOAT32 * self.may_be_float32 * abs(values)


def _leading_place(values: Array) -> Array:
    """Return 100 for 123.4, and 0.01 for 0.05."""
    return 10.0 ** np.floor(np.log10(np.fmax(abs(values), 1e-300)))


def _decimals(values: Array, slack: float) -> float:
    """Return the fewest decimals that hold all the values, within a relative slack."""
    for decimals in range(_MOST):
        if (abs(values.round(decimals) - values) <= slack * abs(values)).all():
            return decimals
    return np.inf
