"""The frames that the command's flags describe."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u
from astropy.coordinates import (
    LSR,
    BaseCoordinateFrame,
    GalacticLSR,
    Galactocentric,
    SkyCoord,
    galactocentric_frame_defaults,
)

from ..catalog.input_frame import InputFrame
from ..frames.defaults import gaia_frame_defaults, is_galactocentric
from ..frames.galactocentric import GaiaGalactocentric
from ..frames.great_circle import GreatCircle
from ..frames.maps import as_frame
from ..frames.reflex import frame_or_set
from ..frames.solar import UNITS
from ..frames.solar_sets import DEFAULT, PECULIAR_MOTIONS
from ..frames.uvw import UVWLSR

# The Sun's peculiar motion in UVWLSR, in astropy's LSR frames and in our default set.
_USUAL_MOTION = "SBD2010"
# LSRK and LSRD are not among them: their velocities are conventions, and no Sun's.
_LSR_FRAMES = (UVWLSR, LSR, GalacticLSR)


@dataclass(frozen=True)
class _Sun:
    """The solar options: the name of a set, and the values that override it."""

    set_name: str | None
    values: Mapping[str, u.Quantity]

    @property
    def is_given(self) -> bool:
        return self.set_name is not None or bool(self.values)

    def gaia_frame(self) -> GaiaGalactocentric:
        name = self.set_name or DEFAULT
        return GaiaGalactocentric.from_parameter_set(name, **self.values)

    def applied_to(self, frame: BaseCoordinateFrame) -> BaseCoordinateFrame:
        """Return a Galactocentric frame of the same class, with this Sun."""
        if isinstance(frame, GaiaGalactocentric):
            return self.gaia_frame()
        # "--frame galactocentric --z-sun 0pc" keeps astropy's other defaults.
        with galactocentric_frame_defaults.set(self.set_name):
            return type(frame)(**self.values)

    def describes(self, name: str | None) -> bool:
        """Whether these options apply to a standard of rest, as to no set's name."""
        name = (name or "").lower()
        if name == UVWLSR.name:
            return self.set_name in PECULIAR_MOTIONS and not self.values
        return self.is_given and name in (GaiaGalactocentric.name, Galactocentric.name)

    def standard_of_rest(self, name: str | None) -> BaseCoordinateFrame | None:
        """Return the frame that a frame's or a parameter set's name stands for."""
        if name is None:
            return None
        frame = frame_or_set(name)
        if not isinstance(frame, UVWLSR):
            return self.applied_to(frame) if self.describes(name) else frame
        if self.set_name in PECULIAR_MOTIONS:
            return UVWLSR.from_parameter_set(self.set_name)
        return frame


@dataclass(frozen=True)
class _Route:
    """The frames that the flags name, before any solar option applies."""

    source: BaseCoordinateFrame | None
    target: BaseCoordinateFrame
    has_reflex: bool

    @property
    def ends(self) -> tuple[BaseCoordinateFrame | None, BaseCoordinateFrame]:
        return self.source, self.target

    @property
    def needs_whole_sun(self) -> bool:
        """Whether a step needs the Sun's place and velocity in the Galaxy."""
        return self.has_reflex or any(map(is_galactocentric, self.ends))


def resolve_frames(arguments: Namespace) -> tuple[dict[str, Any], str | None]:
    """Return a command's frames as arguments of `transform_table`, and any warning.

    That warning is for frames that do not share one Sun.
    """
    flags = {name: getattr(arguments, name) for name in UNITS}
    sun = _Sun(_set_name(arguments), {n: v for n, v in flags.items() if v is not None})
    # Only "transform" has these flags.
    input_name = getattr(arguments, "input_frame", None)
    reflex_name = getattr(arguments, "reflex_frame", None)
    velocity_name = getattr(arguments, "radial_velocity_frame", None)
    has_reflex = getattr(arguments, "reflex", False) and reflex_name is None
    # Built in any case, so that a wrong set or unit is the first thing to be named.
    solar_frame = sun.gaia_frame()
    named = _named_target(arguments)
    source = None if input_name is None else as_frame(input_name)
    route = _Route(source, GaiaGalactocentric() if named is None else named, has_reflex)
    target = _target(route, sun)
    input_frame = _input_frame(input_name, route, sun)
    is_for_uvwlsr = not sun.values and any(isinstance(f, UVWLSR) for f in route.ends)
    is_for_rest = sun.describes(reflex_name) or sun.describes(velocity_name)
    if sun.is_given and not (route.needs_whole_sun or is_for_uvwlsr or is_for_rest):
        raise ValueError(
            f"These solar options have no effect on {type(route.target).__name__}. "
            "They apply to Galactocentric frames, as the target or as --input-frame, "
            "and with --reflex. --parameters also applies to uvwlsr."
        )
    # Without a flag, "plot" goes by the frame that the result records.
    is_asked_for = named is not None or sun.is_given
    reflex = solar_frame if has_reflex else sun.standard_of_rest(reflex_name)
    frames = {
        "frame": target if is_asked_for else None,
        "reflex": False if reflex is None else reflex,
        "radial_velocity_frame": sun.standard_of_rest(velocity_name),
        "input_frame": input_frame,
    }
    return frames, _second_peculiar_motion(route, sun) or _second_reflex_sun(route, sun)


