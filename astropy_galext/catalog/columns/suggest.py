"""Columns that may be another distance or radial velocity. They are never taken."""

import re
from collections.abc import Container
from typing import NamedTuple, TypeGuard

import astropy.units as u

from ...frames.units import KM_S
from ..tables.containers import Catalog
from ..tables.declared import is_magnitude
from ..tables.names import fold
from . import quantities as known

_PREFIX = r"((gaia|e?dr\d|mean|median)\w*?_)?"
_SUFFIX = (
    r"(_?(avg|mean|med|median|50|best|calib|corr|helio|hel|sun|(?<=_)[12xy]|gaia"
    r"|e?dr\d|%s))*"
)
_MODULUS = re.compile(
    _PREFIX + r"(dm|dmod|(dist(ance)?_?)?mod(ulus)?|m-m)" + _SUFFIX % "0"
)
_DISTANCE = re.compile(
    _PREFIX
    + r"(dist(ance)?|d(?=_?(hel|sun|k?pc))|r(?=_?(hel|sun))"
    + r"|r_?est|r_med_(photo)?geo|rp?geo)"
    + _SUFFIX % "k?pc|phot|spec|gspphot|msc"
)
_VELOCITY = re.compile(
    _PREFIX
    + r"(v_?(los|rad|lsr|sys|hel|helio)|vr|h?rv|rvz_radvel|radvel"
    + r"|vel|(radial_)?velocity)"
    + _SUFFIX % "systemic|sys|kms|value|lsr|lamost|apogee|galah|rave|c"
)
#: The share of rows from which a column counts as well filled.
WELL_FILLED = 0.5


class Lookalike(NamedTuple):
    """A column, what it looks like, and its unit if that is known."""

    column: str
    quantity: str
    unit: str | None
    #: Whether the table or the package knows that unit, so that it needs no option.
    is_settled: bool

    @property
    def is_lsr(self) -> bool:
        """Whether its name says that it is relative to the local standard of rest."""
        return "lsr" in self.column.lower()


def lookalikes(catalog: Catalog, used: Container[str]) -> list[Lookalike]:
    """Return the columns, other than those in use, that look like either by name."""
    found = (_lookalike(catalog, name) for name in catalog.names if name not in used)
    return [each for each in found if each is not None]


def _lookalike(catalog: Catalog, column: str) -> Lookalike | None:
    name = fold(str(column))
    if len(name) > 60:  # the patterns are slow on a whole sentence
        return None
    if _VELOCITY.fullmatch(name):
        return _velocity(column, catalog.unit(column))
    if _MODULUS.fullmatch(name) or _DISTANCE.fullmatch(name):
        return _distance(column, catalog.unit(column))
    return None


def _is_understood(unit: u.UnitBase | None) -> TypeGuard[u.UnitBase]:
    return isinstance(unit, u.UnitBase) and not isinstance(unit, u.UnrecognizedUnit)


def _velocity(column: str, unit: u.UnitBase | None) -> Lookalike | None:
    if not _is_understood(unit):
        return Lookalike(column, "radial_velocity", None, is_settled=unit is None)
    if unit.is_equivalent(KM_S):
        return Lookalike(column, "radial_velocity", str(unit), is_settled=True)
    return None


def _distance(column: str, unit: u.UnitBase | None) -> Lookalike | None:
    if _is_understood(unit):
        is_distance = unit.is_equivalent(u.pc) or is_magnitude(unit)
        return Lookalike(column, "distance", str(unit), True) if is_distance else None
    if known.known_distance(column) not in (None, "Dist"):
        return Lookalike(column, "distance", "pc", is_settled=True)
    if _MODULUS.fullmatch(fold(column)):
        return Lookalike(column, "distance", "mag", is_settled=False)
    in_name = re.search(r"k?pc$", fold(column))
    return Lookalike(column, "distance", in_name[0] if in_name else None, False)
