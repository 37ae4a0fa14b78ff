"""Angles as journals print them: sexagesimal, over several columns or two in a cell."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.coordinates import Angle

from ...kinematics.affine import Array
from ...quiet import quiet
from ..tables.cells import Cells
from . import tally
from .numbers import NULLS, ColumnError, at_row, check_range, stripped, to_floats

MINUS = str.maketrans("\u2212\u2013", "--")
_SEXAGESIMAL = re.compile(
    r"[+-]?\d{1,3}(\s*[:hd°]\s*|\s+)\d{1,2}([.:m'′\s][\d.\sms'′\"″]*)?", re.ASCII
)
_NO_COORDINATES = {*NULLS, "no coord."}  # the last is SIMBAD's


def sexagesimal(text: str, role: str) -> Angle | None:
    """Return an "ra" or a "dec", or `None` if the text is not sexagesimal."""
    text = text.strip().translate(MINUS).replace(",", ".")
    if not _SEXAGESIMAL.fullmatch(text):
        return None
    hours = "h" in text or (role == "ra" and not re.search("[d°]", text))
    with quiet():  # 60.00 seconds is mere rounding
        try:
            if len(re.findall(r"[\d.]+", text)) > 3:
                raise ValueError(text)
            return Angle(text, unit=u.hourangle if hours else u.deg)
        except ValueError:
            raise ValueError(
                "that is no sexagesimal angle; a right ascension is in hours unless it "
                "is written as 10d20m30s"
            ) from None


def _half(text: str, role: str) -> str:
    """Return one of the two angles in a cell."""
    words = re.sub(r"(?<=[\ds])(?=[+-]\d)|,\s|,(?=[+-])", " ", text).split()
    signs = [i for i, word in enumerate(words) if i and word[0] in "+-"]
    if len(signs) != 1 and (signs or len(words) % 2):
        raise ValueError("that is not two angles")
    middle = signs[0] if signs else len(words) // 2
    return " ".join(words[:middle] if role == "ra" else words[middle:])


def from_text(
    cells: Cells, name: str, first_row: int, role: str, scale: float, both: bool = False
) -> tuple[Array, bool]:
    """Return degrees, and whether any were sexagesimal. ``scale`` is that of others."""
    (data, mask), was_sexagesimal = cells, False
    degrees = np.full(len(data), np.nan)
    for row, cell in enumerate(map(stripped, data.tolist())):
        if cell is None or (mask is not None and mask[row]):
            continue
        if (text := str(cell).translate(MINUS)).lower() in _NO_COORDINATES:
            continue
        try:
            text = _half(text, role) if both else text
            angle = sexagesimal(text, role)
            was_sexagesimal |= angle is not None
            degrees[row] = float(text) * scale if angle is None else angle.degree
        except ValueError as error:
            raise ColumnError(
                f"Column {name!r} must hold angles, but {at_row(first_row + row)} "
                f"holds {cell!r}: {error}."
            ) from None
    return degrees, was_sexagesimal


class Joined(NamedTuple):
    """An "ra" or a "dec" that is half of one column, or the sum of several."""

    role: str
    parts: tuple[str, ...]
    sign: str | None = None

    def __str__(self) -> str:
        return " ".join(self.kinds)

    @property
    def kinds(self) -> dict[str, str]:
        """Its columns, and how a file's reader has to deliver each."""
        kinds = dict.fromkeys(self.parts, "number" if self.parts[1:] else "text")
        return kinds if self.sign is None else {self.sign: "text"} | kinds

    def read(
        self, columns: Mapping[str, Cells], first_row: int, counts: Counter[str]
    ) -> Array:
        """Return degrees, from some rows of its columns."""
        cells = [columns[name] for name in self.parts]
        if len(cells) == 1:
            return from_text(cells[0], str(self), first_row, self.role, 1.0, True)[0]
        total, negative = np.zeros((2, len(cells[0][0])))
        for power, (name, part) in enumerate(zip(self.parts, cells, strict=True)):
            values = to_floats(part, name, first_row)
            most = 60 if power else 24 if self.role == "ra" else 90
            least = 0 if self.role == "ra" else -most
            rule = f"this part of an angle lies from {least} to {most}"
            check_range(values, least, most, name, first_row, rule)
            total += abs(values) / 60**power
            negative += np.signbit(values)  # which also finds -00
        if self.sign is not None:
            signs = map(stripped, columns[self.sign][0].tolist())
            negative += [str(sign).translate(MINUS).startswith("-") for sign in signs]
        elif self.role == "dec" and cells[0][0].dtype.kind in "iu":
            counts[tally.UNSIGNED] += int(((total < 1) & (negative == 0)).sum())
        return np.where(negative, -total, total) * (15 if self.role == "ra" else 1)
