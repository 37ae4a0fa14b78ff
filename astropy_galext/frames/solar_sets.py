"""The solar parameters that the package ships. Their numbers never change.

``measured`` names the values that a set's own source determined, and ``adopted``
those that it took from other work, in whole or in part.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.coordinates import galactocentric_frame_defaults

from ..kinematics.geometry import K
from .solar import UNITS, ParameterSet

DEFAULT = "gaia-tools"

_FIVE = ("R0", "z_sun", "U", "V", "W")
_GAIA_TOOLS = "https://github.com/HEP-KBFI/gaia-tools"


def ads(bibcode: str) -> str:
    """Return a paper's address, the form of astropy's own references."""
    return f"https://ui.adsabs.harvard.edu/abs/{bibcode}"


_SCHOENRICH = ads("2010MNRAS.403.1829S")
_MCMILLAN = ads("2017MNRAS.465...76M")
_GRAVITY_2019 = ads("2019A&A...625L..10G")


def _set(
    name: str,
    description: str,
    values: Sequence[float],
    sources: str | Sequence[Any],
    errors: Sequence[float] = (0, 0, 0, 0, 0),
    measured: Sequence[str] = (),
    correlation: Any = None,
) -> ParameterSet:
    """Build a set from (R0 in kpc, z_sun in pc, U, V, W in km/s)."""
    sources = [sources] * 3 if isinstance(sources, str) else sources
    references = dict(zip(UNITS, sources, strict=True))
    adopted = [value for value in _FIVE if value not in measured]
    meta = {"description": description, "measured": list(measured), "adopted": adopted}
    numbers = np.array(values, dtype=float), np.array(errors, dtype=float)
    return ParameterSet(*numbers, correlation, references, meta, name)


def _astropy(name: str) -> ParameterSet:
    state = galactocentric_frame_defaults.get_from_registry(name)
    theirs = ParameterSet.from_state(name, state["parameters"], state["references"])
    values, sources = theirs.values.tolist(), [theirs.references[k] for k in UNITS]
    return _set(name, "The set of this name in astropy", values, sources)


_V4 = _astropy("v4.0")


#: The Sun's (U, V, W) against the local standard of rest, for the sets that state it.
PECULIAR_MOTIONS = {"SBD2010": (11.1, 12.24, 7.25), "DB1998": (10.00, 5.25, 7.17)}


def _local_motion(name: str, source: str, errors: Sequence[float]) -> ParameterSet:
    velocity = np.add(PECULIAR_MOTIONS[name], (0, 220, 0)).round(2)
    return _set(
        name,
        "Measured peculiar motion plus an adopted 220 km/s, with R0 and z_sun of v4.0. "
        "The errors are those of the peculiar motion alone",
        [*_V4.values[:2], *velocity],
        [_V4.references["galcen_distance"], _V4.references["z_sun"], source],
        [0, 0, *errors],
        measured=["U", "V", "W"],
    )


def _gravity(name: str, source: str, distance: float, *parts: float) -> ParameterSet:
    error = math.hypot(*parts)  # statistical and systematic
    # V and W are the reflex of Sgr A*, in mas/yr, at R0: hence their correlation.
    reflex, reflex_error = np.array([6.411, 0.219]), np.array([0.008, 0.007])
    response = np.diag([error, 0.3, 0.74, *(K * distance * reflex_error)])
    response[3:, 0] = K * reflex * error
    covariance = response @ response.T
    errors = np.sqrt(covariance.diagonal())
    return _set(
        name,
        "Composite: GRAVITY's R0, with V and W derived from it and the proper motion "
        "of Sgr A*",
        [distance, 20.8, 11.1, *(K * distance * reflex)],
        [
            source,
            ads("2019MNRAS.482.1417B"),
            [_SCHOENRICH, ads("2020ApJ...892...39R"), source],
        ],
        errors.tolist(),
        measured=["R0"],
        correlation=covariance / np.outer(errors, errors),
    )


SHIPPED = (
    _set(
        DEFAULT,
        "The values of the gaia-tools package: the peculiar motion plus 220 km/s",
        [8.178, 17, 11.1, 232.24, 7.25],
        [_GRAVITY_2019, _GAIA_TOOLS, _SCHOENRICH],
    ),
    _V4,
    _astropy("pre-v4.0"),
    _local_motion("DB1998", ads("1998MNRAS.298..387D"), [0.36, 0.62, 0.38]),
    _local_motion("SBD2010", _SCHOENRICH, [0.74, 0.47, 0.37]),
    _set(
        "McMillan2017",
        "The best-fitting mass model, with its circular speed of 233.1 km/s. z_sun "
        "and the Sun's peculiar motion are those of the author's code, GalPot",
        [8.21, 14, 11.1, 245.34, 7.25],
        [_MCMILLAN, _MCMILLAN, [_MCMILLAN, _SCHOENRICH]],
        measured=["R0"],
    ),
    _set(
        "Katz2018",
        "Adopted for the Gaia DR2 maps of the disc's kinematics",
        [8.34, 27, 11.1, 252.24, 7.25],
        ads("2018A&A...616A..11G"),
    ),
    _set(
        "Eilers2019",
        "Adopted for the circular velocity curve",
        [8.122, 25, 11.1, 245.8, 7.8],
        ads("2019ApJ...871..120E"),
        [0.031, 0, 0, 0, 0],
    ),
    _set(
        "Reid2019",
        "Fitted to the parallaxes and proper motions of masers",
        [8.15, 5.5, 10.6, 247, 7.6],
        ads("2019ApJ...885..131R"),
        [0.15, 5.8, 1.2, 4, 0.7],
        measured=_FIVE,
    ),
    _set(
        "Vasiliev2021",
        "Adopted for the model of the Sagittarius stream",
        [8.1, 20, 12.9, 245.6, 7.8],
        ads("2021MNRAS.501.2279V"),
    ),
    _set(
        "Hunt2022",
        "Adopted for the paper, as in a co-author's code. z_sun is astropy's default",
        [8.275, 20.8, 8.4, 251.8, 8.4],
        ads("2022MNRAS.516L...7H"),
    ),
    _gravity("GRAVITY2019", _GRAVITY_2019, 8.178, 0.013, 0.022),
    _gravity("GRAVITY2021", ads("2021A&A...647A..59G"), 8.275, 0.009, 0.033),
)
