"""Columns that may be another distance or radial velocity. They are never taken."""

import re
from collections.abc import Container
from typing import NamedTuple

import astropy.units as u
import numpy as np

from ...frames.units import KM_S
from ..tables.containers import Catalog
from ..terms import SENTINELS, is_magnitude
from ..values.numbers import to_floats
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

    def share(self, catalog: Catalog) -> float:
        """Return the share of rows in which it has a value."""
        values = to_floats(catalog.cells(self.column), self.column, bad=np.nan)
        filled = np.isfinite(values) & ~np.isin(values, SENTINELS)
        if self.quantity == "distance" and self.unit != "mag":
            filled &= values > 0
        return float(filled.mean()) if len(values) else 0.0


def lookalikes(catalog: Catalog, used: Container[str]) -> list[Lookalike]:
    """Return the columns, other than those in use, that look like either by name."""
    found = []
    for column in catalog.names:
        name = known.fold(str(column))
        if column in used or len(name) > 60:
            continue
        is_modulus, is_velocity = _MODULUS.fullmatch(name), _VELOCITY.fullmatch(name)
        if not (is_modulus or is_velocity or _DISTANCE.fullmatch(name)):
            continue
        quantity = "radial_velocity" if is_velocity else "distance"
        unit = catalog.unit(column)
        if isinstance(unit, u.UnitBase) and not isinstance(unit, u.UnrecognizedUnit):
            if (
                unit.is_equivalent(KM_S)
                if is_velocity
                else unit.is_equivalent(u.pc) or is_magnitude(unit)
            ):
                found.append(Lookalike(column, quantity, str(unit), True))
        elif is_velocity:
            found.append(Lookalike(column, quantity, None, unit is None))
        elif known.known_distance(column) not in (None, "Dist"):
            found.append(Lookalike(column, quantity, "pc", True))
        else:
            named = re.search(r"k?pc$", name)
            found.append(
                Lookalike(
                    column,
                    quantity,
                    "mag" if is_modulus else named[0] if named else None,
                    False,
                )
            )
    return found
