"""The metadata that says how a result was made.

Keys have at most eight capitals and values are plain text or numbers, so that they
survive every format, FITS headers included. Structured values are JSON.
"""

import json
from collections.abc import Mapping
from typing import Any

import astropy.units as u
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame

from ..frames.defaults import is_galactocentric, parameters_of
from ..frames.maps import is_ours
from ..frames.solar import ParameterSet
from ..frames.stream import StreamFrame
from ..frames.uvw import UVWLSR, peculiar_set
from ..kinematics.affine import AffineMap
from ..version import __version__
from .input_frame import FORMAT
from .layout import Layout
from .options import Options
from .terms import Term
from .values.corrections import PARALLAX, REFERENCES

#: The keys whose values are not text.
INTEGER_KEYS = ("GXFORMAT", "SAMPLES", "SEED")


def _ascii(text: str) -> str:
    return (
        text.encode("unicode_escape").decode()
        if not (text.isascii() and text.isprintable())
        else text
    )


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


def _attributes(frame: BaseCoordinateFrame) -> dict[str, Any]:
    if is_ours(frame) and isinstance(frame, StreamFrame):
        return {
            "base_frame": frame.base_frame.__name__,
            "matrix": frame.matrix.tolist(),
        }
    return {name: _plain(getattr(frame, name)) for name in frame.frame_attributes}


def _references(frame: BaseCoordinateFrame) -> dict[str, Any]:
    if is_ours(frame) and isinstance(frame, StreamFrame):
        return {"matrix": frame.reference}
    return getattr(frame, "frame_attribute_references", {})


def solar_set(frame: BaseCoordinateFrame) -> ParameterSet | None:
    """Return the solar parameters behind a frame, if it has any."""
    if is_galactocentric(frame):
        return parameters_of(frame)
    return peculiar_set(frame) if isinstance(frame, UVWLSR) else None


def describe_frame(
    frame: BaseCoordinateFrame,
    reflex: BaseCoordinateFrame | None,
    options: Options,
) -> dict[str, Any]:
    """Return the metadata of the frame, and of any reflex correction."""
    frames = [frame] if reflex is None else [frame, reflex]
    meta = {
        "GALEXT": f"astropy-galext {__version__}",
        "GXFORMAT": FORMAT,
        "FRAME": type(frame).__name__,
        "PARAMS": json.dumps({k: v for f in frames for k, v in _attributes(f).items()}),
        "REFS": json.dumps(
            {k: v for f in frames for k, v in _references(f).items()}, default=str
        ),
    }
    if options.handedness == "left":
        meta["HANDED"] = "left: x and v_x are negated"
    if reflex is not None:
        meta["REFLEX"] = type(reflex).__name__
    if (solar := solar_set(frames[-1])) is not None:
        if solar.name is not None:
            meta["PARAMSET"] = _ascii(solar.name)
        if options.solar_errors:
            errors = solar.state()["error"]
            if isinstance(frame, UVWLSR):
                errors = {"v_bary": errors["galcen_v_sun"]}
            meta["SOLARERR"] = json.dumps({k: _plain(v) for k, v in errors.items()})
    return meta


def describe_map(affine: AffineMap, names: dict[str, str]) -> dict[str, str]:
    """Return the metadata that undo a result without knowing its frame."""
    return {
        "COORDS": " ".join(names.values()),
        "AFFINE": json.dumps(affine.flat().tolist()),
    }


def _distance(layout: Layout) -> str:
    """Say where the distances come from."""

    def name(term: Term) -> str:
        is_array = getattr(term.source, "shape", ())
        return "an array given by the caller" if is_array else _ascii(term.label)

    if "x" in layout.offers:
        return ", ".join(name(layout.offers[axis][0].value) for axis in "xyz")
    offers = layout.offers.get("distance") or layout.offers.get("parallax", [])
    text = " or ".join(name(offer.value) for offer in offers)
    if "parallax" not in layout.offers:
        return text or "none"
    if PARALLAX in layout.corrections:
        return f"1 / ({text} - ({PARALLAX}))"
    if layout.zero_point is not None:
        return f"1 / ({text} - ({name(layout.zero_point)}))"
    return f"1 / ({text})" if offers[1:] else f"1 / {text}"


def columns_read(layout: Layout) -> dict[str, dict[str, str]]:
    """Return each quantity's column and unit, and whether that was assumed."""
    return {
        name: {"column": term.label, "unit": str(term.unit or ""), "basis": term.basis}
        for name, term in layout.terms.items()
    }


def describe_reading(
    layout: Layout, options: Options, earlier: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the metadata of what was read. ``earlier`` is the input's own."""
    meta = {"DISTANCE": _distance(layout), "COLUMNS": json.dumps(columns_read(layout))}
    if layout.frame.is_declared:
        own = meta["DISTANCE"] == "distance" or "x" in layout.offers
        meta |= {
            k: earlier[k] for k in ["CORRECT", *["DISTANCE"] * own] if k in earlier
        }
    if layout.corrections:
        applied = {name: REFERENCES[name] for name in layout.corrections}
        meta["CORRECT"] = json.dumps(json.loads(meta.get("CORRECT", "{}")) | applied)
    if not layout.frame.is_icrs:
        meta["INFRAME"] = layout.frame.name
        meta["INAFFINE"] = json.dumps(layout.frame.numbers)
    if options.missing is not None:
        meta["MISSING"] = json.dumps({k or "*": v for k, v in options.missing.items()})
    return meta


def was_read_as(meta: Mapping[str, Any], layout: Layout) -> bool:
    """Tell whether a result's metadata say that it came from just these columns."""
    now = columns_read(layout)
    return (
        meta.get("DISTANCE") == _distance(layout)
        and not meta.keys() & {"MISSING", "CORRECT"}
        and all(
            now.get(name) == term or name.endswith("_error")
            for name, term in json.loads(meta.get("COLUMNS", "{}")).items()
        )
    )
