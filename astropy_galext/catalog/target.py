"""Reduce the frame that a table is taken to, and its options, to plain numbers."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import BaseCoordinateFrame

from ..engine.recipes import Key, Recipe, parameters, spherical_system
from ..frames.defaults import sets_with_errors
from ..frames.maps import affine_map, component_names, start_of_longitudes
from ..frames.reflex import frame_or_set, moving_frame, solar_velocity
from ..frames.solar import ParameterSet
from ..frames.units import KM_S, UNITS
from ..frames.uvw import UVWLSR
from ..kinematics.affine import AffineMap, Array
from ..kinematics.derived import GROUPS
from ..notices import either, option
from .input_frame import InputFrame
from .options import Options
from .prefix import check_prefix
from .provenance import describe_frame, solar_set

_MIRROR = AffineMap.rotation(np.diag([-1.0, 1.0, 1.0]))


@dataclass(frozen=True)
class Target:
    """All that is needed of a frame, even in a process that does not know it."""

    affine: AffineMap
    #: The frame's name for each of the kernels'.
    names: dict[str, str]
    meta: dict[str, Any]
    lon_start: float
    #: The groups of further results.
    add: tuple[str, ...]
    #: The change of `AffineMap.flat` for one sigma of each independent solar error.
    modes: list[Array]
    #: Whether the user named no frame.
    is_default: bool = False

    @property
    def gaia_angles(self) -> bool:
        """Whether the angles' errors are as Gaia's, to give ra_error one meaning."""
        return self.names.get("lon") == "ra"

    def fitted(
        self, source: InputFrame, inputs: frozenset[Key]
    ) -> tuple[Recipe, Array]:
        """Return the recipe and the numbers that take these inputs to this frame."""
        step, modes = self.affine, self.modes
        if not source.is_icrs:
            back = source.affine.inverse()
            step = back.then(step).cleaned()
            modes = [back.then(AffineMap.from_flat(mode)).flat() for mode in modes]
        system = "cartesian" if "x" in self.names else spherical_system(step, inputs)
        # A Sun at rest in the Galaxy gives no offset, but its errors still count.
        if system == "sky" and "REFLEX" in self.meta and (modes or source.is_icrs):
            system = "moving sky"
        lacks_cosine = ("lon", "error") in inputs and not source.is_equatorial
        recipe = Recipe(
            inputs, system, self.add, False, len(modes), self.gaia_angles, lacks_cosine
        )
        return recipe, parameters(step, lon_start=self.lon_start, modes=modes)

    def column(self, key: Key) -> str:
        """Return the name of a result's column."""
        names = self.names
        if "lon" in names:
            names = names | {"v_lon": f"v_{names['lon']}", "v_lat": f"v_{names['lat']}"}
        return "_".join(names.get(part, part) for part in key)

    def unit(self, key: Key) -> u.UnitBase | None:
        """Return the unit of a result's column."""
        if self.gaia_angles and key in {("lon", "error"), ("lat", "error")}:
            return u.mas
        return None if key[-1] == "corr" else UNITS.get(key[0])


def require_affine(frame: BaseCoordinateFrame) -> AffineMap:
    """Return a frame's map from ICRS, or say what to do without one."""
    affine = affine_map(frame)
    if affine is None:
        raise ValueError(
            f"{type(frame).__name__} is not an affine map of ICRS (a rotation and a "
            "shift), as tables need. Use to_skycoord(table).transform_to(frame) "
            "instead."
        )
    return affine


def _solar_modes(
    frame: BaseCoordinateFrame, full_map: Callable[[BaseCoordinateFrame], AffineMap]
) -> list[Array]:
    """Return the change of the map for one sigma of each independent solar error."""
    solar = solar_set(frame)
    if solar is None or not solar.errors.any():
        raise ValueError(
            f"{option('solar_errors', True)} needs UVWLSR or a Galactocentric frame, "
            f"as the target or for {option('reflex')}, whose parameters have errors, "
            f"and this {type(frame).__name__} has none. Use "
            f"{either('from_parameter_set', '--parameters')} with one of: "
            f"{', '.join(sets_with_errors())}."
        )

    def moved(change: Array) -> Array:
        attributes = ParameterSet(solar.values + change).parameters()
        if isinstance(frame, UVWLSR):
            attributes = {"v_bary": (frame._from_icrs().velocity + change[2:]) * KM_S}
        return full_map(frame.replicate_without_data(**attributes)).flat()

    step = 0.01  # the map is linear in all but the tilt, and all but linear in that
    return [(moved(step * m) - moved(-step * m)) / (2 * step) for m in solar.modes()]


def _groups(
    frame: BaseCoordinateFrame, is_cartesian: bool, options: Options
) -> tuple[str, ...]:
    """Return the groups to add, and refuse the options that do not suit the frame."""
    # Each option as the user spelt it, and whether it needs a Cartesian frame.
    needs = {
        option("add", name): GROUPS[name].is_cartesian for name in options.add or ()
    }
    if options.cylindrical:
        needs[option("cylindrical", True)] = True
    if options.handedness == "left":
        needs[option("handedness", "left")] = True
    for text, needs_cartesian in needs.items():
        if needs_cartesian != is_cartesian:
            raise _unsuited(text, frame, is_cartesian)
    asked = {*(options.add or ()), *(["cylindrical"] if options.cylindrical else [])}
    return tuple(name for name in GROUPS if name in asked)


def _unsuited(text: str, frame: BaseCoordinateFrame, is_cartesian: bool) -> ValueError:
    suited = [name for name, g in GROUPS.items() if g.is_cartesian == is_cartesian]
    if is_cartesian:
        wanted, found, remedy = "spherical frame, such as 'galactic'", "Cartesian", ""
    else:
        wanted, found = "Cartesian frame, such as 'gaiagalactocentric'", "spherical"
        remedy = ", or " + either(
            "give the frame representation_type='cartesian'", "add --cartesian"
        )
    return ValueError(
        f"{text} needs a {wanted}, but {type(frame).__name__} is {found}. There, "
        f"{option('add')} takes {', '.join(map(repr, suited))}. Leave it out{remedy}."
    )


def resolve_target(options: Options) -> Target:
    """Check the options that concern the frame."""
    frame = frame_or_set(options.frame)
    affine, names = require_affine(frame), component_names(frame)
    if options.prefix is not None:
        check_prefix(options.prefix, names.values())
    add = _groups(frame, "x" in names, options)
    reflex = options.reflex
    if isinstance(reflex, bool | np.bool_):  # a frame without data is false too
        reflex = moving_frame(None) if reflex else None
    elif reflex is not None:
        reflex = moving_frame(reflex)
    sun = frame if reflex is None else reflex

    def full_map(solar: BaseCoordinateFrame) -> AffineMap:
        result = affine if solar is frame else require_affine(solar)
        if reflex is not None:
            result = affine._replace(velocity=solar_velocity(frame, affine, result))
        return result.then(_MIRROR) if options.handedness == "left" else result

    whole = full_map(sun)
    modes = _solar_modes(sun, full_map) if options.solar_errors else []
    meta = describe_frame(frame, reflex, options)
    # These two undo a result without knowing its frame.
    meta["COORDS"] = " ".join(names.values())
    meta["AFFINE"] = json.dumps(whole.flat().tolist())
    lon_start, is_default = start_of_longitudes(frame), options.frame is None
    return Target(whole, names, meta, lon_start, add, modes, is_default)
