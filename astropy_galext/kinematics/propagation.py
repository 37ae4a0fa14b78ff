"""First-order propagation of errors.

A *shift* is a small change of a star's six coordinates. In spherical coordinates it
is (east, north, distance, pm_lon, pm_lat, rv), with the first two in radians on the
sky; in Cartesian ones it is a position and a velocity. Each function here carries a
shift through one step of `geometry`, so a Jacobian is only ever their composition.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .affine import Array
from .dual import Dual
from .geometry import (
    TINY,
    Axes,
    Direction,
    K,
    Star,
    Vector,
    apparent_motion,
    carry,
    combine,
    dot,
    plus,
    project,
    reciprocal,
    step,
)
from .trig import Value

#: How far below zero rounding may push an eigenvalue of a correlation matrix.
ROUNDING_ALLOWANCE = 0.05


def twist(direction: Direction, blur: Value) -> Value:
    """Return the angle by which east turns to north for each radian moved east.

    This is tan(latitude). Within ``blur``, the error of the position, of a pole it
    has no meaning, and the axes are held still instead.
    """
    clear = step(direction.cos_lat - blur - 1e-14)
    return clear * direction.sin_lat / np.maximum(direction.cos_lat, TINY)


def _turning(local: Vector, shift: Vector, rate: Value) -> Vector:
    """Return the change of a vector that is fixed in the triad as the triad moves."""
    east, north, out = local
    roll = rate * shift[0]
    return (
        out * shift[0] - north * roll,
        out * shift[1] + east * roll,
        0.0 - east * shift[0] - north * shift[1],
    )


def _minus(a: Vector, b: Vector) -> Vector:
    return tuple(p - q for p, q in zip(a, b, strict=True))


def shift_to_cartesian(star: Star, matrix: Axes, shift: Vector, blur: Value) -> Vector:
    """Carry a shift through `to_cartesian`."""
    east, north, distance, pm_lon, pm_lat, rv = shift
    axes = [project(matrix, axis) for axis in star.direction.triad]
    position = (star.distance * east, star.distance * north, distance)
    velocity = (
        K * (star.distance * pm_lon + star.pm_lon * distance),
        K * (star.distance * pm_lat + star.pm_lat * distance),
        rv,
    )
    turning = _turning(star.local_velocity(), shift, twist(star.direction, blur))
    return (*combine(axes, position), *combine(axes, plus(velocity, turning)))


def shift_derived(formula: Callable[..., Vector], six: Vector, shift: Vector) -> Vector:
    """Carry a shift of six components through one of the formulas in `derived`."""
    return [result.change for result in formula(*map(Dual, six, shift))]


def shift_to_spherical(star: Star, shift: Vector, blur: Value) -> Vector:
    """Carry a Cartesian shift through `to_spherical`, whose result is ``star``."""
    triad, inverse = star.direction.triad, reciprocal(star.distance)
    east, north, distance = project(triad, shift[:3])
    angles = (east * inverse, north * inverse)
    turning = _turning(star.local_velocity(), angles, twist(star.direction, blur))
    v_east, v_north, rv = _minus(project(triad, shift[3:]), turning)
    pm_lon = (v_east / K - star.pm_lon * distance) * inverse
    pm_lat = (v_north / K - star.pm_lat * distance) * inverse
    return (*angles, distance, pm_lon, pm_lat, rv)


def shift_rotated(
    old: Star, new: Star, matrix: Axes, shift: Vector, blur: Value
) -> Vector:
    """Carry a shift through `rotate`, which made ``new`` of ``old``."""

    def turning(star: Star, angles: Vector) -> Vector:
        motion = (star.pm_lon, star.pm_lat, 0.0)
        return _turning(motion, angles, twist(star.direction, blur))[:2]

    ends = (matrix, old.direction, new.direction)
    angles = carry(*ends, *shift[:2])
    motion = carry(*ends, *plus(shift[3:5], turning(old, shift)))
    return (*angles, shift[2], *_minus(motion, turning(new, angles)), shift[5])


def shift_boosted(star: Star, velocity: Vector, shift: Vector, blur: Value) -> Vector:
    """Carry a shift through `boost`."""
    local = project(star.direction.triad, velocity)
    east, north, rv = _turning(local, shift, twist(star.direction, blur))
    pm_lon, pm_lat, _ = apparent_motion(star, velocity)
    inverse = reciprocal(star.distance)
    lost = (
        (east / K + pm_lon * shift[2]) * inverse,
        (north / K + pm_lat * shift[2]) * inverse,
        rv,
    )
    return (*shift[:3], *_minus(shift[3:], lost))


def covariance(shifts: Sequence[Vector], correlation: Axes) -> list[list[Value]]:
    """Return the covariance that a set of one-sigma shifts causes.

    ``correlation`` is that of the first shifts; any further ones are independent.
    """
    rows = list(zip(*shifts, strict=True))
    n = len(correlation)
    mixed = [(*project(correlation, row[:n]), *row[n:]) for row in rows]
    # The earlier row is the mixed one because positions depend on fewer inputs.
    return [
        [dot(mixed[min(i, j)], rows[max(i, j)]) for j in range(len(rows))]
        for i in range(len(rows))
    ]


def square_root(correlation: Array) -> Array:
    """Return the roots of correlation matrices, even of slightly indefinite ones."""
    variances, axes = np.linalg.eigh(correlation)
    root = (axes * np.sqrt(variances.clip(0))[..., np.newaxis, :]) @ axes.swapaxes(
        -1, -2
    )
    return root / np.linalg.norm(root, axis=-1, keepdims=True)  # variances stay at one


def definiteness(correlation: Axes) -> Value:
    """Return a number that is negative if no covariance has these correlations.

    It is the least pivot of the matrix, with `ROUNDING_ALLOWANCE` on its diagonal.
    """
    rows = [list(row) for row in correlation]
    least = 1.0
    while rows:
        top, *rest = rows
        pivot = top[0] + ROUNDING_ALLOWANCE
        least = np.minimum(least, pivot)
        rows = [
            [
                row[j] - top[min(i, j)] / pivot * top[max(i, j)]
                for j in range(1, len(top))
            ]
            for i, row in enumerate(rest, start=1)
        ]
    return least
