"""Edges of astropy's transform graph that hand their data to the fast kernels.

Each is a subclass of astropy's own kind of edge, and leaves to it whatever the
kernels do not cover: masks, Cartesian data, array-valued attributes, odd units.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame, ConvertError

from ..config import current_engine
from ..engine.driver import Kernel, as_block
from ..engine.recipes import CARTESIAN, Key, Recipe, System, parameters
from ..kinematics.affine import AffineMap, Array
from ..kinematics.geometry import K
from .base import AffineFrame
from .units import KM_S, MAS_YR

_SPHERICAL = (coord.SphericalRepresentation, coord.UnitSphericalRepresentation)
_PARTIAL_VELOCITIES = (
    coord.UnitSphericalDifferential,
    coord.UnitSphericalCosLatDifferential,
    coord.RadialDifferential,
)
_VELOCITIES = (
    coord.SphericalDifferential,
    coord.SphericalCosLatDifferential,
    *_PARTIAL_VELOCITIES,
)
# The kernels' name and unit for each of astropy's components.
_COMPONENTS = {
    "lon": ("lon", u.deg),
    "lat": ("lat", u.deg),
    "distance": ("distance", None),
    "d_lon": ("pm_lon", MAS_YR),
    "d_lon_coslat": ("pm_lon", MAS_YR),
    "d_lat": ("pm_lat", MAS_YR),
    "d_distance": ("rv", KM_S),
}

Components = dict[str, tuple[Any, float]]
MapFunction = Callable[[Any, Any], AffineMap | None]


@lru_cache(maxsize=64)
def _scale(unit: u.UnitBase, target: u.UnitBase) -> float | None:
    return float(unit.to(target)) if unit.is_equivalent(target) else None


def spherical_components(data: coord.BaseRepresentation) -> Components | None:
    """Return the kernels' inputs with their scales, if the data are spherical."""
    holders = [data, *data.differentials.values()]
    if type(data) not in _SPHERICAL or any(
        type(h) not in _VELOCITIES for h in holders[1:]
    ):
        return None
    found = {}
    for holder in holders:
        for component in holder.components:
            value = getattr(holder, component)
            name, unit = _COMPONENTS[component]
            scale = 1.0 if unit is None else _scale(value.unit, unit)
            if scale is None:
                return None
            if component == "d_lon":
                value = value * np.cos(data.lat.astype(float))
            found[name] = (value.value.reshape(-1), scale)
    return found


def run_kernel(
    components: Components, system: System, numbers: Array, shape: tuple[int, ...]
) -> dict[str, Array]:
    """Return the results of a `Recipe`'s system for spherical components."""
    recipe = Recipe(frozenset((name,) for name in components), system)
    kernel = Kernel(recipe, numbers, current_engine())
    rows = math.prod(shape)
    results = {key: np.empty(rows) for key in kernel.outputs}

    def work(block: slice) -> None:
        inputs: dict[Key, Array] = {
            (n,): as_block(a[block], scale) for n, (a, scale) in components.items()
        }
        kernel(inputs, {key: result[block] for key, result in results.items()})

    kernel.over_blocks(rows, work)
    return {name: result.reshape(shape) for (name,), result in results.items()}


def velocity_on_sky(values: dict[str, Any]) -> dict[str, coord.BaseDifferential]:
    """Return the differentials that hold just the motions that are in ``values``."""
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


def _covered(
    source: BaseCoordinateFrame, target: BaseCoordinateFrame
) -> Components | None:
    if source.data.masked or target.shape:
        return None
    return spherical_components(source.data)


def _rotate(
    source: BaseCoordinateFrame, target: BaseCoordinateFrame, matrix: Array
) -> BaseCoordinateFrame | None:
    components = _covered(source, target)
    if components is None:
        return None
    start = target._start_of_longitudes() if isinstance(target, AffineFrame) else 0.0
    numbers = parameters(AffineMap.rotation(matrix), lon_start=start)
    values = run_kernel(components, "sky", numbers, source.shape)
    parts = [
        coord.Longitude(
            values["lon"], u.deg, wrap_angle=(start + 360) * u.deg, copy=False
        ),
        values["lat"] << u.deg,
    ]
    if "distance" in values:
        old = source.data.distance
        parts.append((values["distance"] << old.unit).view(type(old)))
    data = type(source.data)(*parts, differentials=velocity_on_sky(values), copy=False)
    return target.realize_frame(data)


