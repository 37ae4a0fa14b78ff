"""Turn the numbers that mean "no value" into NaN. Nothing else in the package does."""

from collections import Counter

import numpy as np

from ...kinematics.affine import Array
from ..columns.fields import DEFAULT_MARKS
from . import tally
from .numbers import extremes


def without_marks(
    values: Array,
    column: str,
    marks: tuple[float, ...] = DEFAULT_MARKS,
    ends: tuple[float, float] | None = None,
) -> tuple[Array, Counter[str]]:
    """Return the values with NaN for the marks, and the count to warn about.

    ``ends`` are the values' `extremes`, if those are at hand.
    """
    least, greatest = ends or extremes(values)
    possible = [mark for mark in marks if least <= mark <= greatest]
    if not possible:  # as in nearly every column
        return values, Counter()
    # A single fast star must not have every row compared with every mark.
    near = np.flatnonzero((values >= min(possible)) & (values <= max(possible)))
    marked = near[np.isin(values.take(near), possible)]
    if not marked.size:
        return values, Counter()
    values, counts = values.copy(), Counter[str]()
    values.put(marked, np.nan)
    if marks == DEFAULT_MARKS:  # the user knows about those that missing= names
        counts[f"{tally.SENTINEL}{column}"] = marked.size
    return values, counts
