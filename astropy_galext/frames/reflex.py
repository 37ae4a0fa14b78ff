"""Remove the Sun's motion from observed velocities."""

from typing import Any

import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame, SkyCoord, frame_transform_graph
from astropy.utils.masked import Masked

from ..engine.recipes import SPHERICAL
from ..kinematics.affine import AffineMap, Array
from ..kinematics.geometry import Direction, Star, boost
from ..kinematics.trig import sincos
from .components import (
    Components,
    gather_samples,
    has_samples,
    spread_samples,
    velocity_of,
)
from .defaults import UnknownSetError, is_galactocentric
from .galactocentric import GaiaGalactocentric
from .maps import affine_map, as_frame


def frame_or_set(frame: Any) -> BaseCoordinateFrame:
    """Return the frame that a user means, or that of a set's name, or our default."""
    is_name = isinstance(frame, str) and ":" not in frame  # not galstreams:NAME
    if is_name and frame_transform_graph.lookup_name(frame.lower()) is None:
        try:
            return GaiaGalactocentric.from_parameter_set(frame)
        except UnknownSetError as unknown:
            frames = ", ".join(sorted(frame_transform_graph.get_names()))
            raise UnknownSetError(
                f"Unknown frame {frame!r}. The known frames are: {frames}.\n{unknown}"
            ) from None
    return as_frame(GaiaGalactocentric if frame is None else frame)


def solar_frame(frame: Any) -> BaseCoordinateFrame:
    """Return the Galactocentric frame that a user means."""
    frame = frame_or_set(frame)
    if not is_galactocentric(frame):
        raise TypeError(
            "The Sun's motion comes from a GaiaGalactocentric or Galactocentric frame, "
            f"got {type(frame).__name__}."
        )
    return frame


def moving_frame(frame: Any) -> BaseCoordinateFrame:
    """Return the frame that a user means, which has to move relative to the Sun."""
    frame = frame_or_set(frame)
    # A simulation's observer may be at rest in a Galactocentric frame.
    if is_galactocentric(frame):
        return frame
    affine = affine_map(frame)
    if affine is None or not affine.velocity.any():
        raise TypeError(
            "The Sun's motion comes from a frame that moves relative to it, such as "
            f"GaiaGalactocentric, UVWLSR or LSRK, got {type(frame).__name__}."
        )
    return frame


def solar_velocity(
    target: BaseCoordinateFrame, affine: AffineMap, solar: AffineMap
) -> Array:
    """Return the Sun's velocity along the axes of a heliocentric frame.

    ``affine`` is that frame's map, and ``solar`` that of one in which the Sun moves.
    """
    if affine.offset.any() or affine.velocity.any():
        raise ValueError(
            f"{type(target).__name__} is not at rest at the solar system's barycentre, "
            "so a reflex correction would count the Sun's motion twice. It applies to "
            "frames such as 'icrs', 'galactic' and the streams."
        )
    return solar.velocity_along(affine.matrix)


def _corrected(
    data: coord.BaseRepresentation, velocity: Array
) -> coord.BaseRepresentation:
    if has_samples(data):
        spread = _corrected(spread_samples(data), velocity).differentials["s"]
        return data.without_differentials().with_differentials(gather_samples(spread))
    given = Components.of(data)
    if given is None or "x" in given.arrays:
        data = data.represent_as(
            coord.SphericalRepresentation, coord.SphericalCosLatDifferential
        )
        given = Components.of(data)
    if given is None:
        raise ValueError(
            f"The velocities cannot be read as proper motions or km/s: {data!r}."
        )
    values = given.filled()
    if not {"distance", "rv"} & values.keys():
        raise ValueError(
            "Correcting proper motions needs a distance, and these coordinates have "
            "neither that nor a radial velocity to correct."
        )
    direction = Direction(*sincos(values["lon"]), *sincos(values["lat"]))
    star = Star(direction, *(values.get(name, np.nan) for name in SPHERICAL[2:]))
    with np.errstate(invalid="ignore"):  # gaps are meant to become NaN
        moved = dict(zip(SPHERICAL[3:], boost(star, tuple(velocity))[2:], strict=True))
    motion = {name: np.asarray(moved[name]) for name in moved.keys() & values.keys()}
    if given.masks:
        motion = {name: Masked(v, mask=np.isnan(v)) for name, v in motion.items()}
    return data.without_differentials().copy().with_differentials(velocity_of(motion))


def reflex_correct(coords: Any, frame: Any = None) -> Any:
    """Remove the Sun's motion from proper motions and radial velocities.

    The result is what an observer at the Sun's place, but at rest in the Galaxy,
    would measure; its radial velocity is v_gsr. Each component is corrected if the
    data allow. The radial velocity needs nothing else. Proper motions need a
    distance, and are NaN without one.

    Parameters
    ----------
    coords : `~astropy.coordinates.SkyCoord` or frame
        Coordinates with velocities, in a frame that is a rotation of ICRS.
    frame : frame, frame class or str, optional
        The frame in which the observer is at rest: any that moves relative to the Sun,
        such as ``UVWLSR``, or a parameter set's name; by default
        ``GaiaGalactocentric()``.

    Returns
    -------
    `~astropy.coordinates.SkyCoord` or frame
        The same kind of object as ``coords``, in the same frame.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import SkyCoord
    >>> import astropy_galext as gx
    >>> v = -200 * u.km / u.s
    >>> star = SkyCoord(90 * u.deg, 0 * u.deg, radial_velocity=v, frame="galactic")
    >>> print(f"{gx.reflex_correct(star).radial_velocity:.2f}")
    32.24 km / s
    """
    source = coords.frame if isinstance(coords, SkyCoord) else coords
    if not isinstance(source, BaseCoordinateFrame) or not source.has_data:
        raise TypeError(
            f"coords must be a SkyCoord or a frame with data, got {coords!r}."
        )
    if "s" not in source.data.differentials:
        raise ValueError(
            "coords has no proper motions and no radial velocity to correct."
        )
    affine, solar = affine_map(as_frame(source)), affine_map(moving_frame(frame))
    if affine is None or solar is None:
        raise ValueError(
            f"{type(source).__name__} is not a rotation of ICRS. Transform the "
            "coordinates to ICRS, and correct them there."
        )
    result = source.realize_frame(
        _corrected(source.data, solar_velocity(source, affine, solar)),
        representation_type=source.representation_type,
        differential_type=source.differential_type,
    )
    if source is coords:
        return result
    # As keywords, further attributes would make SkyCoord fill absent motions with zero.
    result = SkyCoord(result, copy=False)
    others = frame_transform_graph.frame_attributes.keys() - source.frame_attributes
    for name in others:
        if (value := getattr(coords, name)) is not None:
            setattr(result, name, value)
    return result
