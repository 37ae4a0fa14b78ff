"""The Galactocentric frame in Gaia's convention."""

import copy
from functools import cached_property
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy import coordinates as coord

from ..engine.driver import evaluate
from ..engine.recipes import parameters
from ..kinematics.affine import IDENTITY, AffineMap, Array
from ..kinematics.derived import GROUPS
from .cartesian import ICRS_TO_GALACTIC, CartesianFrame, join
from .components import Components, gather_samples, has_samples, spread_samples
from .defaults import active_set, look_up, parameters_of
from .solar import (
    PLACES,
    UNITS,
    ParameterSet,
    check_geometry,
    to_attribute,
    to_numbers,
    without_standard_axes,
)
from .units import KM_S
from .units import UNITS as RESULT_UNITS


def galactocentric_map(distance: Any, height: Any, velocity: Array) -> AffineMap:
    """Return the map from ICRS, for R0 and z_sun in one unit and v_sun as (..., 3)."""
    sin = np.asarray(height / distance)
    cos = np.sqrt(1 - sin * sin)
    tilt = np.zeros((*sin.shape, 3, 3))
    tilt[..., 0, 0], tilt[..., 0, 2] = cos, sin
    tilt[..., 1, 1] = 1
    tilt[..., 2, 0], tilt[..., 2, 2] = -sin, cos
    sun = np.zeros((*sin.shape, 3))
    sun[..., 0], sun[..., 2] = -distance * cos, height
    return AffineMap(tilt @ ICRS_TO_GALACTIC, sun, velocity)


def _descriptor(name: str) -> coord.Attribute:
    # The graph keeps one descriptor for each name, picked anew in each process, so
    # ours must behave exactly as the built-in frame's.
    return copy.copy(coord.Galactocentric.frame_attributes[name])


def _attribute(name: str, doc: str) -> property:
    groups = ("cylindrical", "spherical", "angular_momentum", "speed")
    group = next(group for group in groups if name in GROUPS[group].units)
    return property(lambda frame: frame._derived(group, name), doc=doc)


