"""Edges of astropy's transform graph that hand their data to the fast kernels.

Each is a subclass of astropy's own kind of edge, and leaves to it whatever the
kernels do not cover: other representations, array-valued attributes, odd units.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame, ConvertError

from ..engine.driver import evaluate
from ..engine.recipes import System, parameters
from ..kinematics.affine import AffineMap
from ..kinematics.geometry import K
from .base import AffineFrame, LackError
from .components import (
    PARTIAL_VELOCITIES,
    Components,
    SamplesError,
    gather_samples,
    has_samples,
    representation_of,
    scale_between,
    spread_samples,
)
from .units import KM_S, MAS_YR

MapFunction = Callable[[Any, Any], AffineMap | None]

# A sky frame's edge costs so much that no route between other frames is shorter through
# it. astropy goes from ICRS to Galactic in two steps, so a shortcut wins just where it
# saves both of them, and every other route keeps to the frame's definition.
DEFINING_PRIORITY = 100.0
SHORTCUT_PRIORITY = DEFINING_PRIORITY + 1.5


def _by_kernel(
    source: BaseCoordinateFrame, target: Any, affine: AffineMap, turns_only: bool
) -> BaseCoordinateFrame | None:
    """Return the coordinates after a map, or `None` to leave them to astropy."""
    given = Components.of(source.data)
    if given is None or target.shape or not affine.is_single:
        return None
    system: System = "sky"
    kpc = 1.0
    if not (turns_only and "lon" in given.arrays):
        if given.kpc is None:
            return None
        # As in astropy, the result keeps the input's unit of length.
        kpc, affine = given.kpc, affine._replace(offset=affine.offset / given.kpc)
        is_cartesian = target.default_representation is coord.CartesianRepresentation
        system = "cartesian" if is_cartesian else "spherical"
    start = target._start_of_longitudes() if isinstance(target, AffineFrame) else 0.0
    numbers = parameters(affine, lon_start=start, k=K * kpc)
    values = evaluate(given.arrays, system, numbers)
    if system == "spherical" and not values["distance"].all():
        return None  # only Cartesian components hold a velocity at the origin
    masks = given.result_masks() if given.masks else None
    result = target.realize_frame(representation_of(values, given.unit, start, masks))
    if isinstance(result, AffineFrame):
        result._is_transformed = True
    return result


class StaticRotation(coord.StaticMatrixTransform):
    """A fixed rotation or reflection, in which a NaN spoils only its own component."""

    def __call__(self, fromcoord: Any, toframe: Any) -> BaseCoordinateFrame:
        """Return the coordinates in the new frame."""
        result = _by_kernel(fromcoord, toframe, AffineMap.rotation(self.matrix), True)
        return super().__call__(fromcoord, toframe) if result is None else result


class DynamicRotation(coord.DynamicMatrixTransform):
    """A `StaticRotation` whose matrix depends on the frames' attributes."""

    def __call__(self, fromcoord: Any, toframe: Any) -> BaseCoordinateFrame:
        """Return the coordinates in the new frame."""
        affine = AffineMap.rotation(self.matrix_func(fromcoord, toframe))
        result = _by_kernel(fromcoord, toframe, affine, True)
        if result is None:
            result = super().__call__(fromcoord, toframe)
        velocity = result.data.differentials.get("s")
        if (
            isinstance(velocity, coord.RadialDifferential)
            and fromcoord.frame_attributes
            and not isinstance(toframe, AffineFrame)
        ):
            # A SkyCoord keeps these attributes, and to do so fills in absent proper
            # motions with zero. Only our own frames can undo that afterwards.
            gap = np.full(result.shape, np.nan) << MAS_YR
            full = coord.SphericalCosLatDifferential(gap, gap, velocity.d_distance)
            data = result.data.without_differentials().with_differentials(full)
            return result.realize_frame(data)
        return result


class DimensionError(ConvertError, LackError):
    """The coordinates have no distance, or only part of a velocity."""


def _require_three_dimensions(data: coord.BaseRepresentation) -> None:
    lengths = [getattr(data, name).unit for name in data.components]
    if len(lengths) < 3 or not any(scale_between(unit, u.kpc) for unit in lengths):
        raise DimensionError(
            "Transforming to or from a Cartesian frame requires a 3D coordinate, "
            f"but this one has ({', '.join(data.components)}) and no distance in a "
            "unit of length. Give (angle, angle, distance) or (x, y, z)."
        )
    velocity = data.differentials.get("s")
    if isinstance(velocity, PARTIAL_VELOCITIES):
        raise DimensionError(
            "Transforming to or from a Cartesian frame requires a 3D velocity, "
            f"but this one has only ({', '.join(velocity.components)}). Give both "
            "proper motions and a radial velocity, or no velocity at all."
        )


def _spread(frame: BaseCoordinateFrame) -> BaseCoordinateFrame:
    """Return a frame with the samples of its data and attributes as a last axis."""
    attributes = {n: spread_samples(getattr(frame, n)) for n in frame.frame_attributes}
    data = spread_samples(frame.data) if frame.has_data else None
    return type(frame)(data, **attributes)


class Displacement(coord.AffineTransform):
    """An affine map that may move the origin, and so needs whole vectors.

    ``function(source, target)`` returns the map, or `None` if there is nothing to do.
    """

    def __init__(self, function: MapFunction, *args: Any, **kwargs: Any) -> None:
        self._function = function
        super().__init__(self._matrix_and_offset, *args, **kwargs)

    def _matrix_and_offset(self, source: Any, target: Any) -> tuple[Any, Any]:
        affine = self._function(source, target)
        if affine is None:
            return None, None
        offset, velocity = np.broadcast_arrays(affine.offset, affine.velocity)
        moving = coord.CartesianDifferential(velocity, unit=KM_S, xyz_axis=-1)
        return affine.matrix, coord.CartesianRepresentation(
            offset, unit=u.kpc, xyz_axis=-1, differentials={"s": moving}
        )

    def __call__(self, fromcoord: Any, toframe: Any) -> BaseCoordinateFrame:
        """Return the coordinates in the new frame."""
        try:
            affine = self._function(fromcoord, toframe)
            is_sampled = has_samples(fromcoord.data)
        except SamplesError:  # in an attribute
            is_sampled = True
        if is_sampled:
            result = self(_spread(fromcoord), _spread(toframe))
            kinds = ("cartesian", "cartesian" if result.data.differentials else None)
            return toframe.realize_frame(gather_samples(result.represent_as(*kinds)))
        if affine is not None:
            _require_three_dimensions(fromcoord.data)
            if (result := _by_kernel(fromcoord, toframe, affine, False)) is not None:
                return result
        # astropy adds offsets in place, so the data need the shape of the result.
        shape = np.broadcast_shapes(fromcoord.shape, toframe.shape)
        if shape != fromcoord.data.shape:
            fromcoord = np.broadcast_to(fromcoord, shape)
        return super().__call__(fromcoord, toframe)


# astropy's drawing of the graph fails on a class of edge that has no colour, and there
# is no public way to give it one. Nothing else depends on this.
with suppress(ImportError, KeyError):
    from astropy.coordinates.transformations.graph import trans_to_color

    for _edge in (StaticRotation, DynamicRotation, Displacement):
        trans_to_color[_edge] = trans_to_color[_edge.__bases__[0]]
