"""What became of a catalogue's rows, and the warnings that follow from it."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from ..engine.recipes import Key
from ..kinematics.affine import Array

NON_POSITIVE = "non-positive parallax"
NEGATIVE = "negative distance"
EMPTY_CORRELATION = "empty correlation"
ROUNDED_ID = "rounded id"

#: Why a row has no position in space, and why one with a position has no velocity.
NO_POSITION = ("no ra or dec", "no parallax or distance", "zero or negative parallax")
NO_VELOCITY = ("no proper motion", "no radial velocity")

_WARNINGS = {
    NON_POSITIVE: (
        "{} a zero or negative parallax: results that need a distance are NaN there."
    ),
    NEGATIVE: "{} a negative distance: results that need a distance are NaN there.",
    EMPTY_CORRELATION: (
        "{} an empty correlation between two measured values: it counts as zero."
    ),
    ROUNDED_ID: (
        "{} an id that was rounded to a floating-point number, as spreadsheets do. "
        "These ids cannot be used for matching, and results call them "
        "source_id_rounded."
    ),
}


def census(inputs: Mapping[Key, Array]) -> Counter[str]:
    """Count the rows, and under each of the reasons those that it is the first for."""
    rows = len(inputs["lon",])
    absent = np.full(rows, np.nan)
    depth = inputs.get(("parallax",), inputs.get(("distance",), absent))
    motion = inputs.get(("pm_lon",), absent) + inputs.get(("pm_lat",), absent)
    lacks = (
        ~np.isfinite(inputs["lon",] + inputs["lat",]),
        ~np.isfinite(depth),
        (depth <= 0) & (("parallax",) in inputs),
        ~np.isfinite(motion),
        ~np.isfinite(inputs.get(("rv",), absent)),
    )
    counts, left = Counter({"rows": rows}), np.ones(rows, bool)
    for reason, lacking in zip((*NO_POSITION, *NO_VELOCITY), lacks, strict=True):
        counts[reason] = int(np.count_nonzero(left & lacking))
        left &= ~lacking
    return counts


def messages(counts: Mapping[str, int]) -> list[str]:
    """Return the warnings that these counts call for."""
    return [
        text.format("1 row has" if counts[key] == 1 else f"{counts[key]} rows have")
        for key, text in _WARNINGS.items()
        if counts.get(key)
    ]


def warn(texts: Iterable[str]) -> None:
    """Warn, as from the line that called the public function that calls this."""
    for text in texts:
        warnings.warn(text, AstropyUserWarning, stacklevel=3)
