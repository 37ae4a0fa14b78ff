"""Angles as journals print them: sexagesimal, over several columns or two in a cell."""

import re
from collections import Counter
from collections.abc import Mapping

import astropy.units as u
import numpy as np
from astropy.coordinates import Angle

from ...kinematics.affine import Array
from ...quiet import quiet
from ..columns.model import SplitAngle
from ..tables.cells import Cells
from . import tally
from .numbers import (
    ColumnError,
    Limits,
    at_row,
    check_limits,
    is_null,
    stripped,
    to_floats,
)

MINUS = str.maketrans("\u2212\u2013", "--")
_SEXAGESIMAL = re.compile(
    r"[+-]?\d{1,3}(\s*[:hd°]\s*|\s+)\d{1,2}([.:m'′\s][\d.\sms'′\"″]*)?", re.ASCII
)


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
        text = str(cell).translate(MINUS)
        if is_null(text) or text.lower() == "no coord.":  # the last is SIMBAD's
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


def from_parts(
    angle: SplitAngle, columns: Mapping[str, Cells], first_row: int
) -> tuple[Array, Counter[str]]:
    """Return degrees from some rows of an angle's columns, and what to warn about."""
    cells, counts = [columns[name] for name in angle.parts], Counter[str]()
    if len(cells) == 1:
        degrees, _ = from_text(cells[0], str(angle), first_row, angle.angle, 1.0, True)
        return degrees, counts

    total, is_negative = np.zeros(len(cells[0][0])), np.zeros(len(cells[0][0]), bool)
    for power, (name, part) in enumerate(zip(angle.parts, cells, strict=True)):
        values = to_floats(part, name, first_row)
        if power == 2:  # a catalogue leaves the seconds of a coarse position blank
            values = np.where(np.isnan(values), 0.0, values)
        check_limits(values, _limits_of_part(angle, power), name, first_row)
        total += abs(values) * angle.scales[power] / 60**power
        is_negative |= np.signbit(values)  # which also finds -00
    if angle.sign is not None:
        signs = [str(stripped(sign)) for sign in columns[angle.sign][0].tolist()]
        is_negative |= np.array([s.translate(MINUS)[0] == "-" for s in signs], bool)
    elif angle.angle == "dec" and cells[0][0].dtype.kind in "iu":
        counts[tally.UNSIGNED] = int(np.count_nonzero((total < 1) & ~is_negative))
    degrees = 15 * total if angle.angle == "ra" else total
    return np.where(is_negative, -degrees, degrees), +counts


def _limits_of_part(angle: SplitAngle, power: int) -> Limits:
    """Return the range of the hours or degrees (0), the minutes or the seconds."""
    if angle.angle == "ra":
        least, most = 0, (60 if power else 24)
    else:  # some tables put the sign of -00 30 on the minutes
        least, most = (-60, 60) if power else (-90, 90)
    low, high = (round(limit / angle.scales[power], 6) for limit in (least, most))
    return Limits(low, high, f"this part of an angle lies from {low:g} to {high:g}")
