"""Space motions about the Sun, on the Galactic axes of Hipparcos and Gaia."""

import copy
from typing import Any, Self

import numpy as np
from astropy import coordinates as coord

from ..kinematics.affine import AffineMap, Array
from .cartesian import ICRS_TO_GALACTIC, CartesianFrame, join
from .components import gather_samples, has_samples, spread_samples
from .defaults import look_up
from .solar import ParameterSet, to_numbers
from .solar_sets import PECULIAR_MOTIONS
from .units import KM_S

_NAMES = {
    coord.CartesianRepresentation: [
        coord.RepresentationMapping(axis, axis.upper()) for axis in "xyz"
    ],
    coord.CartesianDifferential: [
        coord.RepresentationMapping(f"d_{axis}", name, KM_S)
        for axis, name in zip("xyz", "UVW", strict=True)
    ],
}
_BUILT_IN = coord.LSR.frame_attributes["v_bary"]


class UVW(CartesianFrame):
    """Heliocentric Galactic positions ``X, Y, Z`` and velocities ``U, V, W``.

    The frame is right-handed: X and U point to the Galactic centre, Y and V along the
    Galaxy's rotation, and Z and W to the north Galactic pole. Velocities are relative
    to the Sun, in km/s. IDL's ``gal_uvw`` has U the other way.

    Source: the axes are those of Hipparcos and Gaia, as in ERFA's ``icrs2g``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import SkyCoord
    >>> import astropy_galext
    >>> star = SkyCoord(l=90 * u.deg, b=0 * u.deg, distance=50 * u.pc, frame="galactic")
    >>> print(f"{star.uvw.Y:.1f}")
    50.0 pc
    """

    frame_specific_representation_info = _NAMES

    def _from_icrs(self) -> AffineMap:
        return AffineMap.rotation(ICRS_TO_GALACTIC)


class UVWLSR(CartesianFrame):
    """As `UVW`, with velocities relative to the local standard of rest (LSR).

    The components are ``X``, ``Y``, ``Z`` from the Sun and, in km/s, ``U``, ``V``,
    ``W``. U points to the Galactic centre, V along the rotation and W to the north.

    Source: the default motion is that of Schönrich et al. (2010),
    https://ui.adsabs.harvard.edu/abs/2010MNRAS.403.1829S

    Parameters
    ----------
    *args, **kwargs
        The data, as for any astropy frame.
    v_bary : `~astropy.units.Quantity` ['speed'], optional
        The Sun's peculiar motion (U, V, W), which is added to heliocentric velocities.
        By default it is that of the set ``SBD2010``, (11.1, 12.24, 7.25) km/s.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astropy_galext as gx
    >>> place, rest = [0, 0, 0] * u.pc, [0, 0, 0] * u.km / u.s
    >>> print(gx.UVW(*place, *rest).transform_to(gx.UVWLSR()).V)
    12.24 km / s
    """

    frame_specific_representation_info = _NAMES

    # The graph keeps one descriptor for each name, so ours must be as astropy's LSR's.
    v_bary = copy.copy(_BUILT_IN)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # Left to the descriptor, the default would yield to that of an earlier frame.
        kwargs = self._with_origins_attributes(kwargs)
        given = kwargs.pop("v_bary", None)
        given = PECULIAR_MOTIONS["SBD2010"] * KM_S if given is None else given
        plain = spread_samples(given) if has_samples(given) else given
        motion = type(_BUILT_IN.default)(_numbers(plain), unit=KM_S)
        motion = motion if plain is given else gather_samples(motion)
        super().__init__(*args, v_bary=motion, **kwargs)

    @classmethod
    def from_parameter_set(cls, name: str, *args: Any, **kwargs: Any) -> Self:
        """Return the frame with the peculiar motion of a named set.

        Parameters
        ----------
        name : {"SBD2010", "DB1998"}
            The other sets give the Sun's whole velocity, and no peculiar motion.
        *args, **kwargs
            Data, or a ``v_bary`` that overrides the set's.

        Returns
        -------
        `UVWLSR`
        """
        if look_up(name).name not in PECULIAR_MOTIONS:
            raise ValueError(
                f"The set {name!r} states no peculiar motion of the Sun, as UVWLSR "
                f"needs. Choose {' or '.join(PECULIAR_MOTIONS)}."
            )
        return cls(*args, **{"v_bary": PECULIAR_MOTIONS[name] * KM_S} | kwargs)

    @property
    def frame_attribute_references(self) -> dict[str, Any]:
        """The source of ``v_bary``, if it is that of a named set."""
        source = None if has_samples(self.v_bary) else peculiar_set(self)
        return {} if source is None else {"v_bary": source.references["galcen_v_sun"]}

    def _from_icrs(self) -> AffineMap:
        velocity = np.moveaxis(_numbers(self.v_bary), 0, -1)
        return AffineMap(ICRS_TO_GALACTIC, np.zeros(3), velocity)


def _numbers(motion: Any) -> Array:
    return to_numbers("galcen_v_sun", motion, "v_bary")


def peculiar_set(frame: UVWLSR) -> ParameterSet | None:
    """Return the named set whose peculiar motion a frame has."""
    for name, motion in PECULIAR_MOTIONS.items():
        if np.array_equal(_numbers(frame.v_bary), motion):
            return look_up(name)
    return None


join(UVW)
join(UVWLSR)
