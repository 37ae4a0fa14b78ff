"""What catalogues call each quantity. A name that is taken is added here.

A name belongs here only if it has one meaning everywhere. Other columns are suggested.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain

import astropy.units as u

from ...frames.solar_sets import ads
from ...frames.units import KM_S, MAS_YR
from ...tabular.names import EQUINOX_SUFFIXES, fold
from ..input_frame import InputFrame


@dataclass(frozen=True)
class Quantity:
    """One thing that a table may hold about each star."""

    #: The Gaia Archive's name, which is also its key in ``columns=``.
    name: str
    #: The unit of a column that declares none. Without one, such a column is refused.
    unit: u.UnitBase | None = None
    #: VizieR's and astropy's names for it, the best first. Those of ra and dec
    #: are pairs, so they stand in the same order.
    aliases: tuple[str, ...] = ()
    #: Surveys' names, each with any name of its error that follows no pattern.
    survey_names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: A pattern for its UCD, in lower case.
    ucd: str | None = None
    #: Its part in the names of VizieR's correlations, as in ``RADEcor``.
    abbreviation: str | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The names that are taken before any other, the best first."""
        return (self.name, *self.aliases)


#: Each quantity, by the kernels' name for it and in the order in which it is read.
QUANTITIES = {
    **{axis: Quantity(axis) for axis in "xyz"},
    **{f"v_{axis}": Quantity(f"v_{axis}", aliases=(f"v{axis}",)) for axis in "xyz"},
    "lon": Quantity(
        "ra", u.deg, aliases=("RA_ICRS",), ucd="pos.eq.ra", abbreviation="RA"
    ),
    "lat": Quantity(
        "dec", u.deg, aliases=("DE_ICRS",), ucd="pos.eq.dec", abbreviation="DE"
    ),
    "parallax": Quantity(
        "parallax",
        u.mas,
        aliases=("Plx",),
        survey_names={"plx_value": ("plx_error", "plx_err")},  # SIMBAD
        ucd=r"pos.parallax(.trig)?",
        abbreviation="Plx",
    ),
    "distance": Quantity("distance"),
    "pm_lon": Quantity(
        "pmra",
        MAS_YR,
        aliases=("pmRA*", "pm_ra_cosdec"),
        ucd="pos.pm;pos.eq.ra",
        abbreviation="pmRA",
    ),
    "pm_lat": Quantity(
        "pmdec",
        MAS_YR,
        aliases=("pmDE", "pm_dec"),
        ucd="pos.pm;pos.eq.dec",
        abbreviation="pmDE",
    ),
    "rv": Quantity(
        "radial_velocity",
        KM_S,
        aliases=("dr2_radial_velocity", "RV", "RVDR2"),
        survey_names={
            "VHELIO_AVG": ("VERR",),  # APOGEE
            **dict.fromkeys(("VHELIO", "VHEL", "V_HELIO", "V_HEL", "HRV"), ()),
            "RV_VALUE": (),  # SIMBAD
            "rvz_radvel": ("rvz_err",),  # SIMBAD
        },
        ucd=r"(spect.dopplerveloc(.opt)?|phys.veloc(?=;pos.(helio|bary)))"
        r"(;(pos.heliocentric|pos.barycenter|em.[\w.]+))*",
    ),
    "source_id": Quantity(
        "source_id", aliases=("Source", "GaiaDR3", "GaiaEDR3", "GaiaDR2")
    ),
}

