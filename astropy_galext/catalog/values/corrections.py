"""Find what Gaia DR3's corrections need in a table, and apply them to its rows."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...engine.recipes import Key
from ...frames.solar_sets import ads
from ...kinematics import gaia_dr3
from ...kinematics.affine import Array
from ...kinematics.trig import sincos_latitude
from ...spelling import option
from ..columns.survey_names import AFFIXES
from ..tables.containers import Catalog
from . import tally
from .numbers import ColumnError

PARALLAX, MOTION = "Lindegren2021", "CantatGaudin2021"
REFERENCES = {PARALLAX: ads("2021A&A...649A...4L"), MOTION: ads("2021A&A...649A.124C")}
#: The key under which the zero point stands among a block's inputs.
ZERO_POINT = ("parallax_zero_point",)

#: VizieR's name for each of the Archive's columns that the corrections read.
COLUMNS = {
    "phot_g_mean_mag": "Gmag",
    "nu_eff_used_in_astrometry": "nueff",
    "pseudocolour": "pscol",
    "astrometric_params_solved": "Solved",
    "ecl_lat": "ELAT",
    "ref_epoch": "Epoch",
}
_G, _NU, _PSEUDO, _SOLVED, _ECLIPTIC, _EPOCH = COLUMNS


def not_icrs(name: str) -> ValueError:
    """Return the refusal of a table that is in another frame."""
    return ValueError(
        f"{option('corrections')} is for Gaia's own values in plain ICRS, but this "
        f"table is in {name}, or has been corrected for the Sun's motion."
    )


def find_columns(
    catalog: Catalog, chosen: tuple[str, ...], given: Mapping[str, str]
) -> dict[str, str]:
    """Return the columns that are read, by the Archive's names."""
    needed = [_G, _NU, _PSEUDO] if PARALLAX in chosen else [_G]
    found = {}
    for name in (*needed, *[_SOLVED, _ECLIPTIC] * (PARALLAX in chosen), _EPOCH):
        affixed = {
            column
            for affix in AFFIXES
            for column in catalog.names.like(affix.format(name))
        }
        column = given.get(name) or catalog.names.find([name, COLUMNS[name]])
        if column is not None or len(affixed) == 1:
            found[name] = column or affixed.pop()
    if lacking := [name for name in needed if name not in found]:
        raise ValueError(
            f"{option('corrections')} needs more columns. Add to the query: "
            f"{', '.join(lacking)} (in VizieR: "
            f"{', '.join(COLUMNS[n] for n in lacking)}), or name them with "
            f"{option('columns')}."
        )
    return found


def _colour(columns: Mapping[str, Array]) -> tuple[Array, np.ndarray]:
    """Return the wavenumber that each solution used, and which have six parameters."""
    # Where the kind of solution is not given, the colour that is present tells it.
    is_six = ~np.isnan(columns[_PSEUDO])
    if _SOLVED not in columns:
        return np.where(is_six, columns[_PSEUDO], columns[_NU]), is_six
    solved, unknown = columns[_SOLVED], np.isnan(columns[_SOLVED])
    is_six = (solved == 95) | (unknown & is_six)
    nu = np.where(is_six, columns[_PSEUDO], columns[_NU])
    nu[~(is_six | unknown | (solved == 31))] = np.nan
    return nu, is_six


def correct(
    inputs: dict[Key, Array], columns: Mapping[str, Array], chosen: tuple[str, ...]
) -> Counter[str]:
    """Replace the inputs by corrected ones, and count the rows to warn about."""
    g, counts = columns[_G], Counter[str]()
    if _EPOCH in columns:
        epochs = columns[_EPOCH]
        if (other := (epochs < gaia_dr3.EPOCH) | (epochs > gaia_dr3.EPOCH)).any():
            raise ColumnError(
                f"{option('corrections')} holds for Gaia EDR3 and DR3 alone, whose "
                f"ref_epoch is {gaia_dr3.EPOCH}, but this table has {epochs[other][0]}."
            )
    has_data = np.isfinite(inputs.get(("parallax",), g))
    if _EPOCH in columns:
        counts[tally.NO_EPOCH] = int(np.count_nonzero(np.isnan(epochs) & has_data))
    ra, dec, lost = inputs["lon",], inputs["lat",], np.zeros(len(g), bool)
    if PARALLAX in chosen:
        nu, is_six = _colour(columns)
        sin_beta = sincos_latitude(columns.get(_ECLIPTIC, np.nan))[0]
        if (unknown := np.isnan(sin_beta)).any():
            derived = gaia_dr3.sin_ecliptic_latitude(ra, dec)
            sin_beta = np.where(unknown, derived, sin_beta)
        zero = gaia_dr3.parallax_zero_point(g, nu, sin_beta, is_six)
        inputs[ZERO_POINT] = zero
        lost |= has_data & np.isnan(zero)
        beyond = gaia_dr3.is_beyond_the_fit(g, nu, is_six) & has_data & ~lost
        counts[tally.BEYOND_FIT] = int(np.count_nonzero(beyond))
        inputs["parallax",] = inputs["parallax",] - zero
    if MOTION in chosen:
        lost |= np.isfinite(inputs["pm_lon",]) & np.isnan(g)
        spins = gaia_dr3.spin_of_bright_stars(g, ra, dec)
        for name, spin in zip(("pm_lon", "pm_lat"), spins, strict=True):
            inputs[name,] = inputs[name,] - spin
    counts[tally.UNCORRECTED] = int(np.count_nonzero(lost))
    return counts
