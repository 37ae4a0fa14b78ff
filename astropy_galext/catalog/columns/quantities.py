"""What catalogues call their columns."""

import re
from collections.abc import Sequence

import astropy.units as u

from ...frames.units import KM_S, MAS_YR
from ..tables.names import Names, fold, listing

#: The Gaia Archive's name of each quantity, and every name for it, the best first.
ALIASES = {
    "source_id": ("source_id", "Source", "GaiaDR3", "GaiaEDR3", "GaiaDR2"),
    "ra": ("ra", "RA_ICRS"),
    "dec": ("dec", "DE_ICRS"),
    "parallax": ("parallax", "Plx"),
    "pmra": ("pmra", "pmRA*", "pm_ra_cosdec"),
    "pmdec": ("pmdec", "pmDE", "pm_dec"),
    "radial_velocity": ("radial_velocity", "dr2_radial_velocity", "RV", "RVDR2"),
}
#: Positions moved to another epoch, used only if there are no others.
LAST_RESORT = {"ra": "RAJ2000", "dec": "DEJ2000"}

#: Galactic angles. As ``L`` and ``B`` they come last, since B is also a magnitude.
GALACTIC = (("GLON", "GLAT"), ("_Glon", "_Glat"), ("l", "b"))

#: The unit of each measured quantity in the Archive.
UNITS = {
    "ra": u.deg,
    "dec": u.deg,
    "parallax": u.mas,
    "pmra": MAS_YR,
    "pmdec": MAS_YR,
    "radial_velocity": KM_S,
}
#: The five quantities whose correlations Gaia publishes, as VizieR abbreviates them.
ASTROMETRY = {
    "ra": "RA",
    "dec": "DE",
    "parallax": "Plx",
    "pmra": "pmRA",
    "pmdec": "pmDE",
}

#: Catalogue distances, all in pc, with the names of their lower and upper bounds.
DISTANCES = {
    "r_est": ("r_lo", "r_hi"),
    "r_med_geo": ("r_lo_geo", "r_hi_geo"),
    "r_med_photogeo": ("r_lo_photogeo", "r_hi_photogeo"),
    "distance_gspphot": ("distance_gspphot_lower", "distance_gspphot_upper"),
    **{name: (f"b_{name}", f"B_{name}") for name in ("rest", "rgeo", "rpgeo", "Dist")},
}

# What the name of a quantity's column, by the kernels' name for it, tends to hold.
_HINTS = {
    "lon": r"(^|[\W_])(ra(?!dial|tio|nd)|alpha|g?lon|l$)|right|coord",
    "lat": r"(^|[\W_])(dec?(?![a-z])|de[jd]|decl|delta|g?lat|b$)",
    "parallax": "parallax|plx",
    "distance": r"dist|(^|_)(r_?(est|med|lo|hi|geo|sun)|dm$)|modulus",
    "pm_lon": r"(^|_)(pm|mu)",
    "pm_lat": r"(^|_)(pm|mu)",
    "rv": r"(^|_)(h?rv|vel|v_?(los|rad|hel|err|sys))|radial",
    **{axis: rf"(^|_){axis}($|_)" for axis in "xyz"},
    **{f"v_{axis}": rf"v_?{axis}" for axis in "xyz"},
}
_ROLES_BY_NAME = {
    alias.lower(): role
    for role, aliases in ALIASES.items()
    for alias in (*aliases, LAST_RESORT.get(role, role))
}


def role_of(name: str) -> str | None:
    """Return the Archive's name for a quantity's column, if the name is known."""
    return _ROLES_BY_NAME.get(fold(name))


def error_names(column: str) -> list[str]:
    """Return what the error of a column may be called."""
    return [f"{column.strip()}_error", f"e_{column.strip()}"]


def correlation_names(first: Sequence[str], second: Sequence[str]) -> list[str]:
    """Return what a correlation may be called, given each quantity's names."""
    pairs = [(a.strip(), b.strip()) for a in first for b in second]
    pairs += [(b, a) for a, b in pairs]
    vizier = [
        f"{ASTROMETRY[a]}{ASTROMETRY[b]}cor"
        for a, b in pairs
        if {a, b} <= set(ASTROMETRY)
    ]
    return [f"{a}_{b}_corr" for a, b in pairs] + vizier


def known_distance(column: str) -> str | None:
    """Return the key of `DISTANCES` that a column is."""
    if column.strip().lower() == "dist":
        # In the Archive's cone searches, "dist" is an angle.
        return "Dist" if column.strip() == "Dist" else None
    name = re.sub(r"^gaia(e?dr\d)?_", "", column.strip().lower())
    return name if name in DISTANCES else None


def listing_for(names: Names, *quantities: str) -> str:
    """Return the names for a message, first those that suggest these quantities."""
    hints = "|".join(_HINTS.get(q, re.escape(q)) for q in quantities)
    likely = [n for n in names if hints and re.search(hints, str(n), re.IGNORECASE)]
    return listing(names, sorted(likely, key=lambda name: len(str(name))))
