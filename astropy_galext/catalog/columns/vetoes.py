"""What a column says of itself that speaks against its name or its UCD."""

import re

from ..tables.containers import Catalog
from ..tables.names import fold, words_in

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
    if _OTHER_VELOCITY_NAME.search(words_in(column)):
        return True
    if _FROM_EARTH.search(description_of(catalog, column)):
        return True
    # Only its opening words, as "Radial velocity, from a template without rotation".
    opening = re.split(r"[,;.(]", description_of(catalog, column))[0]
    said = _OTHER_VELOCITY.search(opening)
    if said and re.search(r"radial velocity (from|with|by|using)", opening, re.I):
        return False
    return said is not None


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
