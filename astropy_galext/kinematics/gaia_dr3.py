"""Published corrections to the astrometry of Gaia EDR3 and DR3."""

import math
from typing import Any

import numpy as np

from .affine import Array
from .trig import sincos, sincos_latitude

#: The reference epoch for which they hold.
EPOCH = 2016.0

# Lindegren et al. (2021): G, then q_jk in microarcseconds for the (j, k) of the names.
_FIVE_TERMS = ("00", "01", "02", "10", "11", "20", "30", "40")
_FIVE = (
    (6.0, -26.98, -9.62, 27.40, -25.1, 0.0, -1257, 0, 0),
    (10.8, -27.23, -3.07, 23.04, 35.3, 15.7, -1257, 0, 0),
    (11.2, -30.33, -9.23, 9.08, -88.4, -11.8, -1257, 0, 0),
    (11.8, -33.54, -10.08, 13.28, -126.7, 11.6, -1257, 0, 0),
    (12.2, -13.65, -0.07, 9.35, -111.4, 40.6, -1257, 0, 0),
    (12.9, -19.53, -1.64, 15.86, -66.8, 20.6, -1257, 0, 0),
    (13.1, -37.99, 2.63, 16.14, -5.7, 14.0, -1257, 107.9, 104.3),
    (15.9, -38.33, 5.61, 15.42, 0, 18.7, -1189, 243.8, 155.2),
    (16.1, -31.05, 2.83, 8.59, 0, 15.5, -1404, 105.5, 170.7),
    (17.5, -29.18, -0.09, 2.41, 0, 24.5, -1165, 189.7, 325.0),
    (19.0, -18.40, 5.98, -6.46, 0, 5.5, 0, 0, 276.6),
    (20.0, -12.65, -4.57, -7.46, 0, 97.9, 0, 0, 0),
    (21.0, -18.22, -15.24, -18.54, 0, 128.2, 0, 0, 0),
)
_SIX_TERMS = ("00", "01", "02", "10", "11", "12", "20")
_SIX = (
    (6.0, -27.85, -7.78, 27.47, -32.1, 14.4, 9.5, -67),
    (10.8, -28.91, -3.57, 22.92, 7.7, 12.6, 1.6, -572),
    (11.2, -26.72, -8.74, 9.36, -30.3, 5.6, 17.2, -1104),
    (11.8, -29.04, -9.69, 13.63, -49.4, 36.3, 17.7, -1129),
    (12.2, -12.39, -2.16, 10.23, -92.6, 19.8, 27.6, -365),
    (12.9, -18.99, -1.93, 15.90, -57.2, -8.0, 19.9, -554),
    (13.1, -38.29, 2.59, 16.20, -10.5, 1.4, 0.4, -960),
    (15.9, -36.83, 4.20, 15.76, 22.3, 11.1, 10.0, -1367),
    (16.1, -28.37, 1.99, 9.28, 50.4, 17.2, 13.7, -1351),
    (17.5, -24.68, -1.37, 3.52, 86.8, 19.8, 21.3, -1380),
    (19.0, -15.32, 4.01, -6.03, 29.2, 14.1, 0.4, -563),
    (20.0, -13.73, -10.92, -8.30, -74.4, 196.4, -42.0, 536),
    (21.0, -29.53, -20.34, -18.74, -39.5, 326.8, -262.3, 1598),
)
# Cantat-Gaudin & Brandt (2021): the G at which a bin ends, then its spin about x, y and
# z in microarcseconds a year.
_SPINS = np.array(
    [
        (9.00, 18.4, 33.8, -11.3),
        (9.50, 14.0, 30.7, -19.4),
        (10.00, 12.8, 31.4, -11.8),
        (10.50, 13.6, 35.7, -10.5),
        (11.00, 16.2, 50.0, 2.1),
        (11.50, 19.4, 59.9, 0.2),
        (11.75, 21.8, 64.2, 1.0),
        (12.00, 17.7, 65.6, -1.9),
        (12.25, 21.3, 74.8, 2.1),
        (12.50, 25.7, 73.6, 1.0),
        (12.75, 27.3, 76.6, 0.5),
        (13.00, 34.9, 68.9, -2.9),
        (math.inf, 0, 0, 0),
    ]
)
_OBLIQUITY = math.radians(84381.406 / 3600)