def _set_name(arguments: Namespace) -> str | None:
    """Return the set of ``--parameters``, or the one that ``--frame`` names."""
    name: str | None = arguments.parameters
    if arguments.frame not in gaia_frame_defaults.names:
        return name
    if name not in (None, arguments.frame):
        raise ValueError("--frame and --parameters name different Suns. Give one.")
    return str(arguments.frame)


def _named_target(arguments: Namespace) -> BaseCoordinateFrame | None:
    """Return the frame of ``--frame``, or the great circle of its own flags."""
    name, ends = arguments.frame, arguments.endpoints
    axes = [arguments.pole, arguments.origin]
    names_circle = (name or "").lower() == GreatCircle.name
    if not (names_circle or ends or any(axes)):
        return None if name is None else frame_or_set(name)
    if name and not names_circle:
        raise ValueError(
            f"--pole, --origin and --endpoints are for a great circle, not {name}."
        )
    if ends and not any(axes):
        return GreatCircle.from_endpoints(*(SkyCoord(*end, unit="deg") for end in ends))
    if all(axes) and not ends:
        return GreatCircle.from_pole(*(SkyCoord(*axis, unit="deg") for axis in axes))
    raise ValueError("A great circle needs either --pole and --origin, or --endpoints.")


def _target(route: _Route, sun: _Sun) -> BaseCoordinateFrame:
    """Return the target, with the solar options that describe it."""
    if sun.is_given and is_galactocentric(route.target):
        return sun.applied_to(route.target)
    if sun.set_name is None or not isinstance(route.target, UVWLSR):
        return route.target
    # GRAVITY2021 states no peculiar motion, but may describe a Galactocentric input.
    if route.needs_whole_sun and sun.set_name not in PECULIAR_MOTIONS:
        return route.target
    return UVWLSR.from_parameter_set(sun.set_name)


def _input_frame(
    name: str | None, route: _Route, sun: _Sun
) -> str | BaseCoordinateFrame | InputFrame | None:
    """Return the input's frame, or its name if no solar option describes it.

    A mere name lets a table declare its own parameters for that frame.
    """
    if is_galactocentric(route.source):
        if not is_galactocentric(route.target):
            return sun.applied_to(route.source) if sun.is_given else name
        # The options describe the target, and astropy's default Sun is not ours.
        if sun.is_given or type(route.source) is not type(route.target):
            return replace(InputFrame.of(name), needs_declaration=True)
        return name
    if sun.set_name is None or not isinstance(route.source, UVWLSR):
        return name
    if not route.needs_whole_sun and not isinstance(route.target, UVWLSR):
        return UVWLSR.from_parameter_set(sun.set_name)  # the set is for the input alone
    if sun.set_name not in PECULIAR_MOTIONS:
        return name
    # As by the name alone, a result of ours in UVWLSR is read with its own Sun.
    described = InputFrame.of(UVWLSR.from_parameter_set(sun.set_name))
    return replace(InputFrame.of(name), numbers=described.numbers)


def _has_astropys_sun(frame: BaseCoordinateFrame | None) -> bool:
    return is_galactocentric(frame) and not isinstance(frame, GaiaGalactocentric)


def _second_peculiar_motion(route: _Route, sun: _Sun) -> str | None:
    """Return the warning for an LSR frame that the command's Sun does not describe."""
    ends = (
        ("--input-frame", route.source, ", unless the file declares its own"),
        ("--frame", route.target, ""),
    )
    # What gives the Sun's velocity, and the peculiar motion that it states, if any.
    origin = sun.set_name or DEFAULT
    stated: str | None = _USUAL_MOTION if origin == DEFAULT else origin
    if "galcen_v_sun" in sun.values:  # a whole velocity, with the Galaxy's rotation
        origin, stated = "--galcen-v-sun", None
    elif sun.set_name is None and any(map(_has_astropys_sun, route.ends)):
        origin, stated = "astropy's default for galactocentric", None
    for flag, frame, proviso in ends:
        assumed = _USUAL_MOTION
        if isinstance(frame, UVWLSR) and sun.set_name in PECULIAR_MOTIONS:
            assumed = sun.set_name
        if isinstance(frame, _LSR_FRAMES) and assumed != stated:
            return (
                f"{flag} {frame.name} assumes the Sun's peculiar motion of {assumed}, "
                f"{PECULIAR_MOTIONS[assumed]} km/s{proviso}. The rest of the command "
                f"takes the Sun's velocity from {origin}."
            )
    return None


def _second_reflex_sun(route: _Route, sun: _Sun) -> str | None:
    """Return the warning for astropy's default Sun in the input and ours in reflex."""
    sets_velocity = sun.set_name is not None or "galcen_v_sun" in sun.values
    if sets_velocity or not (route.has_reflex and _has_astropys_sun(route.source)):
        return None
    return (
        "--input-frame galactocentric assumes astropy's default velocity of the Sun, "
        f"unless the file declares its own, but --reflex removes that of {DEFAULT}. "
        "Give --parameters to use one Sun for both."
    )
