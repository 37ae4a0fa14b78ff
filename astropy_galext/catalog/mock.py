"""A synthetic catalogue, for examples and tests."""

from itertools import combinations
from numbers import Integral

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn, Table

from ..engine.recipes import MAS_PER_DEGREE
from ..frames.galactocentric import GaiaGalactocentric
from ..frames.named_streams import Sagittarius
from ..frames.solar_sets import DEFAULT
from ..kinematics.affine import AffineMap, Array
from ..kinematics.geometry import to_spherical, unit_vector
from ..kinematics.trig import wrap
from ..version import __version__
from .columns.quantities import QUANTITIES

_UNITS = {q.name: q.unit for q in QUANTITIES.values() if q.unit is not None}
_ASTROMETRY = [q.name for q in QUANTITIES.values() if q.abbreviation is not None]

# The numbers below are round ones, chosen to look right. They model no survey.
_SHARES = {"disc": 0.88, "halo": 0.08, "sagittarius": 0.04}
_FAINTEST = 20.0

#: Galactocentric positions in kpc and velocities in km/s, each as (n, 3).
PhaseSpace = tuple[Array, Array]


def _around(rng: np.random.Generator, centre: Array, n: int, scale: float) -> Array:
    """Return positions that thin out away from the Sun, as a magnitude limit has it."""
    directions = rng.normal(size=(n, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return centre + directions * (0.05 + rng.gamma(2.0, scale, (n, 1)))


def _disc(rng: np.random.Generator, n: int, solar: AffineMap) -> PhaseSpace:
    position = _around(rng, solar.offset, n, 1.4)
    # The disc is denser inwards.
    position[:, 0] += 0.25 * np.hypot(*(position - solar.offset)[:, :2].T)
    position[:, 2] = rng.laplace(0.0, 0.3, n)
    r = np.hypot(position[:, 0], position[:, 1])
    spread = 35 * np.exp((8 - r) / 20) * (1 + 0.3 * abs(position[:, 2]))
    v_r, lag, v_z = rng.normal(size=(3, n)) * spread * [[1.0], [0.65], [0.5]]
    v_phi = -(220 - spread**2 / 100) * np.tanh(r / 1.5) + lag
    cos, sin = position[:, 0] / r, position[:, 1] / r
    v_x, v_y = v_r * cos - v_phi * sin, v_r * sin + v_phi * cos
    return position, np.column_stack([v_x, v_y, v_z])


def _halo(rng: np.random.Generator, n: int, solar: AffineMap) -> PhaseSpace:
    return _around(rng, solar.offset, n, 2.5), rng.normal(0, 110, (n, 3))


def _sagittarius(rng: np.random.Generator, n: int, solar: AffineMap) -> PhaseSpace:
    lon = np.where(rng.random(n) < 0.2, rng.normal(0, 4, n), rng.uniform(0, 360, n))
    triad = np.array(unit_vector(lon, rng.normal(0, 3.5, n))).T
    axes = solar.matrix @ Sagittarius()._from_icrs().matrix.T
    distance = (30 - 5 * np.cos(np.radians(lon - 40))) * rng.normal(1, 0.05, n)
    position = solar.offset + distance[:, None] * (triad @ axes.T)
    # It orbits towards smaller Lambda; the axes are left-handed.
    ahead = np.cross(axes[:, 2], position)
    velocity = 230 * ahead / np.linalg.norm(ahead, axis=1, keepdims=True)
    return position, velocity + rng.normal(0, 12, (n, 3))


def _true_values(rng: np.random.Generator, population: np.ndarray) -> Array:
    """Return (ra, dec, parallax, pmra, pmdec, radial_velocity) as (6, n)."""
    solar = GaiaGalactocentric.from_parameter_set(DEFAULT)._from_icrs()
    position, velocity = np.empty((2, len(population), 3))
    for index, draw in enumerate((_disc, _halo, _sagittarius)):
        members = population == index
        position[members], velocity[members] = draw(rng, int(members.sum()), solar)
    back = solar.inverse()
    direction, distance, *motion = to_spherical(
        tuple((position @ back.matrix.T + back.offset).T),
        tuple((velocity @ back.matrix.T + back.velocity).T),
    )
    return np.array([*direction.angles(), 1 / distance, *motion])


def mock_catalog(n: int, seed: int | None = 0) -> Table:
    """Return a synthetic Gaia catalogue: a disc, a halo and the Sagittarius stream.

    The stars are plausible, not a model of the Galaxy or of Gaia: use them to try
    things out, never for science.

    Parameters
    ----------
    n : int
        The number of stars.
    seed : int, optional
        The same seed gives the same catalogue.

    Returns
    -------
    `~astropy.table.Table`
        The Archive's ``source_id``, astrometry and ``radial_velocity`` with their
        errors and correlations, ``phot_g_mean_mag``, each star's ``population``, and
        the further columns that ``corrections=`` reads. Values scatter by their errors,
        so some parallaxes are negative. Missing values are masked: faint stars have
        no radial velocity, and a few have only a position.

    Examples
    --------
    >>> import astropy_galext as gx
    >>> stars = gx.mock_catalog(1000)
    >>> len(stars), stars["pmra"].unit
    (1000, Unit("mas / yr"))
    """
    if not isinstance(n, Integral) or n < 0:
        raise ValueError(f"n must be a whole number of stars, zero or more, got {n!r}.")
    rng = np.random.default_rng(seed)
    population = rng.choice(len(_SHARES), n, p=list(_SHARES.values()))
    values = _true_values(rng, population)

    absolute = np.where(population == 2, rng.normal(-1, 0.8, n), rng.normal(2.5, 2, n))
    magnitude = np.clip(absolute + 10 - 5 * np.log10(values[2]), 5, _FAINTEST)
    sigma = np.hypot(0.012, 0.025 * 10 ** (0.25 * (magnitude - 15)))
    ratios = [[0.8], [0.7], [1], [1], [0.9], [0]]
    errors = sigma * rng.uniform(0.8, 1.2, (6, n)) * ratios
    errors[5] = np.hypot(0.2, 2 * 10 ** (0.3 * (magnitude - 14)))

    # Two hidden causes that the five values share keep every matrix positive definite.
    loadings = rng.uniform(-0.55, 0.55, (2, 5, n))
    noise = rng.normal(size=(6, n))
    noise[:5] *= np.sqrt(1 - (loadings**2).sum(axis=0))
    noise[:5] += (loadings * rng.normal(size=(2, 1, n))).sum(axis=0)
    noise[:2] /= MAS_PER_DEGREE
    noise[0] /= np.cos(np.radians(values[1]))
    values += noise * errors
    values[0], values[1] = wrap(values[0], 0.0), values[1].clip(-90, 90)

    unsolved = rng.random(n) < 0.02
    gaps = dict.fromkeys(("parallax", "pmra", "pmdec"), unsolved)
    gaps["radial_velocity"] = (magnitude > 15.5) | (rng.random(n) < 0.1)

    def column(data: Array, unit: u.UnitBase | None, *needs: str) -> Column:
        mask = next((gaps[name] for name in needs if name in gaps), None)
        if mask is None:
            return Column(data.copy(), unit=unit, copy=False)
        gappy = np.where(mask, np.nan, data)
        return MaskedColumn(gappy, mask=mask.copy(), unit=unit, copy=False)

    # Ids too long for a float, as real ones are; odd, as real ones hardly ever are.
    columns = {"source_id": Column(2**62 + 1 + 128 * np.arange(n, dtype=np.int64))}
    for i, (name, unit) in enumerate(_UNITS.items()):
        columns[name] = column(values[i], unit, name)
        error_unit = u.mas if i < 2 else unit
        columns[f"{name}_error"] = column(errors[i].astype("f4"), error_unit, name)
    for (i, a), (j, b) in combinations(enumerate(_ASTROMETRY), 2):
        correlation = (loadings[:, i] * loadings[:, j]).sum(axis=0)
        columns[f"{a}_{b}_corr"] = column(correlation.astype("f4"), None, a, b)
    columns["phot_g_mean_mag"] = column(magnitude.astype("f4"), u.mag)
    columns["population"] = Column(np.array(list(_SHARES))[population])
    # A few solutions have six parameters, with a colour from the astrometry itself.
    is_six = rng.random(n) < 0.1
    nu = rng.normal(1.48, 0.08, n).clip(1.25, 1.71).astype("f4")
    gaps |= {"five": unsolved | is_six, "six": unsolved | ~is_six}
    columns["nu_eff_used_in_astrometry"] = column(nu, u.um**-1, "five")
    columns["pseudocolour"] = column(nu, u.um**-1, "six")
    solved = np.select([unsolved, is_six], [3, 95], 31).astype("i2")
    columns["astrometric_params_solved"] = Column(solved)
    columns["ref_epoch"] = Column(np.full(n, 2016.0), unit=u.yr)
    origin = f"synthetic stars from astropy-galext {__version__}, not Gaia data"
    return Table(columns, meta={"ORIGIN": origin}, copy=False)
