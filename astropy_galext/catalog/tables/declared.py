"""Units as catalogues declare them."""

import json
import re
from collections.abc import Mapping
from functools import lru_cache
from io import BytesIO
from typing import Any, NamedTuple

import astropy.units as u
from astropy.table.meta import get_header_from_yaml

from ...quiet import quiet

#: Where astropy keeps a table's description among the metadata of a Parquet file.
ASTROPY_KEY = b"table_meta_yaml"
# VizieR's RA_ICRS and RAJ2000 may stand beside a COOSYS that is for other columns.
_NAMED_SYSTEM = re.compile("ICRS|2000|1950", re.IGNORECASE)
_PANDAS_KEY = b"PANDAS_ATTRS"
_TOPCAT_KEY = b"IVOA.VOTable-Parquet.content"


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
        try:
            with quiet():
                return u.Unit(bare, format=standard)
        except ValueError:
            continue
    return u.UnrecognizedUnit(text)


def is_magnitude(unit: u.UnitBase | None) -> bool:
    """Tell magnitudes from other units, even from dex, which converts to them."""
    if not isinstance(unit, u.UnitBase):
        return False
    return "mag" in str(unit) and unit.is_equivalent(u.mag)


class Header(NamedTuple):
    """A table's units, its metadata, and what else it says about each column."""

    units: Mapping[str, Any]
    meta: Mapping[str, Any]
    about: Mapping[str, Mapping[str, Any]]


def arrow_header(schema: Any) -> Header:
    """Return what pandas, TOPCAT or astropy has noted in an Arrow schema."""
    stored = schema.metadata or {}
    units = {
        f.name: f.metadata[b"unit"] for f in schema if b"unit" in (f.metadata or {})
    }
    meta: dict[str, Any] = {}
    about = {}
    if _PANDAS_KEY in stored or b"pandas" in stored:
        inner = json.loads(stored.get(b"pandas", b"{}")).get("attributes") or {}
        meta = json.loads(stored[_PANDAS_KEY]) if _PANDAS_KEY in stored else inner
        units |= meta.pop("units") if isinstance(meta.get("units"), dict) else {}
    if _TOPCAT_KEY in stored:
        from astropy.io import votable

        described = votable.parse(BytesIO(stored[_TOPCAT_KEY]), verify="ignore")
        fields = described.get_first_table().fields
        units |= {field.name: field.unit for field in fields}
        systems = coordinate_systems(described, fields)
        about = {
            field.name: {"ucd": field.ucd, "coosys": system}
            for field, system in zip(fields, systems, strict=True)
        }
    if ASTROPY_KEY in stored:
        header = get_header_from_yaml(stored[ASTROPY_KEY].decode().split("\n"))
        for column in header["datatype"]:
            units[column["name"]] = column.get("unit")
            about[column["name"]] = dict(column.get("meta") or {}) | {
                key: column.get(key) for key in ("description", "subtype")
            }
        meta = dict(header.get("meta", {}))
    return Header(units, meta, about)


def coordinate_systems(document: Any, fields: Any) -> list[str | None]:
    """Return the system and equinox, as in "eq_FK4 B1950", of a VOTable's fields."""
    systems = {
        system.ID: f"{system.system or 'ICRS'} {system.equinox or ''}".strip()
        for system in document.iter_coosys()
    }
    # One that no field refers to is about them all.
    referred = {field.ref for field in document.iter_fields_and_params()}
    general = {text for name, text in systems.items() if name not in referred}
    default = general.pop() if len(general) == 1 else None
    return [
        systems.get(field.ref)
        or (None if _NAMED_SYSTEM.search(field.name) else default)
        for field in fields
    ]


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
