"""Units as catalogues declare them."""

import json
import re
from functools import lru_cache
from io import BytesIO
from typing import Any

import astropy.units as u
from astropy.table.meta import get_header_from_yaml

from ..quiet import quiet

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
    return None if blank else u.Unit(unit)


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


def arrow_header(schema: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the columns' units and the table's metadata from an Arrow schema."""
    stored = schema.metadata or {}
    units = {
        f.name: f.metadata[b"unit"] for f in schema if b"unit" in (f.metadata or {})
    }
    meta: dict[str, Any] = {}
    if _PANDAS_KEY in stored:
        meta = json.loads(stored[_PANDAS_KEY])
        units |= meta.pop("units") if isinstance(meta.get("units"), dict) else {}
    if _TOPCAT_KEY in stored:
        from astropy.io import votable

        described = votable.parse(BytesIO(stored[_TOPCAT_KEY]), verify="ignore")
        units |= {
            field.name: field.unit for field in described.get_first_table().fields
        }
    if ASTROPY_KEY in stored:
        header = get_header_from_yaml(stored[ASTROPY_KEY].decode().split("\n"))
        units |= {column["name"]: column.get("unit") for column in header["datatype"]}
        meta = dict(header.get("meta", {}))
    return units, meta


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