class StaticRotation(coord.StaticMatrixTransform):
    """A fixed rotation or reflection, in which a NaN spoils only its own component."""

    def __call__(self, fromcoord: Any, toframe: Any) -> BaseCoordinateFrame:
        """Return the coordinates in the new frame."""
        result = _rotate(fromcoord, toframe, self.matrix)
        return super().__call__(fromcoord, toframe) if result is None else result


class DynamicRotation(coord.DynamicMatrixTransform):
    """A `StaticRotation` whose matrix depends on the frames' attributes."""

    def __call__(self, fromcoord: Any, toframe: Any) -> BaseCoordinateFrame:
        """Return the coordinates in the new frame."""
        result = _rotate(fromcoord, toframe, self.matrix_func(fromcoord, toframe))
        return super().__call__(fromcoord, toframe) if result is None else result


def _require_three_dimensions(data: coord.BaseRepresentation) -> None:
    lengths = [getattr(data, name).unit for name in data.components]
    if len(lengths) < 3 or not any(_scale(unit, u.kpc) for unit in lengths):
        raise ConvertError(
            "Transforming to or from a Galactocentric frame requires a 3D coordinate, "
            f"but this one has ({', '.join(data.components)}) and no distance in a "
            "unit of length. Give (angle, angle, distance) or (x, y, z)."
        )
    velocity = data.differentials.get("s")
    if isinstance(velocity, _PARTIAL_VELOCITIES):
        raise ConvertError(
            "Transforming to or from a Galactocentric frame requires a 3D velocity, "
            f"but this one has only ({', '.join(velocity.components)}). Give both "
            "proper motions and a radial velocity, or no velocity at all."
        )


class Displacement(coord.AffineTransform):
    """An affine map that moves the origin, and so needs whole vectors.

    ``function(source, target)`` returns the map, or `None` if there is nothing to do.
    """

    def __init__(self, function: MapFunction, *args: Any, **kwargs: Any) -> None:
        self._function = function
        super().__init__(self._matrix_and_offset, *args, **kwargs)

    def _matrix_and_offset(self, source: Any, target: Any) -> tuple[Any, Any]:
        affine = self._function(source, target)
        if affine is None:
            return None, None
        _require_three_dimensions(source.data)
        offset, velocity = np.broadcast_arrays(affine.offset, affine.velocity)
        moving = coord.CartesianDifferential(velocity, unit=KM_S, xyz_axis=-1)
        return affine.matrix, coord.CartesianRepresentation(
            offset, unit=u.kpc, xyz_axis=-1, differentials={"s": moving}
        )

    def __call__(self, fromcoord: Any, toframe: Any) -> BaseCoordinateFrame:
        """Return the coordinates in the new frame."""
        components = _covered(fromcoord, toframe)
        affine = self._function(fromcoord, toframe) if components else None
        if components is None or affine is None or not affine.is_single:
            return super().__call__(self._broadcast(fromcoord, toframe), toframe)
        _require_three_dimensions(fromcoord.data)
        # As in astropy, the result keeps the input's unit of length.
        unit = fromcoord.data.distance.unit
        kpc = 1.0 if unit is u.kpc else unit.to(u.kpc)
        numbers = parameters(affine._replace(offset=affine.offset / kpc), k=K * kpc)
        values = run_kernel(components, "cartesian", numbers, fromcoord.shape)
        velocity = [values[name] << KM_S for name in CARTESIAN[3:] if name in values]
        data = coord.CartesianRepresentation(
            *(values[name] << unit for name in CARTESIAN[:3]),
            differentials=(
                {"s": coord.CartesianDifferential(*velocity, copy=False)}
                if velocity
                else {}
            ),
            copy=False,
        )
        return toframe.realize_frame(data)

    @staticmethod
    def _broadcast(source: Any, target: Any) -> BaseCoordinateFrame:
        """Give the data the shape of the result, as astropy adds offsets in place."""
        shape = np.broadcast_shapes(source.shape, target.shape)
        return source if shape == source.shape else np.broadcast_to(source, shape)


# astropy's drawing of the graph fails on a class of edge that has no colour, and there
# is no public way to give it one. Nothing else depends on this.
with suppress(ImportError, KeyError):
    from astropy.coordinates.transformations.graph import trans_to_color

    for _edge in (StaticRotation, DynamicRotation, Displacement):
        trans_to_color[_edge] = trans_to_color[_edge.__bases__[0]]
