"""Angles as journals print them: sexagesimal, over several columns or two in a cell."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

import astropy.units as u
import numpy as np
from astropy.coordinates import Angle

from ..extras import quiet
from ..kinematics.affine import Array
from .cells import Cells, Role
from .numbers import (
    MINUS,
    Limits,
    check_limits,
    is_null,
    is_number,
    read_number,
    texts_of,
    to_floats,
)

_SEXAGESIMAL = re.compile(
    r"[+-]?\d{1,3}(\s*[:hd°]\s*|\s+)\d{1,2}([.:m'′\s][\d.\sms'′\"″]*)?", re.ASCII
)
# Stricter, to tell an angle from other text without knowing its column.
_PLAINLY_SEXAGESIMAL = re.compile(
    r"[+-]?\d{1,3}(:\d\d?(:\d\d?)?| +\d\d? +\d\d?|[hd°] ?\d\d?[m'′] ?\d\d?)"
    r"([.,]\d*)?[s\"″]?"
)
_NO_POSITION = "no coord."  # SIMBAD's
# Of hours or degrees, minutes and seconds. The sign of -00 30 may be on the minutes.
_RANGES = {"ra": [(0, 24), (0, 60), (0, 60)], "dec": [(-90, 90), (-60, 60), (-60, 60)]}


@dataclass(frozen=True)
class SplitAngle:
    """An ra or a dec that is half of each cell of one column, or the sum of several."""

    angle: Literal["ra", "dec"]
    parts: tuple[str, ...]
    sign: str | None = None
    #: The factors from the parts' units to hours or degrees, minutes and seconds.
    scales: tuple[float, ...] = (1.0, 1.0, 1.0)

    def __str__(self) -> str:
        return " ".join(self.roles)

    @property
    def roles(self) -> dict[str, Role]:
        """Its columns, and how a file's reader has to deliver each."""
        roles: dict[str, Role] = {} if self.sign is None else {self.sign: "text"}
        for part in self.parts:
            roles[part] = "number" if len(self.parts) > 1 else "text"
        return roles


def is_sexagesimal(cell: str) -> bool:
    """Tell whether a cell has the look of an angle such as ``-00:30:15.2``."""
    return bool(_PLAINLY_SEXAGESIMAL.fullmatch(cell.strip().translate(MINUS)))


def _sexagesimal(text: str, role: str) -> Angle | None:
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


def _half(cell: str, role: str) -> float:
    """Return one of the two angles in a cell, in degrees."""
    if (text := cell.strip().translate(MINUS)).lower() == _NO_POSITION:
        return np.nan
    words = re.sub(r"(?<=[\ds])(?=[+-]\d)|,\s|,(?=[+-])", " ", text).split()
    signs = [i for i, word in enumerate(words) if i and word[0] in "+-"]
    if len(signs) != 1 and (signs or len(words) % 2):
        raise ValueError("that is not two angles")
    middle = signs[0] if signs else len(words) // 2
    half = words[:middle] if role == "ra" else words[middle:]
    return read_angle(" ".join(half), role)


def read_angle(cell: str, role: str, scale: float = 1.0, decimal: str = ".") -> float:
    """Return the "ra" or the "dec" in a cell, in a unit of ``scale`` degrees."""
    if cell.strip().lower() == _NO_POSITION:
        return np.nan
    found = None if is_number(cell) else _sexagesimal(cell, role)
    return read_number(cell, decimal) if found is None else float(found.degree) / scale


def has_sexagesimal(texts: Iterable[str]) -> bool:
    """Tell whether any of a column's angles is more than a plain number."""
    return not all(is_number(text) or is_null(text) for text in texts)


def from_parts(
    split: SplitAngle, columns: Mapping[str, Cells], first_row: int
) -> tuple[Array, int]:
    """Return degrees from an angle's columns, and how many may have lost their sign."""
    cells, role = [columns[name] for name in split.parts], split.angle
    if len(cells) == 1:
        half = partial(_half, role=role)
        return to_floats(cells[0], str(split), first_row, parse=half), 0

    total, is_negative = np.zeros(len(cells[0][0])), np.zeros(len(cells[0][0]), bool)
    for power, (name, part) in enumerate(zip(split.parts, cells, strict=True)):
        values = to_floats(part, name, first_row)
        if power == 2:  # a catalogue leaves the seconds of a coarse position blank
            values = np.where(np.isnan(values), 0.0, values)
        low, high = (round(n / split.scales[power], 6) for n in _RANGES[role][power])
        rule = f"this part of an angle lies from {low:g} to {high:g}"
        check_limits(values, Limits(low, high, rule), name, first_row)
        total += abs(values) * split.scales[power] / 60**power
        is_negative |= np.signbit(values)  # which also finds -00
    unsigned = 0
    if split.sign is not None:
        signs = texts_of((columns[split.sign][0], None))
        has_minus = [sign.translate(MINUS).strip()[:1] == "-" for sign in signs]
        is_negative |= np.array(has_minus, bool)
    elif role == "dec" and cells[0][0].dtype.kind in "iu":
        unsigned = int(np.count_nonzero((total < 1) & ~is_negative))
    degrees = 15 * total if role == "ra" else total
    return np.where(is_negative, -degrees, degrees), unsigned
