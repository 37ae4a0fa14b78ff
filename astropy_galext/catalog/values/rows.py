"""Read blocks of rows as the kernels' inputs. `RowReader.read` has the steps."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...engine.monte_carlo import LOG_WIDTHS
from ...engine.recipes import CARTESIAN, SPHERICAL, Key
from ...kinematics import distances, gaia_dr3
from ...kinematics.affine import Array
from ...kinematics.geometry import direction_of, dot, project, unit_vector
from ...kinematics.trig import sincos_latitude
from ...notices import option
from ...tabular.containers import Catalog
from ...tabular.numbers import CORRELATION, LATITUDE, ColumnError
from ..columns.model import Alternative, ColumnMap, Correlation
from ..columns.quantities import SPIN, ZERO_POINT
from ..input_frame import InputFrame
from . import checks, tally
from .block import Block, read_errors

Arrays = dict[Key, Array]

# A row takes all the components of a vector from one source.
_VECTORS = (CARTESIAN[:3], CARTESIAN[3:], SPHERICAL[:2], SPHERICAL[3:5])

#: The key under which Lindegren's zero point stands among a block's inputs.
ZERO_POINT_KEY = ("parallax_zero_point",)
# The values of astrometric_params_solved.
_FIVE_PARAMETERS, _SIX_PARAMETERS = 31, 95


def rows_in(arrays: Mapping[Key, Array]) -> int:
    """Return the number of rows in a block's inputs or results."""
    return len(next(iter(arrays.values())))


class RowReader:
    """A catalogue's measurements. Its first row is ``first_row`` of a larger whole.

    With ``is_skewed``, a distance comes with the `LOG_WIDTHS` that Monte Carlo takes.
    """

    def __init__(
        self,
        catalog: Catalog,
        column_map: ColumnMap,
        first_row: int = 0,
        is_skewed: bool = False,
    ) -> None:
        self._map, self._first_row, self._is_skewed = column_map, first_row, is_skewed
        self._readers = {name: catalog.reader(name) for name in column_map.roles}
        self._may_be_hours = checks.may_be_hours(column_map, catalog)

    def read(self, rows: slice) -> tuple[Arrays, Counter[str]]:
        """Return the inputs, some of them views, and the counts to warn about.

        Under (NAME, "origin") is the place of the alternative that a row took, or -1.
        """
        block = Block(self._readers.__getitem__, rows, self._first_row + rows.start)
        inputs = self._values_and_errors(block)
        checks.weigh_units(block, self._map, inputs)
        if self._may_be_hours:
            checks.weigh_hours(block, inputs["lon",], inputs["lat",])
        if self._map.frame.lacks_cosine:
            inputs |= _with_cosine(inputs)
        if self._map.rotation is not None:
            inputs |= _rotated_angles(inputs, self._map.rotation)
        if self._map.standard_of_rest is not None:
            inputs |= _heliocentric(inputs, self._map.frame, self._map.standard_of_rest)
        inputs |= _corrected(block, inputs, self._map)
        if ("parallax",) in inputs:
            self._count_parallaxes(block, inputs)
        for check in self._map.cross_checks:
            checks.count_disagreements(block, check)
        inputs |= _correlations(block, self._map.correlations, inputs)
        return inputs, block.counts

    def _count_parallaxes(self, block: Block, inputs: Arrays) -> None:
        parallax, error = inputs["parallax",], inputs.get(("parallax", "error"))
        block.count(tally.NON_POSITIVE, parallax <= 0)
        is_linear = error is not None and not self._is_skewed
        if error is None and self._map.control_parallax is not None:
            (error,) = read_errors(block.uncounted(), self._map.control_parallax.errors)
        if error is not None:
            is_judged = (parallax > 0) & ~np.isnan(error)
            block.count(tally.JUDGED, is_judged)
            block.count(tally.POOR, is_judged & (error > tally.POOR_SHARE * parallax))
            block.count(tally.LINEAR, is_linear)

    def _values_and_errors(self, block: Block) -> Arrays:
        offered = {
            key: [self._alternative(block, key, each) for each in given.alternatives]
            for key, given in self._map.inputs.items()
        }
        inputs: Arrays = {}
        for key, given in self._map.inputs.items():
            if given.has_origin or len(given.alternatives) > 1:
                inputs |= _first_present(key, offered)
            else:
                inputs |= offered[key][0]
        return inputs

    def _alternative(self, block: Block, key: str, alternative: Alternative) -> Arrays:
        """Return the values of one of a quantity's sources, with their errors."""
        if key == "distance":
            with np.errstate(all="ignore"):  # gaps are meant to become NaN
                return self._distance(block, alternative)
        values = block.numbers(alternative.value, LATITUDE if key == "lat" else None)
        if key in checks.MEASURED:
            checks.weigh_zeros(block, alternative.value, values)
        if not self._map.inputs[key].has_error:
            return {(key,): values}
        (error,) = read_errors(block, alternative.errors)
        return {(key,): values, (key, "error"): error}

    def _distance(self, block: Block, alternative: Alternative) -> Arrays:
        distance = block.numbers(alternative.value)
        checks.weigh_zeros(block, alternative.value, distance)
        if alternative.value.is_magnitude:
            distance = distances.from_modulus(distance)
        block.count(tally.NEGATIVE, distance < 0)
        if (impossible := (distance < 0) | np.isinf(distance)).any():
            distance = np.where(impossible, np.nan, distance)
        if alternative.value.basis == "assumed" and self._map.control_parallax:
            checks.weigh_distances(block, distance, self._map.control_parallax)

        arrays: Arrays = {("distance",): distance}
        if self._map.inputs["distance"].has_error:
            error, *widths = read_errors(
                block, alternative.errors, distance, self._is_skewed
            )
            arrays["distance", "error"] = error
            if self._is_skewed:
                arrays.update(zip(LOG_WIDTHS, widths, strict=True))
        return arrays


