"""All that decides an output's content, in a form that is stored and compared.

What the user gave is compared exactly. A frame's numbers are computed, and their last
bits differ from one processor to the next, so they are compared with a tolerance.
"""

import hashlib
import json
import pickle
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import BaseCoordinateFrame

from ..catalog.input_frame import InputFrame
from ..catalog.plan import Request
from ..kinematics.affine import AffineMap
from .one_file import Reading

# Processors differ by 1e-15, which a great circle through close points magnifies.
# As an angle, this is 0.2 microarcseconds.
_MAP_TOLERANCE = 1e-12
# A solar error's mode is a small difference of velocities near 250 km/s.
_MODE_TOLERANCE = 1e-9

_IN_THE_TARGET = {"frame", "reflex", "cylindrical", "add"}
_FOR_DRAWS = {"samples", "seed"}


@dataclass(frozen=True)
class MapNumbers:
    """The 15 numbers of an affine map, which rounding may have changed."""

    numbers: Any
    tolerance: float = _MAP_TOLERANCE

    def is_close(self, other: Any) -> bool:
        """Tell whether each vector is within the tolerance of its length, or of 1."""
        if np.shape(other) != np.shape(self.numbers):
            return False
        ours, theirs = np.reshape(self.numbers, (5, 3)), np.reshape(other, (5, 3))
        lengths = np.maximum(np.linalg.norm(ours, axis=1, keepdims=True), 1)
        return bool((abs(ours - theirs) <= self.tolerance * lengths).all())


def settings_of(request: Request, reading: Reading) -> dict[str, Any]:
    """Return the settings of a run.

    An option that is `None` is left out, so that a new one spoils no finished folder.
    """
    target, options = request.target, request.options
    unused = _IN_THE_TARGET | (set() if options.errors == "monte-carlo" else _FOR_DRAWS)
    if reading.table is not None:  # table=1 is --table 1
        reading = reading._replace(table=str(reading.table))
    return {
        "frame": target.meta["FRAME"],
        "names": target.names,
        "map": MapNumbers(target.affine.flat()),
        "modes": [MapNumbers(mode, _MODE_TOLERANCE) for mode in target.modes],
        "lon_start": float(target.lon_start),
        "reflex": target.meta.get("REFLEX"),
        "add": list(target.add),
        "options": _given({k: v for k, v in vars(options).items() if k not in unused}),
        "reading": _given(reading._asdict()),
    }


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _plain(value) for name, value in options.items() if value is not None}


def _plain(value: Any) -> Any:
    """Return an option's value as JSON's types and `MapNumbers`, losing no digit."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, u.Quantity):
        return {
            "value": _plain(np.asarray(value)),
            "unit": _plain(value.unit),
            "mask": _plain(getattr(value, "mask", False)),
        }
    if isinstance(value, u.UnitBase):
        # The text of Unit(1.2345678 * u.kpc) has six digits.
        return str(value) if value.scale == 1 else [float(value.scale), str(value)]
    if isinstance(value, np.ndarray | np.integer | np.float32 | np.bool_):
        return _plain(value.tolist())
    if isinstance(value, AffineMap):
        return MapNumbers(value.flat())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        # repr, as missing= has the key None, and a column may be called "None".
        return {repr(_plain(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, BaseCoordinateFrame):
        return _plain(InputFrame.of(value))
    if is_dataclass(value) and not isinstance(value, type):
        return _changed_fields(value)
    # Equal objects may have unequal pickles, but that errs on the safe side.
    return {"pickle": hashlib.sha256(pickle.dumps(value, 4)).hexdigest()}


def _changed_fields(value: Any) -> dict[str, Any]:
    """Return a dataclass's fields but those at their defaults, which may be new."""
    changed = {}
    for field in fields(value):
        item = _plain(getattr(value, field.name))
        if field.default is MISSING or as_json(item) != as_json(_plain(field.default)):
            changed[field.name] = item
    if isinstance(value, InputFrame):
        changed["numbers"] = MapNumbers(value.numbers)
    return changed


def as_json(content: Any) -> str:
    """Return the text of anything that holds settings."""
    return json.dumps(content, default=lambda map_: [float(n) for n in map_.numbers])


def are_same(stored: Any, wanted: Any) -> bool:
    """Tell whether settings that were read from JSON are those of `settings_of`."""
    if isinstance(wanted, MapNumbers):
        return wanted.is_close(stored)
    if isinstance(wanted, dict):
        return (
            isinstance(stored, dict)
            and stored.keys() == wanted.keys()
            and all(are_same(stored[key], wanted[key]) for key in wanted)
        )
    if isinstance(wanted, list):
        return (
            isinstance(stored, list)
            and len(stored) == len(wanted)
            and all(map(are_same, stored, wanted))
        )
    # As text, since missing=nan does not equal itself.
    return json.dumps(stored) == json.dumps(wanted)
