"""What speaks for a column's being each quantity, and what against it.

Patterns are for a name as `words_in` gives it: in lower case, with "_" between words.
"""

import re
from dataclasses import dataclass

import astropy.units as u

from ...frames.units import KM_S, MAS_YR
from ...tabular.containers import Catalog
from ...tabular.names import Names, fold, listing, words_in
from .quantities import QUANTITIES

_HELIOCENTRIC = re.compile(r"helio|barycent", re.IGNORECASE)
_STANDARDS = {
    "LSR": re.compile(r"lsr|local standard", re.IGNORECASE),
    "GSR": re.compile(
        r"gsr|galactocentric|galactic (standard|rest)|v_?grf|cmb|local group",
        re.IGNORECASE,
    ),
}
#: The frame of each standard of rest. That of v_gsr is each paper's own.
USUAL_FRAMES = {"LSR": "lsrk", "GSR": ...}
# Gaia gives vbroad the radial velocity's UCD, and VizieR gives it to U, V and W.
_OTHER_VELOCITY = re.compile(
    r"broadening|dispersion(?! correct)|rotation(al)? vel|v ?sin ?\(?i|turbulen"
    r"|amplitude|tangential|transverse|line ?width|fwhm|total.to.selective"
    r"|(space|galactic|peculiar|orbital) (velocity|motion)|\b[UVW][- ](velocity|comp)",
    re.IGNORECASE,
)
_OTHER_VELOCITY_NAME = re.compile(
    r"(^|_)(v_?(broad|sin_?i|rot|mic(ro)?|mac(ro)?|turb|disp|tan|tot|phi|esc)|sigma"
    r"|fwhm|disp)(_|$)|^[uvw](_?vel)?$|^v_?[xyz]$"
)
_CORRECTED_MOTION = re.compile(
    r"(?<!not )(?<!un)corrected for (the )?(sun|solar|reflex)|reflex.corrected",
    re.IGNORECASE,
)
_NO_COSINE = re.compile(
    r"(not (multiplied|scaled|corrected)\W+\w+|without|excluding|\bno)\W+(the )?cos",
    re.IGNORECASE,
)
_FROM_EARTH = re.compile(
    r"^\W*(\w+ )?(geo|topo)centric|(before|without|no) (the )?(helio|bary)centric",
    re.IGNORECASE,
)
_OTHER_PHOTOMETRY = re.compile(r"SDSS|Sloan|Pan-?STARRS|PS1|SkyMapper|DECam|\bAB\b")


@dataclass(frozen=True)
class Hints:
    """The evidence that a column holds one kind of value."""

    #: The kernels' name for the quantity.
    key: str
    unit: u.UnitBase
    #: Words that mean little else, and words that need further evidence.
    words: str
    weak_words: str
    #: Patterns for the start of a description, and for a UCD.
    described: str
    ucd: str | None
    #: The range of nearly all its values in any usual unit, and of their median size.
    possible: tuple[float, float]
    typical: tuple[float, float]


_PM = r"(?:pm|mu|proper_?motion|pmot)_?"
_COSINE = r"(?:_?c(?:os)?_?(?:dec?|delta|d|b|lat))?(?:_?star)?"
_MOTION = r"proper motion.{0,24}?"
_SPEED = r"v(?:el(?:ocity)?)?"
_ANY_MOTION = ((-11000.0, 11000.0), (0.01, 11000.0))

