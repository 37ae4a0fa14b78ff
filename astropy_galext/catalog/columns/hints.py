"""What hints at each quantity, for suggestions and for the order of names in messages.

Patterns are for a name as `words_in` gives it: in lower case, with "_" between words.
"""

import re
from dataclasses import dataclass

import astropy.units as u

from ...frames.units import KM_S, MAS_YR
from ..tables.names import Names, listing, words_in
from .quantities import QUANTITIES


@dataclass(frozen=True)
class Hints:
    """The evidence that a column holds one kind of value."""

    #: Its key in ``columns=``.
    label: str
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
        "pmra",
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
        "pmdec",
        MAS_YR,
        rf"{_PM}(?:decl?|de|delta|del|d|y|north)|(?:dec?|delta)_?(?:pm|proper_motion)",
        "",
        rf"{_MOTION}(declination|\bdec?\b|delta|north)|(declination|dec) proper motion",
        QUANTITIES["pm_lat"].ucd,
        *_ANY_MOTION,
    ),
    "pm_l_cosb": Hints(
        "pm_l_cosb",
        MAS_YR,
        rf"{_PM}g?l(?:on)?{_COSINE}",
        "",
        rf"{_MOTION}galactic longitude",
        "pos.pm;pos.galactic.lon",
        *_ANY_MOTION,
    ),
    "pm_b": Hints(
        "pm_b",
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
        possible=(-30.0, 32.0),  # a dispersion measure reaches far beyond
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
        "radial_velocity",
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
        "ra",
        u.deg,
        r"ra|r_a|rajd?|right_?asc(?:ension)?",
        r"alpha|alp",
        r"right ascension",
        QUANTITIES["lon"].ucd,
        possible=(-180.0, 360.0),
        typical=(0.5, 360.0),
    ),
    "dec": Hints(
        "dec",
        u.deg,
        r"dec?(?:jd?)?|decl(?:ination)?",
        r"delta|del",
        r"declination",
        QUANTITIES["lat"].ucd,
        possible=(-90.0, 90.0),
        typical=(0.0, 90.0),
    ),
    "l": Hints(
        "l",
        u.deg,
        r"g_?lon(?:g|gitude)?|gal(?:actic)?_?l(?:on(?:g|gitude)?)?|l_?gal|lii|gl|ll",
        r"l|lon(?:g|gitude)?",
        r"galactic longitude",
        "pos.galactic.lon",
        possible=(-180.0, 360.0),
        typical=(0.5, 360.0),
    ),
    "b": Hints(
        "b",
        u.deg,
        r"g_?lat(?:itude)?|gal(?:actic)?_?(?:b|lat(?:itude)?)|b_?gal|bii|gb|bb",
        r"b|lat(?:itude)?",
        r"galactic latitude",
        "pos.galactic.lat",
        possible=(-90.0, 90.0),
        typical=(0.0, 90.0),
    ),
}

# The kinds that each of the kernels' quantities may be.
_KINDS = {
    "lon": ("ra", "l"),
    "lat": ("dec", "b"),
    "distance": ("distance", "modulus"),
    "parallax": ("parallax",),
    "pm_lon": ("pmra", "pm_l_cosb"),
    "pm_lat": ("pmdec", "pm_b"),
    "rv": ("radial_velocity",),
}


def listing_for(names: Names, *keys: str) -> str:
    """Return the names for a message, first those that hint at these quantities."""
    patterns = [HINTS[kind].words for key in keys for kind in _KINDS.get(key, ())]
    patterns += [words_in(key).replace("_", "_?") for key in keys if key not in _KINDS]
    pattern = re.compile(rf"(^|_)[de]?({'|'.join(patterns)})")
    likely = [name for name in names if keys and pattern.search(words_in(str(name)))]
    return listing(names, sorted(likely, key=lambda name: len(str(name))))
