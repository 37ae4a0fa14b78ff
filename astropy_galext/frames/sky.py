"""Frames that only turn the sky, and how they join astropy's graph."""

from functools import cache
from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import ICRS, Galactic

from ..kinematics.affine import Array
from .base import AffineFrame
from .units import MAS_YR


@cache
def from_icrs(base: type) -> Array:
    """Return astropy's own matrix from ICRS to `ICRS` or `Galactic`."""
    if base is ICRS:
        return np.eye(3)
    axes = ICRS(coord.CartesianRepresentation(np.eye(3) << u.kpc))
    return np.array(axes.transform_to(Galactic()).cartesian.xyz.value)


def nearest_orthogonal(matrix: Any, label: str) -> Array:
    """Return the exact rotation or reflection that a rounded matrix stands for."""
    try:
        matrix = np.array(matrix, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"{label} must be a 3x3 matrix of numbers, got {matrix!r}."
        ) from None
    if matrix.shape != (3, 3) or not np.isfinite(matrix).all():
        raise ValueError(f"{label} must be a finite 3x3 matrix, got {matrix.tolist()}.")
    flaw = abs(matrix @ matrix.T - np.eye(3)).max()
    if flaw > 1e-5:
        raise ValueError(
            f"{label} is no rotation: its rows are {flaw:.1e} from being orthogonal "
            "unit vectors, and rounding may explain 1e-05 at most."
        )
    if flaw < 1e-14:
        return matrix
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def component_names(lon: str, lat: str) -> dict[type, list[Any]]:
    """Return a ``frame_specific_representation_info`` with these angles' names."""
    rename = coord.RepresentationMapping
    return {coord.SphericalRepresentation: [rename("lon", lon), rename("lat", lat)]}


def _unmeasured(parts: dict[str, Any]) -> dict[str, u.Quantity]:
    """Return NaN for the proper motions that a SkyCoord has made up.

    To take on an attribute such as ``obstime``, it rebuilds its frame from components,
    and gives a lone radial velocity proper motions of zero. They show by their unit,
    which is the velocity's over the distance's. Those of Cartesian data, which are
    measured, have that unit too, but come with angles in radians.
    """
    motions = {name: part for name, part in parts.items() if name.startswith("pm_")}
    speed, distance = parts["radial_velocity"], parts.get("distance")
    distance = 1 * u.one if distance is None else distance
    given = (speed, distance, *motions.values())
    if not motions or not all(isinstance(part, u.Quantity) for part in given):
        return {}
    is_in_radians = any(getattr(part, "unit", None) is u.rad for part in parts.values())
    if is_in_radians and distance.unit != u.one:
        return {}
    unit = speed.unit * u.rad / distance.unit
    if any(
        pm.unit != unit
        or (abs(pm.value * distance.value) > 1e-14 * abs(speed.value)).any()
        for pm in motions.values()
    ):
        return {}
    return {name: np.full(pm.shape, np.nan) << MAS_YR for name, pm in motions.items()}


class SkyFrame(AffineFrame):
    """A spherical frame about the Sun whose longitudes keep to their own range."""

    default_representation = coord.SphericalRepresentation
    default_differential = coord.SphericalCosLatDifferential

    #: The end of the range of longitudes, which is 360 deg long.
    wrap_angle: u.Quantity = 180 * u.deg

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        if "radial_velocity" in kwargs:
            kwargs |= _unmeasured(kwargs)
        super().__init__(*args, **kwargs)

    @property
    def velocity(self) -> coord.CartesianDifferential:
        """The velocity in space, which is NaN if there is only a radial velocity."""
        if isinstance(self.data.differentials.get("s"), coord.RadialDifferential):
            return super().velocity * np.nan
        return super().velocity

    @property
    def proper_motion(self) -> u.Quantity:
        """Both proper motions, the first times cos(latitude); NaN if there are none."""
        if isinstance(self.data.differentials.get("s"), coord.RadialDifferential):
            return np.full((2, *self.shape), np.nan) << MAS_YR
        return super().proper_motion

    def _start_of_longitudes(self) -> float:
        return float(self.wrap_angle.to_value(u.deg)) - 360

    def represent_as(
        self, base: Any, s: Any = "base", in_frame_units: bool = False
    ) -> Any:
        """Return the data in another representation, with longitudes in range.

        The parameters are those of
        `~astropy.coordinates.BaseCoordinateFrame.represent_as`.
        """
        data = super().represent_as(base, s, in_frame_units)
        if not hasattr(data, "lon") or self._is_wrapped(data.lon):
            return data
        # Wrap a copy: these angles may belong to the caller, or to another frame.
        key = (type(data), *map(type, data.differentials.values()), in_frame_units)
        wrapped = self.cache["wrapped"]
        if key not in wrapped:
            parts = {name: getattr(data, name) for name in data.components}
            parts["lon"] = data.lon.copy()
            parts["lon"].wrap_angle = self.wrap_angle
            parts["differentials"] = data.differentials
            wrapped[key] = type(data)(**parts, copy=False)
        return wrapped[key]
