"""Take astropy's representations apart for the kernels, and build them from results."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, reduce
from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.utils.masked import Masked

from ..engine.recipes import CARTESIAN, SPHERICAL
from .units import KM_S, MAS_YR

PARTIAL_VELOCITIES = (
    coord.UnitSphericalDifferential,
    coord.UnitSphericalCosLatDifferential,
    coord.RadialDifferential,
)
_ON_SKY = (
    type(None),
    coord.SphericalDifferential,
    coord.SphericalCosLatDifferential,
    *PARTIAL_VELOCITIES,
)
_VELOCITIES = {
    coord.SphericalRepresentation: _ON_SKY,
    coord.UnitSphericalRepresentation: _ON_SKY,
    coord.CartesianRepresentation: (type(None), coord.CartesianDifferential),
}
# The kernels' name and unit for each of astropy's components. Lengths keep their own.
_COMPONENTS = {
    "lon": ("lon", u.deg),
    "lat": ("lat", u.deg),
    "distance": ("distance", None),
    "d_lon": ("pm_lon", MAS_YR),
    "d_lon_coslat": ("pm_lon", MAS_YR),
    "d_lat": ("pm_lat", MAS_YR),
    "d_distance": ("rv", KM_S),
    **{axis: (axis, None) for axis in "xyz"},
    **{f"d_{axis}": (f"v_{axis}", KM_S) for axis in "xyz"},
}
# Any other subclass may hold more than its plain numbers show.
_ARRAYS = {u.Quantity, coord.Angle, coord.Longitude, coord.Latitude, coord.Distance}


@lru_cache(maxsize=64)
def scale_between(unit: u.UnitBase, target: u.UnitBase) -> float | None:
    """Return the factor from one unit to another, if there is one."""
    return float(unit.to(target)) if unit.is_equivalent(target) else None


class Components:
    """Coordinates by the kernels' names: plain arrays with their scales, and masks."""

    def __init__(self) -> None:
        self.arrays: dict[str, tuple[Any, float]] = {}
        self.masks: dict[str, np.ndarray] = {}
        #: The unit of the lengths, if there are any.
        self.unit: Any = None

    @classmethod
    def of(cls, data: coord.BaseRepresentation) -> "Components | None":
        """Take data apart, unless they are of a kind that the kernels do not cover."""
        velocity = data.differentials.get("s")
        if type(velocity) not in _VELOCITIES.get(type(data), ()):
            return None
        found = cls()
        for holder in (data,) if velocity is None else (data, velocity):
            for component in holder.components:
                value, (name, unit) = getattr(holder, component), _COMPONENTS[component]
                if component == "d_lon" and not has_samples(data):
                    value = value * np.cos(data.lat.astype(float))
                if isinstance(value, Masked):
                    value, found.masks[name] = value.unmasked, value.mask
                if unit is None:
                    unit = found.unit = value.unit if found.unit is None else found.unit
                scale = 1.0 if value.unit is unit else scale_between(value.unit, unit)
                if scale is None or type(value) not in _ARRAYS:
                    return None
                found.arrays[name] = (value.value, scale)
        return found

    @property
    def kpc(self) -> float | None:
        """The unit of the lengths in kpc, if it is one of length."""
        return None if self.unit is None else scale_between(self.unit, u.kpc)

    def filled(self) -> dict[str, np.ndarray]:
        """Return float64 in the kernels' units, with NaN for what is masked.

        A distance that is no length is left out.
        """
        values = {}
        for name, (array, scale) in self.arrays.items():
            if name in {"distance", "x", "y", "z"}:
                if self.kpc is None:
                    continue
                scale *= self.kpc
            values[name] = np.asarray(array, dtype=float) * scale
            if name in self.masks:
                values[name] = np.where(self.masks[name], np.nan, values[name])
        return values

    def result_masks(self) -> dict[str, np.ndarray]:
        """Return each result's mask, spread over whole vectors as astropy does."""

        def union(*names: str) -> np.ndarray | None:
            found = [self.masks[name] for name in names if name in self.masks]
            return reduce(np.logical_or, found) if found else None

        position = (*SPHERICAL[:3], *CARTESIAN[:3])
        masks: dict[str, Any] = dict.fromkeys(position, union(*position))
        is_radial = "rv" in self.arrays and "pm_lon" not in self.arrays
        if self.unit is not None and not is_radial:
            masks |= dict.fromkeys((*SPHERICAL[3:], *CARTESIAN[3:]), union(*self.masks))
        else:
            masks |= dict.fromkeys(SPHERICAL[3:5], union(*SPHERICAL[:5]))
            masks["rv"] = union("rv")
        return {name: mask for name, mask in masks.items() if mask is not None}


