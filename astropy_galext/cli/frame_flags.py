"""The frames that the command's flags describe."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import astropy.units as u
from astropy.coordinates import (
    BaseCoordinateFrame,
    SkyCoord,
    galactocentric_frame_defaults,
)

from ..catalog.input_frame import InputFrame
from ..frames.defaults import is_galactocentric
from ..frames.galactocentric import GaiaGalactocentric
from ..frames.great_circle import GreatCircle
from ..frames.maps import as_frame
from ..frames.solar import UNITS
from ..frames.solar_sets import DEFAULT, PECULIAR_MOTIONS
from ..frames.uvw import UVWLSR


@dataclass(frozen=True)
class Frames:
    """The frames of one command. `None` stands for one that no flag asks for."""

    target: BaseCoordinateFrame | None
    #: The frame whose solar motion is removed.
    reflex: GaiaGalactocentric | None
    #: A mere name lets a table declare its own parameters for that frame.
    input_frame: str | BaseCoordinateFrame | InputFrame | None


@dataclass(frozen=True)
class _Sun:
    """The solar options: the name of a set, and the values that override it."""

    set_name: str | None
    values: Mapping[str, u.Quantity]

    @classmethod
    def of(cls, arguments: Namespace) -> Self:
        flags = {name: getattr(arguments, name) for name in UNITS}
        given = {name: value for name, value in flags.items() if value is not None}
        return cls(arguments.parameters, given)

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


@dataclass(frozen=True)
class _Route:
    """The frames that the flags name, before any solar option applies."""

    source: BaseCoordinateFrame | None
    target: BaseCoordinateFrame
    has_reflex: bool

    @property
    def needs_whole_sun(self) -> bool:
        """Whether a step needs the Sun's place and velocity in the Galaxy."""
        ends = (self.source, self.target)
        return self.has_reflex or any(map(is_galactocentric, ends))


def resolve_frames(
    arguments: Namespace, input_name: str | None = None, has_reflex: bool = False
) -> Frames:
    """Return the frames of a command. Only ``transform`` has the last two flags."""
    sun = _Sun.of(arguments)
    # Built in any case, so that a wrong set or unit is the first thing to be named.
    solar_frame = sun.gaia_frame()
    named = _named_target(arguments)
    route = _Route(
        target=GaiaGalactocentric() if named is None else named,
        source=None if input_name is None else as_frame(input_name),
        has_reflex=has_reflex,
    )
    target = _target(route, sun)
    input_frame = _input_frame(input_name, route, sun)
    _require_effect(route, sun)
    # Without a flag, "plot" goes by the frame that the result records.
    is_asked_for = named is not None or sun.is_given
    return Frames(
        target=target if is_asked_for else None,
        reflex=solar_frame if has_reflex else None,
        input_frame=input_frame,
    )


def _named_target(arguments: Namespace) -> BaseCoordinateFrame | None:
    """Return the frame of ``--frame``, or the great circle of its own flags."""
    name = arguments.frame
    has_points = arguments.pole or arguments.origin or arguments.endpoints
    if has_points or (name or "").lower() == GreatCircle.name:
        return _great_circle(arguments)
    return None if name is None else as_frame(name)


def _great_circle(arguments: Namespace) -> GreatCircle:
    name, ends = arguments.frame, arguments.endpoints
    axes = [arguments.pole, arguments.origin]
    if name and name.lower() != GreatCircle.name:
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
    """Return the input's frame, or its name if no solar option describes it."""
    if is_galactocentric(route.source):
        return _galactocentric_input(name, route, sun)
    if sun.set_name is None or not isinstance(route.source, UVWLSR):
        return name
    if route.needs_whole_sun or isinstance(route.target, UVWLSR):
        return name
    return UVWLSR.from_parameter_set(sun.set_name)


def _galactocentric_input(
    name: str | None, route: _Route, sun: _Sun
) -> str | BaseCoordinateFrame | InputFrame | None:
    if not is_galactocentric(route.target):
        return sun.applied_to(route.source) if sun.is_given else name
    # The options describe the target, and astropy's default Sun is not ours.
    if sun.is_given or type(route.source) is not type(route.target):
        return replace(InputFrame.of(name), needs_declaration=True)
    return name


def _require_effect(route: _Route, sun: _Sun) -> None:
    """Refuse solar options that describe none of the frames."""
    if not sun.is_given or route.needs_whole_sun:
        return
    has_uvwlsr = isinstance(route.source, UVWLSR) or isinstance(route.target, UVWLSR)
    if has_uvwlsr and not sun.values:
        return
    raise ValueError(
        f"These solar options have no effect on {type(route.target).__name__}. They "
        "apply to Galactocentric frames, as the target or as --input-frame, and "
        "with --reflex. --parameters also applies to uvwlsr."
    )
