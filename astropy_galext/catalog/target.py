"""Reduce the frame that a table is taken to, and its options, to plain numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame

from ..engine.recipes import (
    CARTESIAN,
    SPHERICAL,
    Key,
    Recipe,
    parameters,
    spherical_system,
)
from ..frames.defaults import is_galactocentric, parameters_of, sets_with_errors
from ..frames.galactocentric import GaiaGalactocentric
from ..frames.maps import affine_map, as_frame, start_of_longitudes
from ..frames.reflex import solar_frame, solar_velocity
from ..frames.solar import ParameterSet
from ..frames.units import KM_S, MAS_YR
from ..kinematics.affine import AffineMap, Array
from ..spelling import either, option
from .options import Options
from .provenance import describe_frame, describe_map

#: The unit of each result, by the kernels' name for it.
UNITS = {
    **dict.fromkeys(("x", "y", "z", "r", "distance"), u.kpc),
    **dict.fromkeys(("v_x", "v_y", "v_z", "v_r", "v_phi", "rv"), KM_S),
    **dict.fromkeys(("lon", "lat", "phi"), u.deg),
    **dict.fromkeys(("pm_lon", "pm_lat"), MAS_YR),
}
_MIRROR = AffineMap.rotation(np.diag([-1.0, 1.0, 1.0]))


@dataclass(frozen=True)
class Target:
    """All that is needed of a frame, even in a process that does not know it."""

    recipe: Recipe
    parameters: Array
    #: The frame's name for each of the kernels'.
    names: dict[str, str]
    meta: dict[str, Any]

    def column(self, key: Key) -> str:
        """Return the name of a result's column."""
        return "_".join(self.names.get(part, part) for part in key)

    def unit(self, key: Key) -> u.UnitBase | None:
        """Return the unit of a result's column."""
        if self.recipe.gaia_angles and key in {("lon", "error"), ("lat", "error")}:
            return u.mas
        return None if key[-1] == "corr" else UNITS.get(key[0])


def require_affine(frame: BaseCoordinateFrame) -> AffineMap:
    """Return a frame's map from ICRS, or say what to do without one."""
    affine = affine_map(frame)
    if affine is None:
        raise ValueError(
            f"{type(frame).__name__} is not an affine map of ICRS, as tables need. Use "
            "to_skycoord(table).transform_to(frame) instead."
        )
    return affine


def _names(
    frame: BaseCoordinateFrame, ours: tuple[str, ...], *classes: type
) -> dict[str, str]:
    theirs = [
        name for cls in classes for name in frame.representation_info[cls]["names"]
    ]
    return dict(zip(ours, theirs, strict=True))


def spherical_names(frame: BaseCoordinateFrame) -> dict[str, str]:
    """Return a frame's name for each of the kernels' spherical components."""
    return _names(
        frame,
        SPHERICAL,
        coord.SphericalRepresentation,
        coord.SphericalCosLatDifferential,
    )


def component_names(frame: BaseCoordinateFrame) -> dict[str, str]:
    """Return a frame's names in its own representation, by the kernels' names."""
    kind = frame.representation_type
    if issubclass(kind, coord.CartesianRepresentation):
        return _names(
            frame, CARTESIAN, coord.CartesianRepresentation, coord.CartesianDifferential
        )
    if issubclass(
        kind, coord.SphericalRepresentation | coord.UnitSphericalRepresentation
    ):
        return spherical_names(frame)
    raise ValueError(
        f"Tables have Cartesian or spherical components, not a {kind.__name__}. For r, "
        f"phi, v_r and v_phi, pass a Cartesian frame and {option('cylindrical', True)}."
    )


def _solar_modes(
    frame: BaseCoordinateFrame, full_map: Callable[[BaseCoordinateFrame], AffineMap]
) -> list[Array]:
    """Return the change of the map for one sigma of each independent solar error."""
    solar = parameters_of(frame) if is_galactocentric(frame) else None
    if solar is None or not solar.errors.any():
        raise ValueError(
            f"{option('solar_errors', True)} needs a Galactocentric frame, as the "
            f"target or for {option('reflex')}, whose parameters have errors, and this "
            f"{type(frame).__name__} has none. Use "
            f"{either('from_parameter_set', '--parameters')} with one of: "
            f"{', '.join(sets_with_errors())}."
        )

    def moved(change: Array) -> Array:
        attributes = ParameterSet(solar.values + change).parameters()
        return full_map(frame.replicate_without_data(**attributes)).flat()

    step = 0.01  # the map is linear in all but the tilt, and all but linear in that
    return [(moved(step * m) - moved(-step * m)) / (2 * step) for m in solar.modes()]


def resolve_target(options: Options) -> Target:
    """Check the options that concern the frame."""
    frame = as_frame(GaiaGalactocentric if options.frame is None else options.frame)
    affine, names = require_affine(frame), component_names(frame)
    cylindrical, handedness = options.cylindrical, options.handedness
    reflex, solar_errors = options.reflex, options.solar_errors
    if "x" not in names and (cylindrical or handedness == "left"):
        asked = ("cylindrical", True) if cylindrical else ("handedness", "left")
        remedy = "give the frame representation_type='cartesian'", "add --cartesian"
        raise ValueError(
            f"{option(*asked)} needs a Cartesian frame, but {type(frame).__name__} is "
            f"spherical. Leave it out, or {either(*remedy)}."
        )
    # Not `if reflex`: a frame without data is false.
    corrected = reflex is not None and not (
        isinstance(reflex, bool | np.bool_) and not reflex
    )
    sun = (
        solar_frame(None if isinstance(reflex, bool | np.bool_) else reflex)
        if corrected
        else frame
    )

    def full_map(solar: BaseCoordinateFrame) -> AffineMap:
        result = affine if solar is frame else require_affine(solar)
        if corrected:
            result = affine._replace(velocity=solar_velocity(frame, affine, result))
        return result.then(_MIRROR) if handedness == "left" else result

    whole = full_map(sun)
    modes = _solar_modes(sun, full_map) if solar_errors else []
    system = "cartesian" if "x" in names else spherical_system(whole)
    recipe = Recipe(
        frozenset(),
        "moving sky" if corrected and system == "sky" else system,
        bool(cylindrical),
        modes=len(modes),
        gaia_angles=names.get("lon") == "ra",  # so that "ra_error" has one meaning
    )
    start = start_of_longitudes(frame)
    meta = describe_frame(frame, sun if corrected else None, handedness, solar_errors)
    meta |= describe_map(whole, names)
    return Target(recipe, parameters(whole, lon_start=start, modes=modes), names, meta)
