"""What catalogues call their columns."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import astropy.units as u

from ..frames.units import KM_S, MAS_YR
from ..spelling import option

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

#: What the keys of ``columns=`` may be.
ROLES = (
    *ALIASES,
    *(f"{name}_error" for name in (*UNITS, "distance")),
    *(f"{a}_{b}_corr" for a, b in combinations(UNITS, 2)),
)
_ROLES_BY_NAME = {
    alias.lower(): role
    for role, aliases in ALIASES.items()
    for alias in (*aliases, LAST_RESORT.get(role, role))
}


def _fold(name: str) -> str:
    """Undo what retyping does to a name, as in " Radial Velocity"."""
    return "_".join(name.lower().split())


def find(names: Sequence[object], candidates: Iterable[str]) -> str | None:
    """Return the first candidate that is among the names, in any letter case."""
    for candidate in candidates:
        if candidate in names:
            return candidate
        folded = _fold(candidate)
        matches = [n for n in names if isinstance(n, str) and _fold(n) == folded]
        if len(matches) > 1:
            raise ValueError(
                f"The columns {matches} could each be {candidate!r}. Name one exactly, "
                f"with {option('columns')} if need be."
            )
        if matches:
            return matches[0]
    return None


def require(names: Sequence[object], column: Any, argument: str) -> str:
    """Return the column that an argument names, or say that there is none."""
    found = find(names, [column]) if isinstance(column, str) else None
    if found is None:
        raise ValueError(
            f"{argument} names the column {column!r}, which is not there. "
            f"The columns are: {listing(names)}."
        )
    return found


def role_of(name: str) -> str | None:
    """Return the Archive's name for a quantity's column, if the name is known."""
    return _ROLES_BY_NAME.get(_fold(name))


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
    return column.strip().lower() if column.strip().lower() in DISTANCES else None


def listing(names: Sequence[object], most: int = 60) -> str:
    """Return column names for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(name) for name in names[:most]) + more if names else "none"