ANGLES = ("lon", "lat")
#: VizieR's names for a position at another epoch, taken if there is no other.
LAST_RESORT = {"lon": "RAJ2000", "lat": "DEJ2000"}
#: Surveys' and journals' names for ra and dec, which are taken only as these pairs.
SURVEY_POSITIONS = (
    ("RAdeg", "DEdeg"),
    ("RAdeg", "DECdeg"),
    ("RA_deg", "DEC_deg"),
    ("_RAJ2000", "_DEJ2000"),
    ("RAJ2000", "DECJ2000"),
    ("RA_J2000", "DE_J2000"),
    ("RA_J2000", "DEC_J2000"),
    ("RA", "DE"),
    ("RA_d", "DEC_d"),
    # Harris's catalogue has "RA(2000)" beside a plain "DEC".
    *(
        (f"RA{suffix}", f"{dec}{again}")
        for suffix in EQUINOX_SUFFIXES
        for dec in ("DEC", "DE")
        for again in ("", suffix)
    ),
)
#: The parts of an ra and a dec that a journal splits over columns, and their sign's.
RA_PARTS, DEC_PARTS = ("RAh", "RAm", "RAs"), ("DEd", "DEm", "DEs")
SIGNS = ("DE-", "DE_", "DEsign")
#: The names of a column that has both angles in each cell, as SIMBAD's has.
BOTH_ANGLES = re.compile(
    r"coord\d*_?\((icrs|fk5),_?(ep=)?j?2000(/2000)?\)|coord(inate)?s|ra_?dec?"
)
#: Galactic angles. As ``L`` and ``B`` they come last, since B is also a magnitude.
GALACTIC = (("GLON", "GLAT"), ("_Glon", "_Glat"), ("l", "b"))

_RELEASES = ("gaia", "gaiadr2", "gaiaedr3", "gaiadr3", "dr2", "edr3", "dr3", "tgas")
NO_AFFIX = "{}"
#: What a cross-match adds to Gaia's names. TOPCAT adds 1 and 2, and pandas x and y.
AFFIXES = (
    *(f"{release}_{{}}" for release in _RELEASES),
    *(f"{{}}_{suffix}" for suffix in (*_RELEASES, "1", "2", "x", "y")),
)

#: The name of a value's error in the Archive and in VizieR, and then in surveys.
ERROR_PATTERNS = ("{}_error", "e_{}")
SURVEY_ERROR_PATTERNS = ("{}_err", "err_{}", "{}err", "{}_e")

#: Catalogue distances, all in pc, with the names of their lower and upper bounds.
DISTANCES: dict[str, tuple[str, str] | None] = {
    "r_est": ("r_lo", "r_hi"),
    "r_med_geo": ("r_lo_geo", "r_hi_geo"),
    "r_med_photogeo": ("r_lo_photogeo", "r_hi_photogeo"),
    "distance_gspphot": ("distance_gspphot_lower", "distance_gspphot_upper"),
    # VizieR's, which like any of its columns have b_NAME and B_NAME.
    **dict.fromkeys(("rest", "rgeo", "rpgeo", "Dist")),
}


@dataclass(frozen=True)
class Correction:
    """One of Gaia DR3's corrections, and the columns that it goes by."""

    reference: str
    #: The kernels' name of what it corrects, and that in words.
    quantity: str
    what: str
    needs: tuple[str, ...]
    #: The columns that it reads if they are there.
    uses: tuple[str, ...] = ()


ZERO_POINT, SPIN, HOT_STARS = "Lindegren2021", "CantatGaudin2021", "Blomme2023"
CORRECTIONS = {
    ZERO_POINT: Correction(
        ads("2021A&A...649A...4L"),
        "parallax",
        "parallaxes",
        needs=("phot_g_mean_mag", "nu_eff_used_in_astrometry", "pseudocolour"),
        uses=("astrometric_params_solved", "ecl_lat"),
    ),
    SPIN: Correction(
        ads("2021A&A...649A.124C"),
        "pm_lon",
        "proper motions",
        needs=("phot_g_mean_mag",),
    ),
    HOT_STARS: Correction(
        ads("2023A&A...674A...7B"),
        "rv",
        "radial velocities",
        needs=("rv_template_teff", "grvs_mag"),
    ),
}
#: VizieR's name for each of the Archive's columns that the corrections read.
CORRECTORS = {
    "phot_g_mean_mag": "Gmag",
    "nu_eff_used_in_astrometry": "nueff",
    "pseudocolour": "pscol",
    "astrometric_params_solved": "Solved",
    "ecl_lat": "ELAT",
    "rv_template_teff": "RVtempTeff",
    "grvs_mag": "GRVSmag",
    "ref_epoch": "Epoch",
}

_BY_NAME = {
    name.lower(): key
    for key, quantity in QUANTITIES.items()
    if quantity.unit is not None or key == "source_id"
    for name in (*quantity.names, LAST_RESORT.get(key, quantity.name))
}
_DISTANCE_BY_NAME = {
    affix.format(name): name
    for name in DISTANCES
    for affix in (NO_AFFIX, *AFFIXES)
    if name != "Dist"
}