def _first_present(key: str, offered: Mapping[str, list[Arrays]]) -> Arrays:
    """Take in each row the first of a quantity's alternatives that has a value."""
    alternatives = offered[key]
    vector = next((each for each in _VECTORS if key in each), (key,))
    together = [name for name in vector if len(offered[name]) == len(alternatives)]
    places = range(len(alternatives))
    present = [
        np.isfinite(sum(offered[name][place][name,] for name in together))
        for place in places
    ]
    taken = {
        part: np.select(present, [each[part] for each in alternatives], np.nan)
        for part in alternatives[0]
    }
    return taken | {(key, "origin"): np.select(present, places, -1)}


def _with_cosine(inputs: Arrays) -> Arrays:
    _, cosine = sincos_latitude(inputs["lat",])
    keys = [key for key in (("pm_lon",), ("pm_lon", "error")) if key in inputs]
    return {key: inputs[key] * cosine for key in keys}


def _heliocentric(inputs: Arrays, frame: InputFrame, standard: InputFrame) -> Arrays:
    """Take the Sun's own motion along the line of sight out of a v_LSR or a v_gsr."""
    sun = standard.affine.velocity_along(frame.affine.matrix)
    outwards = unit_vector(inputs["lon",], inputs["lat",])
    return {("rv",): inputs["rv",] - dot(sun.tolist(), outwards)}


def _rotated_angles(inputs: Arrays, rotation: Array) -> Arrays:
    outwards = unit_vector(inputs["lon",], inputs["lat",])
    lon, lat = direction_of(project(rotation.tolist(), outwards))[0].angles()
    return {("lon",): lon, ("lat",): lat}


def _correlations(
    block: Block, correlations: Mapping[tuple[str, str], Correlation], inputs: Arrays
) -> Arrays:
    """Return the correlations with zero for empty ones; count where that matters."""
    if not correlations:
        return {}
    arrays: Arrays = {}
    matters = np.zeros(block.size, bool)
    for pair, fields in correlations.items():
        values = _correlation(block, pair, fields, inputs)
        empty = np.flatnonzero(np.isnan(values))
        if empty.size:
            values = values.copy()
            values[empty] = 0.0
            first, second = (inputs[key,][empty] for key in pair)
            matters[empty] |= np.isfinite(first + second)
        arrays[*pair, "corr"] = values
    block.count(tally.EMPTY_CORRELATION, matters)
    return arrays


def _correlation(
    block: Block, pair: tuple[str, str], fields: Correlation, inputs: Arrays
) -> Array:
    """Return in each row the correlation of the two alternatives that it took."""
    if not any((key, "origin") in inputs for key in pair):
        return block.numbers(fields[0, 0], CORRELATION)
    first, second = (inputs.get((key, "origin"), 0) for key in pair)
    values = np.zeros(block.size)
    for (i, j), field in fields.items():
        is_taken = np.equal(first, i) & np.equal(second, j)
        values = np.where(is_taken, block.numbers(field, CORRELATION), values)
    return values