_KNOTS = np.array(_FIVE)[:, 0]


def _lines(term: str) -> Array:
    """Return a term's intercepts and slopes in mas: five-parameter ones, then six."""
    q = (
        np.array(
            [
                np.array(table)[:, 1 + terms.index(term)]
                if term in terms
                else 0 * _KNOTS
                for terms, table in ((_FIVE_TERMS, _FIVE), (_SIX_TERMS, _SIX))
            ]
        )
        / 1000
    )
    slopes = np.diff(q) / np.diff(_KNOTS)
    return np.column_stack([(q[:, :-1] - slopes * _KNOTS[:-1]).ravel(), slopes.ravel()])


_LINES = {term: _lines(term) for term in {*_FIVE_TERMS, *_SIX_TERMS}}


def sin_ecliptic_latitude(ra: Array, dec: Array) -> Array:
    """Return sin(beta) of ICRS angles in degrees."""
    sin_dec, cos_dec = sincos_latitude(dec)
    across = cos_dec * sincos(ra)[0]
    return sin_dec * math.cos(_OBLIQUITY) - across * math.sin(_OBLIQUITY)


def parallax_zero_point(
    g: Array, nu: Array, sin_beta: Array, is_six: np.ndarray
) -> Array:
    """Return the zero point in mas, which is to be subtracted from the parallax.

    ``nu`` is the effective wavenumber in 1/µm: the pseudocolour where ``is_six``.
    """
    # One search through G serves all the terms, each linear between the knots.
    g = np.clip(g, _KNOTS[0], _KNOTS[-1])
    stretch = (g >= _KNOTS[1:-1, None]).view(np.int8).sum(axis=0, dtype=np.int8)
    line = (stretch + is_six * np.int8(len(_KNOTS) - 1)).astype(np.intp)

    def q(term: str, factor: Any = None) -> Array:
        intercept, slope = _LINES[term].take(line, axis=0).T
        value = slope * g
        value += intercept
        return value if factor is None else np.multiply(value, factor, out=value)

    b1, b2 = sin_beta, sin_beta * sin_beta - 1 / 3
    c1 = np.clip(nu - 1.48, -0.24, 0.24)
    red = np.maximum(-c1, 0)
    return (
        q("00")
        + q("01", b1)
        + q("02", b2)
        + (q("10") + q("11", b1) + q("12", b2)) * c1
        + q("20", red * red * red)
        + q("30", np.minimum(nu - 1.24, 0))
        + q("40", np.maximum(nu - 1.72, 0))
    )


def is_beyond_the_fit(g: Array, nu: Array, is_six: np.ndarray) -> np.ndarray:
    """Tell where the zero point is an extrapolation."""
    colour = is_six & ((nu <= 1.24) | (nu >= 1.72)) | (nu <= 1.1) | (nu >= 1.9)
    return colour | (g <= 6) | (g >= 21)


def spin_of_bright_stars(g: Array, ra: Array, dec: Array) -> tuple[Array, Array]:
    """Return what is to be subtracted from pmra and pmdec, in mas/yr."""
    place = np.searchsorted(_SPINS[:-1, 0], g, side="right")
    x, y, z = (_SPINS[:, axis].take(place) / 1000 + (g - g) for axis in (1, 2, 3))
    ra, dec = np.radians(ra), np.radians(dec)
    sin_ra, cos_ra = np.sin(ra), np.cos(ra)
    east = np.cos(dec) * z - np.sin(dec) * (cos_ra * x + sin_ra * y)
    return east, sin_ra * x - cos_ra * y


def is_hot(teff: Array) -> np.ndarray:
    """Tell where a velocity's template, in K, is one that Blomme2023 corrects."""
    return (teff >= 8500) & (teff <= 14500)


def bias_of_hot_stars(teff: Array, grvs: Array) -> Array:
    """Return what is to be subtracted from the radial velocity, in km/s."""
    is_corrected = is_hot(teff) & (grvs >= 6) & (grvs <= 12)
    return np.where(is_corrected, 7.98 - 1.135 * grvs, 0.0)
