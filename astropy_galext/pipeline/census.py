"""Count the rows that have results, and find their typical distance and speed."""

from collections import Counter
from collections.abc import Mapping
from threading import Lock

import numpy as np

from ..catalog.input_frame import InputFrame
from ..catalog.values.rows import Arrays, rows_in
from ..engine.recipes import CARTESIAN
from ..kinematics.affine import Array
from ..kinematics.geometry import reciprocal, tangential_speed, unit_vector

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

# A histogram of the logarithm gives a median within 0.23%, for any number of rows.
_BINS_PER_DEX, _DEX = 1000, 7
_DISTANCE, _SPEED = "distance from the Sun", "speed in this frame"
_TANGENTIAL = "tangential speed relative to the Sun"

#: For each quantity, the count and the sum of the values in each bin.
Histograms = dict[str, Array]


class Census:
    """The counts and the histograms of the rows so far. Threads may share one."""

    def __init__(self, input_frame: InputFrame) -> None:
        self.counts = Counter[str]()
        self.histograms: Histograms = {}
        self._input_frame, self._lock = input_frame, Lock()

    def observe(self, inputs: Arrays, results: Arrays) -> None:
        """Take in some rows."""
        counts = _count(inputs, results)
        with np.errstate(all="ignore"):
            sizes = _sizes(_values(inputs), _values(results), self._input_frame)
            histograms = {name: _histogram(each) for name, each in sizes.items()}
        with self._lock:
            self.counts += counts
            self.histograms = merged(self.histograms, histograms)


def _values(arrays: Arrays) -> dict[str, Array]:
    """Leave out the errors and the correlations."""
    return {key[0]: array for key, array in arrays.items() if len(key) == 1}


def _count(inputs: Arrays, results: Arrays) -> Counter[str]:
    """Count the rows, and under each of the reasons those that it is the first for."""
    rows = rows_in(inputs)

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


def _sizes(
    given: Mapping[str, Array], made: Mapping[str, Array], frame: InputFrame
) -> dict[str, Array]:
    """Return the distances in kpc and the speeds in km/s that some rows have."""
    parallax = given.get("parallax")
    depth = given.get("distance") if parallax is None else reciprocal(parallax)
    sizes = {}
    if depth is not None and not frame.is_displaced:
        sizes[_DISTANCE] = depth
    elif "x" in given or depth is not None:
        if depth is None:
            place = [given[axis] for axis in "xyz"]
        else:
            place = [depth * part for part in unit_vector(given["lon"], given["lat"])]
        sun = frame.affine.offset
        sizes[_DISTANCE] = _length(*(p - s for p, s in zip(place, sun, strict=True)))

    if "v_x" in made:
        sizes[_SPEED] = _length(*(made[name] for name in CARTESIAN[3:]))
    elif {"distance", "pm_lon", "rv"} <= made.keys():
        across = tangential_speed(made["distance"], made["pm_lon"], made["pm_lat"])
        sizes[_SPEED] = _length(across, made["rv"])
    # Most of Gaia's stars have no radial velocity, but a wrong unit shows here too.
    lacks_speeds = np.isnan(sizes.get(_SPEED, np.nan)).all()
    is_measured = "pm_lon" in given and frame.is_heliocentric
    if lacks_speeds and is_measured and depth is not None:
        sizes[_TANGENTIAL] = tangential_speed(depth, given["pm_lon"], given["pm_lat"])
    return sizes


def _length(*components: Array) -> Array:
    return np.sqrt(sum(np.square(each) for each in components))


def _histogram(values: Array) -> Array:
    values = values[(values >= 0) & (values < np.inf)]
    powers = np.clip(np.log10(values), -_DEX, _DEX)
    bins = ((powers + _DEX) * _BINS_PER_DEX).astype(np.intp)
    size = 2 * _DEX * _BINS_PER_DEX + 1
    return np.array([np.bincount(bins, None, size), np.bincount(bins, values, size)])


def merged(first: Histograms, second: Histograms) -> Histograms:
    """Return the histograms of two sets of rows together."""
    both = {name: first[name] + second[name] for name in first.keys() & second.keys()}
    return first | second | both


def medians(histograms: Histograms) -> list[str]:
    """Return a sentence each for the median distance and speed, if there are any."""
    filled = {name: each for name, each in histograms.items() if each.any()}
    speed = _SPEED if _SPEED in filled else _TANGENTIAL
    return [
        f"The median {name} is {_rounded(_median(filled[name]))} {unit}."
        for name, unit in ((_DISTANCE, "kpc"), (speed, "km/s"))
        if name in filled
    ]


def _median(histogram: Array) -> float:
    counts, sums = histogram
    # An even number of rows has two in the middle.
    middle = [(counts.sum() + 1) // 2, counts.sum() // 2 + 1]
    bins = np.searchsorted(np.cumsum(counts), middle)
    return float(np.mean(sums[bins] / counts[bins]))


def _rounded(value: float) -> str:
    """Return three digits, as in 0.0123 and 86,000."""
    return f"{float(f'{value:.3g}'):,.12f}".rstrip("0").rstrip(".")