def quantity_of(column: str) -> str | None:
    """Return the kernels' name for a column that has one of Gaia's names."""
    return _BY_NAME.get(fold(column))


def is_taken(column: str) -> bool:
    """Tell whether a column would be read unasked, as a value or as its error."""
    return fold(column) in _taken_names()


@cache
def _taken_names() -> set[str]:
    names = [*DISTANCES, *chain(*SURVEY_POSITIONS, *GALACTIC)]
    for quantity in QUANTITIES.values():
        names += [*quantity.names, *quantity.survey_names]
    return {
        fold(affix.format(form.format(name)))
        for name in names
        for form in ("{}", *ERROR_PATTERNS, *SURVEY_ERROR_PATTERNS)
        for affix in (NO_AFFIX, *AFFIXES)
    }


def affix_of(key: str, column: str) -> str:
    """Return what stands around Gaia's name in a column's, as "{}_hip" in "Plx_hip"."""
    if key not in QUANTITIES or quantity_of(column) == key:
        return NO_AFFIX
    # The longest first, or dr2_radial_velocity_1 would have a prefix too.
    for name in sorted(QUANTITIES[key].names, key=len, reverse=True):
        before, found, after = f"_{fold(column)}_".partition(f"_{name.lower()}_")
        if found and not {"{", "}"} & set(column):
            return f"{before}_{{}}_{after}"[1:-1]
    return NO_AFFIX


def role_of(column: str) -> str | None:
    """Return the Archive's name for a column that has one of Gaia's names."""
    key = quantity_of(column)
    return None if key is None else QUANTITIES[key].name


def labels_in(frame: InputFrame) -> dict[str, str]:
    """Return what users call each quantity that a table in this frame may have."""
    if frame.is_cartesian:
        return dict(frame.names)
    labels = {**frame.names, "parallax": "parallax"}
    return {
        key: QUANTITIES[key].name if has_archive_name(frame, key) else label
        for key, label in labels.items()
    }


def has_archive_name(frame: InputFrame, key: str) -> bool:
    """Tell whether a quantity is the same in this frame's components as in Gaia's."""
    if key in ("lon", "lat"):
        return frame.is_equatorial
    if key in ("pm_lon", "pm_lat"):
        return frame.has_equatorial_motion
    return not frame.is_cartesian  # along the line of sight, the axes do not matter


def names_in(frame: InputFrame, key: str) -> tuple[str, ...]:
    """Return the names that a quantity is taken by in a frame, the best first."""
    own = (frame.names[key],) if key in frame.names else ()
    if frame.is_declared and own:
        return own
    if frame.is_cartesian:
        return (*own, *QUANTITIES[key].names)
    if own == ("l",):
        return tuple(lon for lon, _ in GALACTIC)
    if own == ("b",):
        return tuple(lat for _, lat in GALACTIC)
    return QUANTITIES[key].names if has_archive_name(frame, key) else own


def known_distance(column: str) -> str | None:
    """Return the key of `DISTANCES` that a column is."""
    if column.strip().lower() == "dist":
        # In the Archive's cone searches, "dist" is an angle.
        return "Dist" if column.strip() == "Dist" else None
    return _DISTANCE_BY_NAME.get(column.strip().lower())


def known_roles(names: Sequence[str]) -> dict[str, str]:
    """Return the roles, for `Reader.batches`, of the columns known by name."""
    kinds = {"source_id": "id", "ra": "ra", "dec": "dec"}
    roles = {n: kinds.get(role, "number") for n in names if (role := role_of(n))}
    # Beside radial_velocity, a column RV is not used, and may be a flag.
    for quantity in QUANTITIES.values():
        order = [fold(name) for name in quantity.names]
        rivals = [n for n in roles if roles[n] == "number" and fold(n) in order]
        for name in sorted(rivals, key=lambda n: order.index(fold(n)))[1:]:
            del roles[name]
    # A column of signs that are all "-" must not pass for an empty one.
    return roles | {name: "text" for name in names if name in SIGNS}