#: By kind of value. One that is earlier claims a name first: "pm_ra" is no ra.
HINTS = {
    "pmra": Hints(
        "pm_lon",
        MAS_YR,
        rf"{_PM}(?:ra|r_a|alpha|alp|a|x|east){_COSINE}"
        r"|(?:ra|alpha)_?(?:pm|proper_motion)",
        "",
        rf"{_MOTION}(right asc|\bra\b|r\.a\.|alpha|east)"
        r"|(right ascension|ra) proper motion",
        QUANTITIES["pm_lon"].ucd,
        *_ANY_MOTION,
    ),
    "pmdec": Hints(
        "pm_lat",
        MAS_YR,
        rf"{_PM}(?:decl?|de|delta|del|d|y|north)|(?:dec?|delta)_?(?:pm|proper_motion)",
        "",
        rf"{_MOTION}(declination|\bdec?\b|delta|north)|(declination|dec) proper motion",
        QUANTITIES["pm_lat"].ucd,
        *_ANY_MOTION,
    ),
    "pm_l_cosb": Hints(
        "pm_lon",
        MAS_YR,
        rf"{_PM}g?l(?:on)?{_COSINE}",
        "",
        rf"{_MOTION}galactic longitude",
        "pos.pm;pos.galactic.lon",
        *_ANY_MOTION,
    ),
    "pm_b": Hints(
        "pm_lat",
        MAS_YR,
        rf"{_PM}g?(?:b|lat)",
        "",
        rf"{_MOTION}galactic latitude",
        "pos.pm;pos.galactic.lat",
        *_ANY_MOTION,
    ),
    "modulus": Hints(
        "distance",
        u.mag,
        r"dist(?:ance)?_?mod(?:ulus)?|d_?mod|modulus|m_m_?[0o]?",
        r"dm|mu_?0|mod",
        r"distance modul",
        "phot.mag.distmod",
        possible=(-5.0, 32.0),  # from Proxima; a dispersion measure reaches far beyond
        typical=(3.0, 27.0),
    ),
    "distance": Hints(
        "distance",
        u.kpc,
        r"dist(?:ances?)?|d_?k?pc|d_?(?:phot|spec|los|plx)"
        r"|[dr]_?(?:hel(?:io(?:centric)?)?|sun|sol|est|(?:med_)?p?(?:hoto)?geo)",
        r"dis?|d",
        r"distance(?! modul| (from|to) (?!(the )?(sun|earth|star|cluster)))",
        r"pos.distance(;pos.(heliocentric|eq))?",
        possible=(0.0, 3e6),
        typical=(0.0, 0.0),  # any positive number may be one
    ),
    "parallax": Hints(
        "parallax",
        u.mas,
        r"parall?ax(?:es)?|plx|varpi|pllx|prlx",
        r"para?|px|pi",
        r"parallax",
        QUANTITIES["parallax"].ucd,
        possible=(-100.0, 1000.0),
        typical=(0.005, 300.0),
    ),
    "radial_velocity": Hints(
        "rv",
        KM_S,
        rf"h?rv|r_?vel|rad(?:ial)?_?{_SPEED}"
        rf"|(?:hel(?:io(?:centric)?)?|los|sys(?:temic)?)_?{_SPEED}"
        rf"|{_SPEED}_?(?:los|rad(?:ial)?|h|hc|hel(?:io(?:centric)?)?|sys|sun"
        r"|lsrk?|gsr)",
        r"vel(?:ocity)?|v_?r|[a-z]+rv(?:final|adop|best|mean)",
        r"(radial|heliocentric|line.of.sight|systemic|barycentric|lsr) velocit",
        QUANTITIES["rv"].ucd,
        possible=(-1.5e6, 1.5e6),
        typical=(4.0, 700.0),  # a colour such as V-R is smaller
    ),
    "ra": Hints(
        "lon",
        u.deg,
        r"ra|r_a|rajd?|right_?asc(?:ension)?",
        r"alpha|alp",
        r"right ascension",
        QUANTITIES["lon"].ucd,
        possible=(-180.0, 360.0),
        typical=(0.5, 360.0),
    ),
    "dec": Hints(
        "lat",
        u.deg,
        r"dec?(?:jd?)?|decl(?:ination)?",
        r"delta|del",
        r"declination",
        QUANTITIES["lat"].ucd,
        possible=(-90.0, 90.0),
        typical=(0.0, 90.0),
    ),
    "l": Hints(
        "lon",
        u.deg,
        r"g_?lon(?:g|gitude)?|gal(?:actic)?_?l(?:on(?:g|gitude)?)?|l_?gal|lii|gl|ll",
        r"l|lon(?:g|gitude)?",
        r"galactic longitude",
        "pos.galactic.lon",
        possible=(-180.0, 360.0),
        typical=(0.5, 360.0),
    ),
    "b": Hints(
        "lat",
        u.deg,
        r"g_?lat(?:itude)?|gal(?:actic)?_?(?:b|lat(?:itude)?)|b_?gal|bii|gb|bb",
        r"b|lat(?:itude)?",
        r"galactic latitude",
        "pos.galactic.lat",
        possible=(-90.0, 90.0),
        typical=(0.0, 90.0),
    ),
}


