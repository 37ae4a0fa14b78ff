"""Apply Gaia DR3's corrections to some rows."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...engine.recipes import Key
from ...kinematics import gaia_dr3
from ...kinematics.affine import Array
from ...kinematics.trig import sincos_latitude
from ...spelling import option
from ..columns.model import ColumnMap
from ..columns.quantities import SPIN, ZERO_POINT
from . import tally
from .numbers import ColumnError

#: The key under which Lindegren's zero point stands among a block's inputs.
ZERO_POINT_KEY = ("parallax_zero_point",)
# The values of astrometric_params_solved.
_FIVE_PARAMETERS, _SIX_PARAMETERS = 31, 95


def corrected(
    inputs: Mapping[Key, Array], columns: Mapping[str, Array], column_map: ColumnMap
) -> tuple[dict[Key, Array], Counter[str]]:
    """Return the inputs that change, and the counts to warn about."""
    chosen, counts = column_map.corrections, Counter[str]()
    magnitude = columns[
        "phot_g_mean_mag" if "phot_g_mean_mag" in columns else "grvs_mag"
    ]
    has_data = np.isfinite(inputs.get(("parallax",), magnitude))
    if "ref_epoch" in columns:
        _check_epoch(columns["ref_epoch"])
        counts[tally.NO_EPOCH] = _count(np.isnan(columns["ref_epoch"]) & has_data)

    changed: dict[Key, Array] = {}
    is_lost = np.zeros(len(magnitude), bool)
    if ZERO_POINT in chosen:
        wavenumber, is_six = _colour(columns)
        sin_beta = _sin_ecliptic_latitude(inputs, columns)
        zero = gaia_dr3.parallax_zero_point(magnitude, wavenumber, sin_beta, is_six)
        changed = {ZERO_POINT_KEY: zero, ("parallax",): inputs["parallax",] - zero}
        is_lost |= has_data & np.isnan(zero)
        is_beyond = gaia_dr3.is_beyond_the_fit(magnitude, wavenumber, is_six)
        counts[tally.BEYOND_FIT] = _count(is_beyond & has_data & ~is_lost)
    if SPIN in chosen:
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
        counts[tally.MAY_BE_HOT] = _count(
            is_unknown & is_gaias & np.isfinite(inputs["rv",])
        )
    counts[tally.UNCORRECTED] = _count(is_lost)
    return changed, +counts


def _count(where: np.ndarray) -> int:
    return int(np.count_nonzero(where))


def _check_epoch(epochs: Array) -> None:
    # DR2 and DR4 have the same column names, so nothing else tells them from DR3.
    if (other := (epochs < gaia_dr3.EPOCH) | (epochs > gaia_dr3.EPOCH)).any():
        raise ColumnError(
            f"{option('corrections')} holds for Gaia EDR3 and DR3 alone, whose "
            f"ref_epoch is {gaia_dr3.EPOCH}, but this table has {epochs[other][0]}."
        )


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


def _sin_ecliptic_latitude(
    inputs: Mapping[Key, Array], columns: Mapping[str, Array]
) -> Array:
    """Return that of the table's ecl_lat, or else that of ra and dec."""
    sine = sincos_latitude(columns.get("ecl_lat", np.nan))[0]
    if not (is_unknown := np.isnan(sine)).any():
        return sine
    derived = gaia_dr3.sin_ecliptic_latitude(inputs["lon",], inputs["lat",])
    return np.where(is_unknown, derived, sine)
