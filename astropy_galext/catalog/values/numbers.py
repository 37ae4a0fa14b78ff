"""Turn a column's cells into checked float64 numbers."""

from typing import Any, NamedTuple

import numpy as np

from ...engine.driver import as_block
from ...kinematics.affine import Array
from ..tables.cells import Cells

#: The spellings of a missing value in a column of numbers, in lower case.
NULLS = {"", "null", "nan", "-nan", "none", "na", "n/a", "#n/a", "<na>", "masked"}
NULLS |= {"\\n", "?", "~", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "*"}
_DASHES = "-\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}"


class ColumnError(ValueError):
    """A column is not what it was taken for."""


def is_null(cell: str) -> bool:
    """Tell whether a cell spells a gap, as any run of dashes or of stars does too."""
    text = cell.strip()
    return text.lower() in NULLS or not (text.strip(_DASHES) and text.strip("*"))


def at_row(row: int) -> str:
    """Name a row in a message."""
    return f"row {row} (counting from 0)"


def stripped(cell: Any) -> Any:
    """Return text without its padding, `None` if it is blank, and all else as it is."""
    cell = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    return (cell.strip() or None) if isinstance(cell, str) else cell


def to_floats(
    cells: Cells,
    name: str,
    first_row: int = 0,
    scale: float = 1.0,
    bad: float | None = None,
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
        numbers = np.full(len(data), np.nan)
        for row, cell in enumerate(data.tolist()):
            try:
                if (mask is None or not mask[row]) and stripped(cell) is not None:
                    numbers[row] = float(stripped(cell))
            except (TypeError, ValueError):
                if is_null(str(stripped(cell))):  # as a file's reader has it
                    continue
                if bad is not None:
                    numbers[row] = bad
                    continue
                raise ColumnError(
                    f"Column {name!r} must be numeric, but {at_row(first_row + row)} "
                    f"holds {cell!r}. Give a missing value as NaN or as a masked value."
                ) from None
        data = numbers
    block = as_block(data, scale)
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