def likely_columns(names: Names, *keys: str) -> str:
    """Return a sentence with a few names, first those that hint at these quantities."""
    patterns = []
    for key in keys:
        words = [hints.words for hints in HINTS.values() if hints.key == key]
        patterns += words or [words_in(key).replace("_", "_?")]
    pattern = re.compile(rf"(^|_)[de]?({'|'.join(patterns)})")
    likely = [name for name in names if keys and pattern.search(words_in(str(name)))]
    likely.sort(key=lambda name: len(str(name)))
    return f"The columns are: {listing(names, likely)}."


def description_of(catalog: Catalog, column: str) -> str:
    """Return a column's description, or nothing."""
    return str(catalog.about(column).get("description") or "")


def standard_of_rest(catalog: Catalog, column: str) -> str | None:
    """Return "LSR" or "GSR" for a velocity that says that it is not heliocentric."""
    description = description_of(catalog, column)
    for standard, pattern in _STANDARDS.items():
        if pattern.search(column):
            return standard
        said, other = pattern.search(description), _HELIOCENTRIC.search(description)
        # As in "Heliocentric velocity, converted from the LSR", the first word counts.
        if said and not (other and other.start() < said.start()):
            return standard
    return None


def is_another_velocity(catalog: Catalog, column: str) -> bool:
    """Tell whether a column in km/s is no velocity along the line from the Sun."""
    description = description_of(catalog, column)
    if _OTHER_VELOCITY_NAME.search(words_in(column)) or _FROM_EARTH.search(description):
        return True
    # Only its opening words, as "Radial velocity, from a template without rotation".
    opening = re.split(r"[,;.(]", description)[0]
    is_radial = re.search(r"radial velocity (from|with|by|using)", opening, re.I)
    return not is_radial and _OTHER_VELOCITY.search(opening) is not None


def objection(catalog: Catalog, key: str, column: str) -> str | None:
    """Return why a column is not the quantity as measured from the Sun, if so."""
    if key == "rv" and (standard := standard_of_rest(catalog, column)):
        return f"it is described as a velocity in the {standard}"
    if key == "rv" and is_another_velocity(catalog, column):
        return "it is described as something else than a heliocentric velocity"
    is_motion = key in ("pm_lon", "pm_lat")
    if is_motion and _CORRECTED_MOTION.search(description_of(catalog, column)):
        return "it is described as corrected for the Sun's motion"
    if key == "pm_lon" and _NO_COSINE.search(description_of(catalog, column)):
        return "it is described as lacking the cosine, by which it has to be multiplied"
    return None


def is_gaias_magnitude(catalog: Catalog, column: str) -> bool:
    """Tell VizieR's ``Gmag`` from SDSS's ``gmag``, also where the case is lost."""
    description, names = description_of(catalog, column), catalog.names
    if fold(column) != "gmag" or re.search("Gaia|phot_g", description):
        return True
    if _OTHER_PHOTOMETRY.search(description):
        return False
    if column.strip() == "Gmag":
        return True
    has_gaias = any(names.like(name) for name in ("BPmag", "RPmag", "nueff"))
    return has_gaias and not any(names.like(name) for name in ("rmag", "imag"))