def velocity_of(values: Mapping[str, Any]) -> dict[str, coord.BaseDifferential]:
    """Return the differentials that hold just the motions that are in ``values``."""
    if "v_x" in values:
        parts = (values[name] << KM_S for name in CARTESIAN[3:])
        return {"s": coord.CartesianDifferential(*parts, copy=False)}
    motion = [
        values[name] << unit
        for name, unit in (("pm_lon", MAS_YR), ("pm_lat", MAS_YR), ("rv", KM_S))
        if name in values
    ]
    kinds = {
        1: coord.RadialDifferential,
        2: coord.UnitSphericalCosLatDifferential,
        3: coord.SphericalCosLatDifferential,
    }
    return {"s": kinds[len(motion)](*motion, copy=False)} if motion else {}


def representation_of(
    values: Mapping[str, Any],
    unit: u.UnitBase | None = u.kpc,
    lon_start: float = 0.0,
    masks: Mapping[str, np.ndarray] | None = None,
) -> coord.BaseRepresentation:
    """Return the kernels' results, with lengths in ``unit``, without copying them."""

    def masked(name: str, value: Any) -> Any:
        return Masked(value, masks[name].copy()) if masks and name in masks else value

    kind = coord.CartesianRepresentation
    if "x" in values:
        parts = {name: values[name] << unit for name in CARTESIAN[:3]}
    else:
        kind, end = coord.UnitSphericalRepresentation, (lon_start + 360) * u.deg
        parts = {
            "lon": coord.Longitude(values["lon"], u.deg, wrap_angle=end, copy=False),
            "lat": values["lat"] << u.deg,
        }
        if "distance" in values:
            kind, distance = coord.SphericalRepresentation, values["distance"] << unit
            is_length = scale_between(unit, u.kpc) is not None
            parts["distance"] = distance.view(coord.Distance) if is_length else distance
    motion = {name: masked(name, values[name]) for name in values.keys() - parts.keys()}
    return kind(
        *(masked(*part) for part in parts.items()),
        differentials=velocity_of(motion),
        copy=False,
    )


def _arrays_in(value: Any) -> Iterator[Any]:
    if not isinstance(value, coord.BaseRepresentationOrDifferential):
        yield value
        return
    for holder in (value, *getattr(value, "differentials", {}).values()):
        yield from (getattr(holder, name) for name in holder.components)


class SamplesError(TypeError):
    """An astropy ``Distribution`` stands where plain numbers are needed."""


def has_samples(value: Any) -> bool:
    """Tell whether a Quantity or a representation holds an astropy ``Distribution``."""
    return type(value) not in _ARRAYS and any(
        hasattr(type(array), "distribution") for array in _arrays_in(value)
    )


def _rebuilt(value: Any, change: Callable[[Any], Any]) -> Any:
    if not isinstance(value, coord.BaseRepresentationOrDifferential):
        return change(value)
    parts = (change(getattr(value, name)) for name in value.components)
    if not getattr(value, "differentials", None):
        return type(value)(*parts)
    return type(value)(*parts, differentials=_rebuilt(value.differentials["s"], change))


def spread_samples(value: Any) -> Any:
    """Return a Quantity or a representation with its samples as a plain last axis."""
    samples = max(getattr(array, "n_samples", 1) for array in _arrays_in(value))

    def spread(array: Any) -> Any:
        plain = array.distribution if has_samples(array) else array[..., np.newaxis]
        return np.broadcast_to(plain, (*array.shape, samples), subok=True)

    return _rebuilt(value, spread)


def gather_samples(value: Any) -> Any:
    """Undo `spread_samples`."""
    from astropy.uncertainty import Distribution

    return _rebuilt(value, lambda array: Distribution(array.copy()))
