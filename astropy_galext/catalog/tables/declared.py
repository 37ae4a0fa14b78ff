"""Units as catalogues declare them."""

import json
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import astropy.units as u
from astropy.table.meta import get_header_from_yaml

from ...quiet import quiet
from .coosys import coordinate_systems
from .votable_tree import Element, Tree, column_names

#: Where astropy keeps a table's description among the metadata of a Parquet file.
ASTROPY_KEY = b"table_meta_yaml"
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
    about: dict[str, dict[str, Any]] = {}
    if _PANDAS_KEY in stored or b"pandas" in stored:
        inner = json.loads(stored.get(b"pandas", b"{}")).get("attributes") or {}
        meta = json.loads(stored[_PANDAS_KEY]) if _PANDAS_KEY in stored else inner
        units |= meta.pop("units") if isinstance(meta.get("units"), dict) else {}
    if _TOPCAT_KEY in stored:
        tree = Tree.of(stored[_TOPCAT_KEY])
        about = described_columns(tree, tree.tables[0]) if tree.tables else {}
        units |= {name: said.pop("unit") for name, said in about.items()}
    if ASTROPY_KEY in stored:
        header = get_header_from_yaml(stored[ASTROPY_KEY].decode().split("\n"))
        for column in header["datatype"]:
            units[column["name"]] = column.get("unit")
            about[column["name"]] = dict(column.get("meta") or {}) | {
                key: column.get(key) for key in ("description", "subtype")
            }
        meta = dict(header.get("meta", {}))
    return Header(units, meta, about)


def described_columns(tree: Tree, table: Element) -> dict[str, dict[str, Any]]:
    """Return what a VOTable says of the columns that another format holds."""
    fields, systems = tree.fields(table), coordinate_systems(tree, table)
    return {
        name: {
            "unit": votable_unit(field.get("unit")),
            "ucd": field.get("ucd") or None,
            "description": field.description,
            "coosys": systems.get(name),
        }
        for name, field in zip(column_names(fields), fields, strict=True)
    }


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
