"""Positions and velocities: the formulas, for one star or an array of them.

A vector is a tuple of three values, and a set of axes or a matrix is a tuple of three
vectors. The formulas use arithmetic and NumPy's ufuncs alone, so that the engine can
record them.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from .affine import Array
from .trig import Value, latitude, longitude, sincos, wrap

Vector = Sequence[Value]
Axes = Sequence[Vector]

#: 1 au/yr in km/s, which is the speed of 1 mas/yr at 1 kpc.
K = 149597870.7 / (365.25 * 86400)

#: Too small to change any other number, yet its square does not underflow.
TINY = 1e-150


def dot(a: Vector, b: Vector) -> Value:
    """Return the scalar product."""
    return reduce(add, (p * q for p, q in zip(a, b, strict=True)))


def plus(a: Vector, b: Vector) -> Vector:
    """Return the sum of two vectors."""
    return tuple(p + q for p, q in zip(a, b, strict=True))


def project(axes: Axes, vector: Vector) -> Vector:
    """Return a vector's components along axes, or a matrix times a vector."""
    return tuple(dot(axis, vector) for axis in axes)


def combine(axes: Axes, components: Vector) -> Vector:
    """Return the vector that has these components along the axes."""
    return project(tuple(zip(*axes, strict=True)), components)


def step(value: Value) -> Value:
    """Return 1 where a value is positive and 0 where it is negative."""
    return np.maximum(np.copysign(1.0, value), 0.0)


def reciprocal(value: Value) -> Value:
    """Return 1 / value where that is positive and finite, and NaN elsewhere."""
    positive = np.maximum(value, 0.0)
    return positive / positive / positive


def tangential_speed(distance: Array, pm_lon: Array, pm_lat: Array) -> Array:
    """Return km/s, from kpc and mas/yr."""
    return K * distance * np.sqrt(pm_lon**2 + pm_lat**2)


class Direction(NamedTuple):
    """A point on the sky."""

    sin_lon: Value
    cos_lon: Value
    sin_lat: Value
    cos_lat: Value

    def angles(self, start: Value = 0.0) -> tuple[Value, Value]:
        """Return the longitude, within the 360 degrees from ``start``, and latitude."""
        return wrap(longitude(*self[:2]), start), latitude(*self[2:])

    @property
    def triad(self) -> Axes:
        """The unit vectors to the east, to the north and outwards."""
        sin_lon, cos_lon, sin_lat, cos_lat = self
        down = -sin_lat
        return (
            (-sin_lon, cos_lon, 0.0),
            (down * cos_lon, down * sin_lon, cos_lat),
            (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
        )

    def vector(self, east: Value, north: Value, outwards: Value = 0.0) -> Vector:
        """Return the vector that has these components along the `triad`."""
        sin_lon, cos_lon, sin_lat, cos_lat = self
        from_axis = cos_lat * outwards - sin_lat * north
        return (
            cos_lon * from_axis - sin_lon * east,
            sin_lon * from_axis + cos_lon * east,
            sin_lat * outwards + cos_lat * north,
        )


def unit_vector(lon: Value, lat: Value) -> Vector:
    """Return the unit vector towards a longitude and a latitude, in degrees."""
    return Direction(*sincos(lon), *sincos(lat)).triad[2]


def polar(x: Value, y: Value) -> tuple[Value, Value, Value]:
    """Return the length of (x, y) and the sine and cosine of its angle."""
    length = np.sqrt(x * x + y * y)
    return length, y / length, x / length


def direction_of(vector: Vector) -> tuple[Direction, Value]:
    """Return a vector's direction and its length. A pole has longitude zero."""
    x, y, z = vector
    rho, sin_lon, cos_lon = polar(x + TINY, y)
    length, sin_lat, cos_lat = polar(rho, z)
    return Direction(sin_lon, cos_lon, sin_lat, cos_lat), length


class Star(NamedTuple):
    """Spherical coordinates and their rates. ``pm_lon`` holds cos(latitude)."""

    direction: Direction
    distance: Value
    pm_lon: Value
    pm_lat: Value
    rv: Value

    def local_velocity(self, k: Value = K) -> Vector:
        """Return the velocity along the star's triad."""
        speed = k * self.distance
        return speed * self.pm_lon, speed * self.pm_lat, self.rv


class Map(NamedTuple):
    """An affine map with its numbers taken apart."""

    matrix: Axes
    offset: Vector
    velocity: Vector

    @classmethod
    def from_flat(cls, flat: Sequence[Value]) -> "Map":
        """Read the 15 numbers of `AffineMap.flat`."""
        rows = [tuple(flat[i : i + 3]) for i in range(0, 15, 3)]
        return cls(rows[:3], rows[3], rows[4])

    def apply(self, position: Vector, velocity: Vector) -> tuple[Vector, Vector]:
        """Return a position and a velocity after the map."""
        return (
            plus(project(self.matrix, position), self.offset),
            plus(project(self.matrix, velocity), self.velocity),
        )


def to_cartesian(star: Star, affine: Map, k: Value = K) -> tuple[Vector, Vector]:
    """Return a star's position and velocity after an affine map.

    ``k`` is `K` for the unit that the distance and the map's offset are in.
    """
    direction = star.direction
    position = [star.distance * c for c in project(affine.matrix, direction.triad[2])]
    velocity = project(affine.matrix, direction.vector(*star.local_velocity(k)))
    return plus(position, affine.offset), plus(velocity, affine.velocity)


def to_spherical(
    position: Vector, velocity: Vector, k: Value = K, least: Value = 2 * TINY
) -> Star:
    """Return the star that has this position and velocity.

    One within ``least`` of the origin is at the origin, and has no direction.
    """
    direction, distance = direction_of(position)
    apart = step(distance - least)
    defined = apart / apart
    direction = Direction(*(part * defined for part in direction))
    east, north, rv = project(direction.triad, velocity)
    rate = reciprocal(k * distance)
    return Star(direction, distance * apart, rate * east, rate * north, rv)


def carry(
    matrix: Axes, old: Direction, new: Direction, east: Value, north: Value
) -> Vector:
    """Return the east and north components of a tangent vector after a rotation."""
    tangent = project(matrix, old.vector(east, north))
    return project(new.triad[:2], tangent)


def rotate(star: Star, matrix: Axes) -> Star:
    """Rotate a star on the sky, which needs no distance and no radial velocity."""
    new, _ = direction_of(project(matrix, star.direction.triad[2]))
    pm_lon, pm_lat = carry(matrix, star.direction, new, star.pm_lon, star.pm_lat)
    return Star(new, star.distance, pm_lon, pm_lat, star.rv)


def apparent_motion(star: Star, velocity: Vector) -> Vector:
    """Return the proper motions and the radial velocity due to ``velocity``."""
    east, north, outwards = project(star.direction.triad, velocity)
    rate = reciprocal(K * star.distance)
    return rate * east, rate * north, outwards


def boost(star: Star, velocity: Vector) -> Star:
    """Add a velocity to a star's. Only the proper motions need its distance."""
    motion = plus(star[2:], apparent_motion(star, velocity))
    return Star(star.direction, star.distance, *motion)