class GaiaGalactocentric(CartesianFrame):
    """Galactocentric coordinates with the Galactic axes of Hipparcos and Gaia.

    The components are ``x``, ``y``, ``z`` and, in km/s, ``v_x``, ``v_y``, ``v_z``.
    The frame is right-handed. The centre is the origin, and the Sun is at negative
    x and at height ``z_sun``. y points along the Sun's rotation and z to the north
    Galactic pole. Hence the Sun is at ``phi`` = 180 deg, and disc stars have ``v_phi``
    near -230 km/s.

    Source: the axes are those of ERFA's ``icrs2g``, and `frame_attribute_references`
    cites the Sun's place and velocity.

    Parameters
    ----------
    *args, **kwargs
        The data, as for any astropy frame: a representation, or ``x``, ``y``, ``z``
        and optionally ``v_x``, ``v_y``, ``v_z``.
    galcen_distance : `~astropy.units.Quantity` ['length'], optional
        The full distance from the Sun to the centre, R0.
    z_sun : `~astropy.units.Quantity` ['length'], optional
        The Sun's height above the midplane, positive to the north.
    galcen_v_sun : `~astropy.units.Quantity` ['speed'], optional
        The Sun's velocity along this frame's x, y and z, rotation included.
    galcen_coord, roll : optional
        Accepted at astropy's standard values, where they change nothing, so that its
        parameters can be passed on. Other values are refused, as the axes are fixed.

    See Also
    --------
    gaia_frame_defaults : Supplies the attributes that are not given.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import SkyCoord
    >>> import astropy_galext as gx
    >>> star = SkyCoord(ra=30 * u.deg, dec=10 * u.deg, distance=2 * u.kpc)
    >>> print(f"{star.transform_to(gx.GaiaGalactocentric()).r:.3f}")
    9.327 kpc
    """

    galcen_distance = _descriptor("galcen_distance")
    z_sun = _descriptor("z_sun")
    galcen_v_sun = _descriptor("galcen_v_sun")

    _solar_source: ParameterSet | None = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # With defaults on the descriptors instead, a SkyCoord that has been through
        # astropy's Galactocentric frame would impose that frame's values on this one.
        self._initialise(active_set(), args, kwargs)

    def _initialise(
        self, source: ParameterSet, args: Any, kwargs: dict[str, Any]
    ) -> None:
        kwargs = without_standard_axes(self._with_origins_attributes(kwargs))
        given = {name: kwargs.pop(name, None) for name in UNITS}
        sampled = [name for name, value in given.items() if has_samples(value)]
        given |= {name: spread_samples(given[name]) for name in sampled}
        numbers = {n: to_numbers(n, v) for n, v in given.items() if v is not None}
        self._solar_source = source.without(list(numbers)) if len(numbers) < 3 else None
        numbers = {name: source.values[at] for name, at in PLACES.items()} | numbers
        if not sampled:  # else the transformation checks each sample
            check_geometry(numbers["galcen_distance"], numbers["z_sun"])
        attributes = {n: to_attribute(n, value) for n, value in numbers.items()}
        attributes |= {name: gather_samples(attributes[name]) for name in sampled}
        super().__init__(*args, **kwargs, **attributes)

    @classmethod
    def from_parameter_set(cls, name: str, *args: Any, **kwargs: Any) -> Self:
        """Return the frame with a named set of solar parameters.

        Parameters
        ----------
        name : str
            One of ``gaia_frame_defaults.names``.
        *args, **kwargs
            Data, or attributes that override the set's.

        Returns
        -------
        `GaiaGalactocentric`
        """
        frame = cls.__new__(cls)
        frame._initialise(look_up(name), args, kwargs)
        return frame

    @cached_property
    def frame_attribute_references(self) -> dict[str, Any]:
        """The source of each attribute that comes from a named set."""
        values = [getattr(self, name) for name in UNITS]
        has_many = any(value.shape or has_samples(value) for value in values)
        source = self._solar_source if has_many else parameters_of(self)
        return {} if source is None else copy.deepcopy(source.references)

    def _from_icrs(self) -> AffineMap:
        distance, height, velocity = (to_numbers(n, getattr(self, n)) for n in UNITS)
        velocity = velocity.transpose(*range(1, velocity.ndim), 0)
        return galactocentric_map(distance, height / 1000, velocity)

    def _derived(self, group: str, name: str) -> u.Quantity:
        """Return one of a group's results, with a length in the data's own unit."""
        if name in self.representation_component_names:
            return self.__getattr__(name)
        # A SkyCoord reads each attribute twice.
        if name not in self.cache["derived"]:
            self.cache["derived"][name] = self._compute(group, name)
        return self.cache["derived"][name]

    def _compute(self, group: str, name: str) -> u.Quantity:
        unit = RESULT_UNITS[name]
        moves = unit not in (u.kpc, u.deg)
        if moves and "s" not in self.data.differentials:
            raise ValueError(
                f"{name} needs a velocity, and these coordinates have none."
            )
        given = Components.of(self.data)
        if given is not None and "x" in given.arrays and not given.masks:
            length, numbers = given.unit, parameters(IDENTITY)
            values = evaluate(given.arrays, "unmoved", numbers, add=(group,), only=name)
        else:
            data, length = self.cartesian, self.cartesian.x.unit
            six = [getattr(data, axis).to_value(length) for axis in "xyz"]
            six += [
                getattr(self.velocity, d).to_value(KM_S) if moves else 0.0
                for d in ("d_x", "d_y", "d_z")
            ]
            with np.errstate(invalid="ignore"):  # what is undefined becomes NaN
                results = GROUPS[group].formula(*six)
            values = dict(zip(GROUPS[group].units, results, strict=True))
        if unit == u.deg:
            return coord.Angle(values[name] << unit, copy=False)
        if unit == u.kpc:
            return values[name] << length
        return values[name] << (KM_S if unit == KM_S else length * KM_S) << unit

    @property
    def r(self) -> u.Quantity:
        """The distance from the z axis, hypot(x, y).

        With ``representation_type="physicsspherical"`` it is astropy's spherical
        radius, as in any frame.
        """
        return self._derived("cylindrical", "r")

    phi = _attribute("phi", "The azimuth atan2(y, x), within ±180 deg.")
    v_r = _attribute("v_r", "The velocity away from the z axis, in km/s.")
    v_phi = _attribute(
        "v_phi",
        "The velocity towards greater `phi`, in km/s. It is negative for the disc.",
    )
    r_sph = _attribute("r_sph", "The distance from the centre.")
    theta = _attribute("theta", "The angle from +z, from 0 to 180 deg.")
    v_r_sph = _attribute("v_r_sph", "The velocity outwards, in km/s.")
    v_theta = _attribute("v_theta", "The velocity southwards, in km/s.")
    L_x = _attribute("L_x", "y v_z - z v_y, in kpc km/s.")
    L_y = _attribute("L_y", "z v_x - x v_z, in kpc km/s.")
    L_z = _attribute("L_z", "x v_y - y v_x, in kpc km/s. It is negative for the disc.")
    L_perp = _attribute("L_perp", "hypot(L_x, L_y), in kpc km/s.")
    v_tot = _attribute("v_tot", "The whole speed, in km/s.")
    v_tan = _attribute("v_tan", "The speed across the line from the centre, in km/s.")


join(GaiaGalactocentric)
