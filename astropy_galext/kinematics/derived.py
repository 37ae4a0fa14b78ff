"""Quantities that papers print, from a frame's six components.

Each function takes those six and returns a group. It is differentiated as it stands,
so it may use arithmetic, ``np.sqrt`` and `angle` alone. What is undefined, as an
azimuth is on the z axis, comes out as 0 / 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .dual import angle
from .geometry import K, Vector, polar
from .trig import Value


def along_cylinder(sin: Value, cos: Value, v_x: Value, v_y: Value) -> Vector:
    """Return the velocities outwards and towards greater phi."""
    return cos * v_x + sin * v_y, cos * v_y - sin * v_x


def cylindrical(x: Value, y: Value, z: Value, *velocity: Value) -> Vector:
    """Return r, phi = atan2(y, x), z and the velocities along them."""
    v_x, v_y, v_z = velocity
    r, sin, cos = polar(x, y)
    return r, angle(sin, cos), z, *along_cylinder(sin, cos, v_x, v_y), v_z


def spherical(x: Value, y: Value, z: Value, *velocity: Value) -> Vector:
    """Return the radius, theta from +z, phi, and the velocities along them."""
    r, phi, _, v_r, v_phi, v_z = cylindrical(x, y, z, *velocity)
    # Not through r and v_r, which would lose the stars on the z axis.
    radius = np.sqrt(x * x + y * y + z * z)
    outwards = (x * velocity[0] + y * velocity[1] + z * v_z) / radius
    sin, cos = r / radius, z / radius
    return radius, angle(sin, cos), phi, outwards, cos * v_r - sin * v_z, v_phi


def angular_momentum(x: Value, y: Value, z: Value, *velocity: Value) -> Vector:
    """Return L = r × v for a unit mass, and the length of (L_x, L_y)."""
    v_x, v_y, v_z = velocity
    l_x, l_y = y * v_z - z * v_y, z * v_x - x * v_z
    return l_x, l_y, x * v_y - y * v_x, np.sqrt(l_x * l_x + l_y * l_y)


def speed(x: Value, y: Value, z: Value, *velocity: Value) -> Vector:
    """Return the whole speed, and its part across the line from the origin."""
    l_x, l_y, l_z, _ = angular_momentum(x, y, z, *velocity)
    across = (l_x * l_x + l_y * l_y + l_z * l_z) / (x * x + y * y + z * z)
    v_x, v_y, v_z = velocity
    return np.sqrt(v_x * v_x + v_y * v_y + v_z * v_z), np.sqrt(across)


def tangential(lon: Value, lat: Value, distance: Value, *motion: Value) -> Vector:
    """Return the velocities to the east and to the north, and their length."""
    east, north = (K * distance * pm for pm in motion[:2])
    return east, north, np.sqrt(east * east + north * north)


def parallax(lon: Value, lat: Value, distance: Value, *motion: Value) -> Vector:
    """Return the parallax, which the origin itself lacks."""
    return (distance / distance / distance,)


class Group(NamedTuple):
    """A formula, whether it takes Cartesian components, and its results' units."""

    formula: Callable[..., Vector]
    is_cartesian: bool
    units: dict[str, str]


def _units(names: str, *units: str) -> dict[str, str]:
    return dict(zip(names.split(), units, strict=True))


_SPEEDS = ("km / s",) * 3

#: What ``add=`` offers. A further entry gets backends, errors and a flag from here.
GROUPS = {
    "cylindrical": Group(
        cylindrical,
        True,
        _units("r phi z v_r v_phi v_z", "kpc", "deg", "kpc", *_SPEEDS),
    ),
    "spherical": Group(
        spherical,
        True,
        _units("r_sph theta phi v_r_sph v_theta v_phi", "kpc", "deg", "deg", *_SPEEDS),
    ),
    "angular_momentum": Group(
        angular_momentum, True, _units("L_x L_y L_z L_perp", *["kpc km / s"] * 4)
    ),
    "speed": Group(speed, True, _units("v_tot v_tan", *_SPEEDS[:2])),
    "tangential": Group(tangential, False, _units("v_lon v_lat v_tan", *_SPEEDS)),
    "parallax": Group(parallax, False, _units("parallax", "mas")),
}
