"""What catalogues call their columns."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import cached_property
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

#: What a heading may add to the name of an angle, and is no unit.
EQUINOX_SUFFIXES = tuple(
    f"{space}({label})" for label in ("2000", "J2000", "ICRS") for space in ("", " ")
)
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


class ColumnError(ValueError):
    """A column is not what it was taken for."""


def fold(name: str) -> str:
    """Undo what retyping does to a name, as in " Radial Velocity"."""
    return "_".join(name.lower().split())


class Names(list[Any]):
    """A table's column names, which are looked up in any letter case."""

    @cached_property
    def _folded(self) -> dict[str, list[str]]:
        folded: dict[str, list[str]] = {}
        for name in self:
            if isinstance(name, str):
                folded.setdefault(fold(name), []).append(name)
        return folded

    def like(self, candidate: str) -> list[str]:
        """Return the columns of this very name, or else those that differ by case."""
        matches = self._folded.get(fold(candidate), [])
        return [name for name in matches if name == candidate] or matches

    def find(self, candidates: Iterable[str]) -> str | None:
        """Return the first candidate that is among the names."""
        for candidate in candidates:
            if matches := self.like(candidate):
                if len(set(matches)) > 1:
                    raise ValueError(
                        f"The columns {matches} could each be {candidate!r}. Name one "
                        f"exactly, with {option('columns')} if need be."
                    )
                return matches[0]
        return None

    def require(self, column: Any, argument: str) -> str:
        """Return the column that an argument names, or say that there is none."""
        found = None
        if isinstance(column, str):
            found = self.find([column, *(f"{column}{s}" for s in EQUINOX_SUFFIXES)])
        if found is None:
            close = get_close_matches(fold(str(column)), self._folded, 10, 0.5)
            likely = [name for folded in close for name in self._folded[folded]]
            raise ValueError(
                f"{argument} names the column {column!r}, which is not there. "
                f"The columns are: {listing(self, likely)}."
            )
        return found

    def listing(self, *quantities: str) -> str:
        """Return the names for a message, first those that suggest these quantities."""
        hints = "|".join(_HINTS.get(q, re.escape(q)) for q in quantities)
        likely = [n for n in self if hints and re.search(hints, str(n), re.IGNORECASE)]
        return listing(self, sorted(likely, key=lambda name: len(str(name))))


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


def listing(names: Sequence[Any], likely: Sequence[Any] = (), most: int = 60) -> str:
    """Return column names for a message, the likely ones first."""
    ordered = list(dict.fromkeys([*likely, *names]))
    more = f" and {len(ordered) - most} more" if len(ordered) > most else ""
    return ", ".join(repr(name) for name in ordered[:most]) + more if names else "none"