def _corrected(block: Block, inputs: Arrays, column_map: ColumnMap) -> Arrays:
    """Return the inputs that a zero point or one of Gaia's corrections changes."""
    changed: Arrays = {}
    if column_map.zero_point is not None:
        zero = block.numbers(column_map.zero_point)
        changed["parallax",] = inputs["parallax",] - zero
    if not column_map.corrections:
        return changed
    columns = {name: block.numbers(f) for name, f in column_map.correctors.items()}
    band = "phot_g_mean_mag" if "phot_g_mean_mag" in columns else "grvs_mag"
    magnitude = columns[band]
    has_data = np.isfinite(inputs.get(("parallax",), magnitude))
    if (epochs := columns.get("ref_epoch")) is not None:
        # DR2 and DR4 have the same column names, so nothing else tells them from DR3.
        if (other := (epochs < gaia_dr3.EPOCH) | (epochs > gaia_dr3.EPOCH)).any():
            raise ColumnError(
                f"{option('corrections')} holds for Gaia EDR3 and DR3 alone, whose "
                f"ref_epoch is {gaia_dr3.EPOCH}, but this table has {epochs[other][0]}."
            )
        block.count(tally.NO_EPOCH, np.isnan(epochs) & has_data)

    is_lost = np.zeros(len(magnitude), bool)
    if ZERO_POINT in column_map.corrections:
        wavenumber, is_six = _colour(columns)
        sin_beta = _sin_ecliptic_latitude(inputs, columns)
        zero = gaia_dr3.parallax_zero_point(magnitude, wavenumber, sin_beta, is_six)
        changed |= {ZERO_POINT_KEY: zero, ("parallax",): inputs["parallax",] - zero}
        is_lost |= has_data & np.isnan(zero)
        is_beyond = gaia_dr3.is_beyond_the_fit(magnitude, wavenumber, is_six)
        block.count(tally.BEYOND_FIT, is_beyond & has_data & ~is_lost)
    if SPIN in column_map.corrections:
        spins = gaia_dr3.spin_of_bright_stars(magnitude, inputs["lon",], inputs["lat",])
        for key, spin in zip(("pm_lon", "pm_lat"), spins, strict=True):
            changed[key,] = inputs[key,] - spin
        is_lost |= np.isfinite(inputs["pm_lon",]) & np.isnan(magnitude)
    if column_map.gaias_velocities:
        teff, grvs = columns["rv_template_teff"], columns["grvs_mag"]
        is_gaias = np.isin(inputs.get(("rv", "origin"), 0), column_map.gaias_velocities)
        bias = np.where(is_gaias, gaia_dr3.bias_of_hot_stars(teff, grvs), 0.0)
        changed["rv",] = inputs["rv",] - bias
        is_unknown = np.isnan(teff) | (gaia_dr3.is_hot(teff) & np.isnan(grvs))
        has_velocity = is_gaias & np.isfinite(inputs["rv",])
        block.count(tally.MAY_BE_HOT, is_unknown & has_velocity)
    block.count(tally.UNCORRECTED, is_lost)
    return changed


def _colour(columns: Mapping[str, Array]) -> tuple[Array, np.ndarray]:
    """Return the wavenumber that each solution used, and which have six parameters."""
    used, pseudocolour = columns["nu_eff_used_in_astrometry"], columns["pseudocolour"]
    # Where the kind of solution is not given, the colour that is present tells it.
    is_six = ~np.isnan(pseudocolour)
    if "astrometric_params_solved" not in columns:
        return np.where(is_six, pseudocolour, used), is_six
    solved = columns["astrometric_params_solved"]
    is_unknown = np.isnan(solved)
    is_six = (solved == _SIX_PARAMETERS) | (is_unknown & is_six)
    wavenumber = np.where(is_six, pseudocolour, used)
    wavenumber[~(is_six | is_unknown | (solved == _FIVE_PARAMETERS))] = np.nan
    return wavenumber, is_six


def _sin_ecliptic_latitude(inputs: Arrays, columns: Mapping[str, Array]) -> Array:
    """Return that of the table's ecl_lat, or else that of ra and dec."""
    sine = sincos_latitude(columns.get("ecl_lat", np.nan))[0]
    if not (is_unknown := np.isnan(sine)).any():
        return sine
    derived = gaia_dr3.sin_ecliptic_latitude(inputs["lon",], inputs["lat",])
    return np.where(is_unknown, derived, sine)
