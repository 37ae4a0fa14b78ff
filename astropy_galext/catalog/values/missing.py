"""Turn the numbers that mean "no value" into NaN. Nothing else in the package does."""

from collections import Counter

import numpy as np

from ...kinematics.affine import Array
from ..columns.fields import DEFAULT_MARKS
from . import tally


def without_marks(
    values: Array, column: str, marks: tuple[float, ...] = DEFAULT_MARKS
) -> tuple[Array, Counter[str]]:
    """Return the values with NaN for the marks, and the count to warn about."""
    if not _may_have(values, marks):
        return values, Counter()
    is_marked, counts = np.isin(values, marks), Counter[str]()
    if marks == DEFAULT_MARKS:  # the user knows about those that missing= names
        counts[f"{tally.SENTINEL}{column}"] = int(np.count_nonzero(is_marked))
    return np.where(is_marked, np.nan, values), +counts


def _may_have(values: Array, marks: tuple[float, ...]) -> bool:
    """Rule out the marks by the extremes. Nearly all columns are clean."""
    if not marks:
        return False
    least = np.fmin.reduce(values, initial=np.inf)
    above = [mark for mark in marks if mark >= least]
    return bool(above) and np.fmax.reduce(values, initial=-np.inf) >= above[0]
