"""What became of a catalogue's rows, and the warnings that follow from it."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from ...engine.recipes import Key
from ...kinematics.affine import Array
from ...spelling import option

NON_POSITIVE = "non-positive parallax"
NEGATIVE = "negative distance"
EMPTY_CORRELATION = "empty correlation"
ROUNDED_ID = "rounded id"
SENTINEL = "-9999 or the like"
BEYOND_FIT, UNCORRECTED, NO_EPOCH = "beyond the fit", "uncorrected", "no epoch"
MAY_BE_HOT = "may be hot"
UNREADABLE = "unreadable cell"
UNSIGNED = "zero degrees without a sign"

#: The evidence on assumed units: right ascensions within and beyond 0 to 24, and the
#: distances that a parallax can test, confirms and contradicts.
MAYBE_HOURS, NOT_HOURS = "ra within 24", "ra beyond 24, or sexagesimal"
TESTED, CONFIRMED, CONTRADICTED = "tested", "confirmed", "contradicted"

#: What the rows have in a spherical frame, by the kernels' name for it.
ON_SKY = {
    "lon": "sky positions",
    "distance": "distances",
    "pm_lon": "proper motions",
    "rv": "radial velocities",
}
SKY_ROWS = "rows in a spherical frame"

#: Why a row has no position in space, and why one with a position has no velocity.
_NO_XYZ, _NO_UVW = "a missing coordinate", "a missing velocity"
NO_POSITION = (
    "no ra or dec",
    "no parallax or distance",
    "zero or negative parallax",
    _NO_XYZ,
)
NO_VELOCITY = ("no proper motion", "no radial velocity", _NO_UVW)

_WARNINGS = {
    NON_POSITIVE: (
        "{} a zero or negative parallax: results that need a distance are NaN there."
    ),
    NEGATIVE: "{} a negative distance: results that need a distance are NaN there.",
    EMPTY_CORRELATION: (
        "{} an empty correlation between two measured values: it counts as zero."
    ),
    BEYOND_FIT: (
        "{} a magnitude or a colour outside the range that Lindegren2021 was fitted "
        "to: its formula is evaluated there all the same."
    ),
    UNCORRECTED: (
        "{} no magnitude or no colour to be corrected by: what the correction touches "
        "is NaN there."
    ),
    MAY_BE_HOT: (
        "{} a radial velocity, but no rv_template_teff or grvs_mag for Blomme2023 to "
        "go by: it stays as it is."
    ),
    NO_EPOCH: "{} no ref_epoch: Gaia DR3 is assumed there.",
    UNSIGNED: (
        "{} a declination of 0 whole degrees in a column of integers, which cannot "
        "hold the sign of -00: it is taken as north."
    ),
    UNREADABLE: (
        "{} text or an impossible number in a column that was found by its name alone: "
        "it counts as missing."
    ),
    ROUNDED_ID: (
        "{} an id that was rounded to a floating-point number, as spreadsheets do. "
        "These ids cannot be used for matching, and results call them "
        "source_id_rounded."
    ),
}


def census(inputs: Mapping[Key, Array], results: Mapping[Key, Array]) -> Counter[str]:
    """Count the rows, and under each of the reasons those that it is the first for."""
    rows = len(next(iter(inputs.values())))

    def lacking(*names: str) -> np.ndarray:
        return ~np.isfinite(sum(inputs.get((n,), np.nan) for n in names))

    if ("x",) in inputs:
        lacks = {_NO_XYZ: lacking("x", "y", "z"), _NO_UVW: lacking("v_x", "v_y", "v_z")}
    else:
        found = (
            lacking("lon", "lat"),
            lacking("parallax" if ("parallax",) in inputs else "distance"),
            np.less_equal(inputs.get(("parallax",), 1.0), 0),
            lacking("pm_lon", "pm_lat"),
            lacking("rv"),
        )
        lacks = dict(zip((*NO_POSITION[:3], *NO_VELOCITY[:2]), found, strict=True))
    counts, left = Counter({"rows": rows}), np.ones(rows, bool)
    for reason, where in lacks.items():
        counts[reason] = int(np.count_nonzero(left & where))
        left &= ~where
    if ("lon",) in results:
        counts[SKY_ROWS] = rows
        for name, what in ON_SKY.items():
            counts[what] = int(np.count_nonzero(np.isfinite(results.get((name,), ()))))
    return counts


def messages(counts: Mapping[str, int]) -> list[str]:
    """Return the warnings that these counts call for."""
    texts = [
        text.format("1 row has" if counts[key] == 1 else f"{counts[key]} rows have")
        for key, text in _WARNINGS.items()
        if counts.get(key)
    ]
    marked = {
        key.removeprefix(SENTINEL): count
        for key, count in counts.items()
        if key.startswith(SENTINEL) and count
    }
    if total := sum(marked.values()):
        texts.append(
            f"{total} value{' is' if total == 1 else 's are'} -999, -9999 or the "
            "like, and taken as missing: "
            f"{', '.join(f'{n} in {c!r}' for c, n in marked.items())}. "
            f"{option('missing')} names other such numbers, or none."
        )
    return texts


def warn(texts: Iterable[str]) -> None:
    """Warn, as from the line that called the public function that calls this."""
    for text in texts:
        warnings.warn(text, AstropyUserWarning, stacklevel=3)
