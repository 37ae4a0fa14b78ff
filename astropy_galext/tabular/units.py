"""Units as catalogues declare them."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import Any

import astropy.units as u

from ..extras import quiet

# What tables write in capitals or in the plural. "MPC" might be mpc, so is left out.
_PLAIN_UNITS = (
    *(u.deg, u.rad, u.arcmin, u.arcsec, u.mas, u.hour, u.pc, u.kpc, u.mag),
    *(u.km / u.s, u.m / u.s, u.mas / u.yr, u.arcsec / u.yr),
)


def parse_unit(unit: Any) -> u.UnitBase | None:
    """Return a declared unit, `None` for a blank one, or else an unrecognized unit."""
    if isinstance(unit, bytes):
        unit = unit.decode(errors="replace")
    if isinstance(unit, str | u.UnrecognizedUnit):
        return _parse_text(str(unit).strip())
    # Not `unit == u.one`, which is slow to fail.
    blank = unit is None or (
        isinstance(unit, u.UnitBase) and not unit.bases and unit.scale == 1
    )
    return None if blank else plain_unit(unit)


def numeric_unit(unit: Any) -> Any:
    """Return a column's unit once sexagesimal cells have become degrees."""
    return u.deg if re.fullmatch(r"\W*[hd]\W?m\W?s\W*", str(unit).lower()) else unit


def understood(unit: Any) -> u.UnitBase | None:
    """Return the unit that a column is read in, also for "DEG" or VizieR's "h:m:s"."""
    unit = parse_unit(unit)
    if not isinstance(unit, u.UnrecognizedUnit):
        return unit
    retyped = _parse_text(re.sub(r"(?<=[a-z]{4})s\b", "", str(unit).lower()))
    return retyped if retyped in _PLAIN_UNITS else numeric_unit(unit)


def plain_unit(unit: Any) -> u.UnitBase:
    """Return a unit, with plain mag for that of a `~astropy.units.Magnitude`."""
    is_modulus = isinstance(unit, u.MagUnit) and unit.physical_unit == u.one
    return u.mag if is_modulus else u.Unit(unit)


@lru_cache(maxsize=512)
def _parse_text(text: str) -> u.UnitBase | None:
    if text in {"", "-", "--", "---"}:
        return None
    # Early Gaia releases write "Angle[deg]".
    bare = re.sub(r"^[A-Za-z ]+\[(.+)\]$", r"\1", text)
    for standard in ("generic", "cds"):
        with suppress(ValueError), quiet():
            return u.Unit(bare, format=standard)
    return u.UnrecognizedUnit(text)


@lru_cache(maxsize=512)
def votable_unit(text: str) -> u.UnitBase | None:
    """Return a FIELD's unit, which may quote a name: Gaia's is 'electron'.s**-1."""
    if "'" not in text:
        return parse_unit(text)
    with quiet():
        return u.Unit(text, format="vounit", parse_strict="silent")


def is_magnitude(unit: u.UnitBase | None) -> bool:
    """Tell magnitudes from other units, even from dex, which converts to them."""
    if not isinstance(unit, u.UnitBase):
        return False
    return "mag" in str(unit) and unit.is_equivalent(u.mag)


def scale_of(label: str, unit: u.UnitBase, target: u.UnitBase) -> float:
    """Return the factor from a unit to the one that ``label`` is needed in."""
    if unit is target:
        return 1.0
    if not isinstance(unit, u.UnitBase) or not unit.is_equivalent(target):
        raise u.UnitConversionError(
            f"{label} is in {str(unit) or 'no unit'}, but needs a unit such as "
            f"{str(target) or 'none'}."
        )
    return float(unit.to(target))
