"""The metadata that says how a result was made.

Keys have at most eight capitals and values are plain text or numbers, so that they
survive every format, FITS headers included. Structured values are JSON.
"""

import hashlib
import json
import re
from collections.abc import Collection, Mapping
from typing import Any

import astropy.units as u
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame

from ..frames.defaults import is_galactocentric, parameters_of
from ..frames.galactocentric import GaiaGalactocentric
from ..frames.maps import is_ours
from ..frames.solar import ParameterSet
from ..frames.stream import StreamFrame
from ..frames.uvw import UVWLSR, peculiar_set
from ..version import __version__
from .columns.declared_frames import FORMAT
from .columns.model import ColumnMap, Field
from .columns.quantities import CORRECTIONS, ZERO_POINT
from .options import Options
from .prefix import PREFIX_KEY, records_in

#: The keys whose values are not text.
INTEGER_KEYS = ("GXFORMAT", "SAMPLES", "SEED")
#: The pattern of the keys that `stamp` makes.
STAMP = r"GX[0-9A-F]{6}"
_KEYS = re.compile(
    "GALEXT|GXFORMAT|FRAME|COORDS|PARAMS|REFS|PARAMSET|AFFINE|HANDED|REFLEX|COLUMNS"
    "|DISTANCE|MISSING|CORRECT|RVFRAME|RVAFFINE|INFRAME|INAFFINE|MADE|KEPT|NAMED|ERRORS"
    f"|SOLARERR|SAMPLES|SEED|{STAMP}|{PREFIX_KEY}"
)


def our_keys(meta: Mapping[Any, Any]) -> dict[str, Any]:
    """Return those of a table's metadata that this package has written."""
    if "GALEXT" not in meta:
        return records_in(meta)
    return {k: v for k, v in meta.items() if _KEYS.fullmatch(str(k))}


def _ascii(text: str) -> str:
    is_plain = text.isascii() and text.isprintable()
    return text if is_plain else text.encode("unicode_escape").decode()


def _plain(value: Any) -> Any:
    if isinstance(value, coord.CartesianDifferential):
        value = value.d_xyz
    elif isinstance(value, coord.CartesianRepresentation):
        value = value.xyz
    if isinstance(value, u.Quantity):
        return {"value": value.value.tolist(), "unit": str(value.unit)}
    if isinstance(value, BaseCoordinateFrame | coord.SkyCoord):
        angles = value.represent_as("unitspherical", None)
        return {
            "frame": value.name,
            "lon": _plain(angles.lon),
            "lat": _plain(angles.lat),
        }
    return None if value is None else str(value)


def _parameters(
    frame: BaseCoordinateFrame, solar: ParameterSet | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the values that define a frame, and their references."""
    if is_ours(frame) and isinstance(frame, StreamFrame):
        base, matrix = frame.base_frame.__name__, frame.matrix.tolist()
        return {"base_frame": base, "matrix": matrix}, {"matrix": frame.reference}
    values = {name: _plain(getattr(frame, name)) for name in frame.frame_attributes}
    if solar is not None and isinstance(frame, GaiaGalactocentric):
        return values, solar.references
    return values, getattr(frame, "frame_attribute_references", {})


def solar_set(frame: BaseCoordinateFrame) -> ParameterSet | None:
    """Return the solar parameters behind a frame, if it has any."""
    if is_galactocentric(frame):
        return parameters_of(frame)
    return peculiar_set(frame) if isinstance(frame, UVWLSR) else None


def describe_frame(
    frame: BaseCoordinateFrame, reflex: BaseCoordinateFrame | None, options: Options
) -> dict[str, Any]:
    """Return the metadata of the frame, and of any reflex correction."""
    solar = solar_set(frame)
    values, references = _parameters(frame, solar)
    if reflex is not None:
        solar = solar_set(reflex)
        more_values, more_references = _parameters(reflex, solar)
        values, references = values | more_values, {**references, **more_references}
    meta = {
        "GALEXT": f"astropy-galext {__version__}",
        "GXFORMAT": FORMAT,
        "FRAME": type(frame).__name__,
        "PARAMS": json.dumps(values),
        "REFS": json.dumps(dict(references), default=str),
    }
    if options.handedness == "left":
        meta["HANDED"] = "left: x and v_x are negated"
    if reflex is not None:
        meta["REFLEX"] = type(reflex).__name__
    if solar is not None:
        if solar.name is not None:
            meta["PARAMSET"] = _ascii(solar.name)
        if options.solar_errors:
            errors = solar.state()["error"]
            if isinstance(frame if reflex is None else reflex, UVWLSR):
                errors = {"v_bary": errors["galcen_v_sun"]}
            meta["SOLARERR"] = json.dumps({k: _plain(v) for k, v in errors.items()})
    return meta


def _distance_source(column_map: ColumnMap) -> str:
    """Say where the distances come from."""
    inputs = column_map.inputs
    if column_map.frame.is_cartesian:
        return ", ".join(_source_name(inputs[axis].value) for axis in "xyz")
    depth = inputs.get("distance") or inputs.get("parallax")
    if depth is None:
        return "none"
    text = " or ".join(_source_name(each.value) for each in depth.alternatives)
    if "distance" in inputs:
        return text
    if ZERO_POINT in column_map.corrections:
        return f"1 / ({text} - ({ZERO_POINT}))"
    if column_map.zero_point is not None:
        return f"1 / ({text} - ({_source_name(column_map.zero_point)}))"
    return f"1 / ({text})" if len(depth.alternatives) > 1 else f"1 / {text}"


def has_zero_point(distance: str) -> bool:
    """Tell whether a text of `_distance_source` has a zero point in it."""
    return " - (" in distance


def _source_name(field: Field) -> str:
    is_array = isinstance(field.source, u.Quantity) and field.source.shape
    return "an array given by the caller" if is_array else _ascii(field.label)


def describe_reading(
    column_map: ColumnMap, earlier: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the metadata of what was read. ``earlier`` is the input's own."""
    frame = column_map.frame
    read = {
        name: {"column": each.label, "unit": str(each.unit or ""), "basis": each.basis}
        for name, each in column_map.fields.items()
    }
    meta = {"DISTANCE": _distance_source(column_map), "COLUMNS": json.dumps(read)}
    applied = {name: CORRECTIONS[name].reference for name in column_map.corrections}
    if frame.is_declared:  # what was done to a result's components stays done
        inherited = json.loads(earlier.get("CORRECT", "{}"))
        if frame.is_cartesian or meta["DISTANCE"] == "distance":
            meta["DISTANCE"] = earlier.get("DISTANCE", meta["DISTANCE"])
        else:
            inherited.pop(ZERO_POINT, None)
        applied = inherited | applied
    if applied:
        meta["CORRECT"] = json.dumps(applied)
    if (standard := column_map.standard_of_rest) is not None:
        meta["RVFRAME"], meta["RVAFFINE"] = standard.name, json.dumps(standard.numbers)
    elif frame.is_declared:
        meta |= {key: earlier[key] for key in ("RVFRAME", "RVAFFINE") if key in earlier}
    if column_map.named_errors:
        meta["NAMED"] = json.dumps(column_map.named_errors)
    elif frame.is_declared and "NAMED" in earlier:
        meta["NAMED"] = earlier["NAMED"]
    if not frame.is_icrs:
        meta["INFRAME"] = frame.name
        meta["INAFFINE"] = json.dumps(frame.numbers)
    if column_map.missing is not None:
        named = column_map.missing.items()
        meta["MISSING"] = json.dumps({column or "*": v for column, v in named})
    return meta


def describe_columns(
    made: Collection[str], column_map: ColumnMap, kept: Collection[Any]
) -> dict[str, str]:
    """Return the metadata that tell a result's own columns from any that join it."""
    read = [column for column in column_map.roles if column != column_map.id_column]
    carried = [column for column in read if column in kept]
    return {
        "MADE": " ".join(made),
        "KEPT": json.dumps("all" if carried == read else carried),
    }


def stamp(meta: Mapping[str, Any]) -> dict[str, str]:
    """Return a key that is named after a result's frame, and so survives a merge.

    Of any other key, vstack, join and update keep only the last table's value.
    """
    numbers = [round(number, 8) + 0.0 for number in json.loads(meta["AFFINE"])]
    text = json.dumps([meta["COORDS"], "ERRORS" in meta, numbers])
    return {f"GX{hashlib.sha256(text.encode()).hexdigest()[:6].upper()}": text}
