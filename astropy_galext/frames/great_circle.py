"""A frame for any stream that follows a great circle."""

import warnings
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import ICRS, Galactic, QuantityAttribute, frame_transform_graph

from ..kinematics.affine import AffineMap, Array
from ..kinematics.geometry import direction_of, unit_vector
from ..kinematics.trig import sincos
from ..notices import GalextWarning
from .base import LackError
from .components import has_samples
from .edges import DEFINING_PRIORITY, SHORTCUT_PRIORITY, DynamicRotation
from .sky import SkyFrame, component_names, from_icrs, nearest_orthogonal

# Directions closer than this, in radians (2 mas), leave a plane to rounding.
_DEGENERATE = 1e-8
# astropy rebuilds a frame from its values at each step, so a source is kept by value.
_CITED: dict[tuple[float, ...], str] = {}


class NoCircleError(ValueError, LackError):
    """A `GreatCircle` has no pole or no origin."""


def _unit_vector(ra: Any, dec: Any) -> Array:
    return np.stack(unit_vector(ra, dec), axis=-1)


def _angles(vector: Array) -> tuple[u.Quantity, u.Quantity]:
    direction, _ = direction_of(tuple(vector))
    ra, dec = direction.angles()
    return ra * u.deg, dec * u.deg


def _directions(coords: Any, label: str) -> Array:
    """Return the ICRS unit vectors of coordinates, with NaN where they are masked."""
    frame = getattr(coords, "frame", coords)
    if not isinstance(frame, coord.BaseCoordinateFrame) or not frame.has_data:
        raise TypeError(
            f"{label} must be a SkyCoord or a frame with data, got {coords!r}."
        )
    if has_samples(frame.data):
        raise TypeError(f"{label} must hold plain positions, not a Distribution.")
    data = frame.data.without_differentials()
    has_distance = isinstance(data, coord.SphericalRepresentation)
    if has_distance and not np.isfinite(data.distance).all():
        data = data.represent_as(coord.UnitSphericalRepresentation)  # gaps would spread
    icrs = frame.realize_frame(data).transform_to(ICRS()).represent_as("unitspherical")
    angles = [angle.astype(float).degree for angle in (icrs.lon, icrs.lat)]
    return _unit_vector(*(a.filled(np.nan) if icrs.masked else a for a in angles))


def _direction(coords: Any, label: str) -> Array:
    vectors = _directions(coords, label)
    if vectors.size != 3 or not np.isfinite(vectors).all():
        raise ValueError(f"{label} must be one finite position, got {coords!r}.")
    return vectors.reshape(3)


def _matrix(pole: Array, origin: Array) -> Array:
    east = np.cross(pole, origin)
    if np.linalg.norm(east) < _DEGENERATE:
        raise ValueError(
            "The origin is at a pole of the great circle, where there is no longitude. "
            "Choose an origin on or near the circle."
        )
    east -= (east @ pole) * pole  # rounding, for an origin close to the pole
    east /= np.linalg.norm(east)
    return np.array([np.cross(east, pole), east, pole])


def _crossing(pole: Array, ra: float, near: Array) -> Array:
    """Return the equator's point at this right ascension or the opposite one.

    It is the one on the side of ``near``, or at ``ra`` itself if they are equally far.
    """
    sin, cos = sincos(ra)
    point = np.cross([-sin, cos, 0.0], pole) * np.sign(pole[2])
    if abs(pole[2]) < _DEGENERATE:
        raise ValueError(
            "This great circle passes through the celestial poles, so a right "
            "ascension picks no point on it. Give an origin instead."
        )
    point /= np.linalg.norm(point)
    return -point if point @ near < -1e-14 else point


def _degrees(ra0: Any) -> float:
    if not isinstance(ra0, u.Quantity) or not ra0.unit.is_equivalent(u.deg):
        raise u.UnitTypeError(f"ra0 must be an angle such as 200 * u.deg, got {ra0!r}.")
    if has_samples(ra0) or ra0.size != 1 or not np.isfinite(ra0).all():
        raise ValueError(f"ra0 must be one finite angle, got {ra0}.")
    return float(ra0.reshape(()).to_value(u.deg))


class GreatCircle(SkyFrame):
    """A right-handed frame whose equator is any great circle.

    Its components are ``phi1`` (within ±180 deg), ``phi2``, ``distance``,
    ``pm_phi1_cosphi2``, ``pm_phi2`` and ``radial_velocity``. Make one with `from_pole`,
    `from_endpoints`, `from_matrix`, `from_galstreams` or `fit`.

    Parameters
    ----------
    *args, **kwargs
        The data, as for any astropy frame.
    pole_ra, pole_dec : `~astropy.units.Quantity` ['angle']
        The ICRS position of ``phi2`` = +90 deg.
    origin_ra, origin_dec : `~astropy.units.Quantity` ['angle']
        An ICRS position with ``phi1`` = 0.

    Examples
    --------
    >>> from astropy.coordinates import SkyCoord
    >>> import astropy_galext as gx
    >>> ends = SkyCoord([10, 10], [-20, 40], unit="deg")
    >>> frame = gx.GreatCircle.from_endpoints(*ends)
    >>> print(ends.transform_to(frame).phi1.degree.round(6))
    [-30.  30.]
    """

    frame_specific_representation_info = component_names("phi1", "phi2")

    # Not "pole" and "origin": gala and astropy have given those names other types.
    pole_ra = QuantityAttribute(unit=u.deg, doc="The right ascension of the pole")
    pole_dec = QuantityAttribute(unit=u.deg, doc="The declination of the pole")
    origin_ra = QuantityAttribute(unit=u.deg, doc="The right ascension of phi1 = 0")
    origin_dec = QuantityAttribute(unit=u.deg, doc="The declination of phi1 = 0")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **self._with_origins_attributes(kwargs))
        # astropy makes frames without attributes on its way, so those must be allowed.
        if any(angle is not None for angle in self._given().values()):
            self._from_icrs()

    def _given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in GreatCircle.frame_attributes}

    def _values(self) -> tuple[float, ...]:
        return tuple(float(angle.value) for angle in self._given().values())

    @property
    def matrix(self) -> Array:
        """The rotation that takes an ICRS vector to this frame."""
        angles = self._given()
        if missing := [name for name, angle in angles.items() if angle is None]:
            raise NoCircleError(
                f"This GreatCircle lacks {', '.join(missing)}. Make one with "
                "from_pole, from_endpoints, from_matrix or fit."
            )
        for name, angle in angles.items():
            limit = 90 if name.endswith("dec") else np.inf
            is_one = not (has_samples(angle) or angle.shape)
            if not is_one or not np.isfinite(angle.value) or abs(angle.value) > limit:
                raise ValueError(
                    f"{name} must be one finite angle, and a declination within ±90 "
                    f"deg; got {angle}."
                )
        degrees = self._values()
        return _matrix(_unit_vector(*degrees[:2]), _unit_vector(*degrees[2:]))

    def _from_icrs(self) -> AffineMap:
        return AffineMap.rotation(self.matrix)

    @classmethod
    def _from_vectors(cls, pole: Array, origin: Array) -> Self:
        origin, _, pole = _matrix(pole / np.linalg.norm(pole), origin)
        angles = (*_angles(pole), *_angles(origin))
        return cls(**dict(zip(cls.frame_attributes, angles, strict=True)))

    @classmethod
    def from_pole(cls, pole: Any, origin: Any = None, *, ra0: Any = None) -> Self:
        """Return the frame with this pole, and an ``origin`` or an ``ra0``.

        Parameters
        ----------
        pole : `~astropy.coordinates.SkyCoord`
            The position of ``phi2`` = +90 deg.
        origin : `~astropy.coordinates.SkyCoord`, optional
            A position with ``phi1`` = 0. It is projected onto the equator.
        ra0 : `~astropy.units.Quantity` ['angle'], optional
            ``phi1`` is zero where the equator has this right ascension or the opposite
            one: as in gala, at the crossing that is nearer to ICRS (0, 0).

        Returns
        -------
        `GreatCircle`
        """
        if (origin is None) == (ra0 is None):
            raise TypeError("from_pole needs either origin or ra0.")
        axis = _direction(pole, "pole")
        if ra0 is None:
            return cls._from_vectors(axis, _direction(origin, "origin"))
        return cls._from_vectors(axis, _crossing(axis, _degrees(ra0), np.eye(3)[0]))

    @classmethod
    def from_endpoints(
        cls, a: Any, b: Any, *, origin: Any = None, ra0: Any = None
    ) -> Self:
        """Return the frame whose equator passes through two positions.

        Parameters
        ----------
        a, b : `~astropy.coordinates.SkyCoord`
            ``phi1`` grows from ``a`` to ``b`` along the shorter arc, and by default is
            zero midway between them.
        origin : `~astropy.coordinates.SkyCoord`, optional
            The position of (0, 0). As in gala, the equator is tilted to pass through
            it, with a warning if that is by more than an arcsecond.
        ra0 : `~astropy.units.Quantity` ['angle'], optional
            ``phi1`` is zero where the equator has this right ascension or the opposite
            one: as in gala, at the crossing that is nearer to the midpoint.

        Returns
        -------
        `GreatCircle`
        """
        if origin is not None and ra0 is not None:
            raise TypeError("from_endpoints takes origin or ra0, not both.")
        start, end = _direction(a, "a"), _direction(b, "b")
        pole = np.cross(start, end)
        if np.linalg.norm(pole) < _DEGENERATE:
            raise ValueError(
                "The end points are "
                f"{'coincident' if start @ end > 0 else 'antipodal'}, so many great "
                "circles pass through both. Choose other points, or use from_pole."
            )
        pole, zero = (v / np.linalg.norm(v) for v in (pole, start + end))
        if ra0 is not None:
            zero = _crossing(pole, _degrees(ra0), zero)
        elif origin is not None:
            zero = _direction(origin, "origin")
            x, y, _ = _matrix(pole, zero)
            if (tilt := np.degrees(np.arctan2(abs(pole @ zero), x @ zero))) > 1 / 3600:
                warnings.warn(
                    f"The origin lies {tilt:.3g} deg off the circle through the end "
                    "points. As in gala, the equator is tilted to pass through the "
                    "origin.",
                    GalextWarning,
                    stacklevel=2,
                )
            pole = np.cross(zero, y)
        return cls._from_vectors(pole, zero)

    @classmethod
    def from_galstreams(cls, name: str) -> Self:
        """Return the frame of a track in galstreams (Mateu 2023).

        This reads the files of that package, which the extra ``streams`` installs.

        Parameters
        ----------
        name : str
            A track such as "GD-1-I21", or a stream such as "GD-1" for its default
            track, in any letter case.

        Returns
        -------
        `GreatCircle`
            ``phi1`` is zero at the right ascension of the track's mid point.
        """
        from .galstreams import find_track

        track = find_track(name)
        pole, middle = _unit_vector(*track.pole), _unit_vector(*track.middle)
        frame = cls._from_vectors(pole, _crossing(pole, track.middle[0], middle))
        _CITED[frame._values()] = track.citation
        return frame

    @property
    def frame_attribute_references(self) -> dict[str, Any]:
        """The track that this frame was made from by `from_galstreams`, if any."""
        citation = None if self.pole_ra is None else _CITED.get(self._values())
        return {} if citation is None else {"track": citation}

    @classmethod
    def from_matrix(cls, m: Any) -> Self:
        """Return the frame with this rotation from ICRS.

        Parameters
        ----------
        m : (3, 3) array-like
            Its rows are the frame's x, y and z axes in ICRS. One that was rounded
            for print is replaced by the nearest exact rotation.

        Returns
        -------
        `GreatCircle`
        """
        matrix = nearest_orthogonal(m, "The matrix")
        if np.linalg.det(matrix) < 0:
            raise ValueError(
                "The matrix is a reflection (determinant -1), not a rotation. Negate "
                "one row, or subclass StreamFrame, which takes left-handed axes."
            )
        return cls._from_vectors(matrix[2], matrix[0])

    @classmethod
    def fit(cls, coords: Any) -> Self:
        """Return the frame whose equator best fits a stream's members.

        The fit minimises the sum of sin²(``phi2``). The pole is the northern one in
        ICRS, and ``phi1`` is zero in the members' mean direction.

        Parameters
        ----------
        coords : `~astropy.coordinates.SkyCoord`
            Two or more positions. Masked ones and NaN are skipped.

        Returns
        -------
        `GreatCircle`
        """
        vectors = _directions(coords, "coords").reshape(-1, 3)
        vectors = vectors[np.isfinite(vectors).all(axis=1)]
        padded = np.vstack([vectors, np.zeros((3, 3))])  # three axes even for two stars
        _, spread, axes = np.linalg.svd(padded, full_matrices=False)
        if spread[1] - spread[2] <= _DEGENERATE * spread[0]:
            raise ValueError(
                f"No one great circle fits these {len(vectors)} positions best. At "
                "least two are needed, neither coincident nor antipodal."
            )
        pole = axes[2] if axes[2, 2] >= 0 else -axes[2]
        origin = vectors.mean(axis=0)
        if np.linalg.norm(np.cross(pole, origin)) < _DEGENERATE:  # a full, even ring
            origin = axes[0]
        return cls._from_vectors(pole, origin)


def _between(source: Any, target: Any) -> Array:
    old, new = (
        frame.matrix if isinstance(frame, GreatCircle) else from_icrs(frame.__class__)
        for frame in (source, target)
    )
    return new @ old.T


for _other, _priority in ((ICRS, DEFINING_PRIORITY), (Galactic, SHORTCUT_PRIORITY)):
    DynamicRotation(_between, _other, GreatCircle, _priority, frame_transform_graph)
    DynamicRotation(_between, GreatCircle, _other, _priority, frame_transform_graph)
DynamicRotation(
    _between, GreatCircle, GreatCircle, DEFINING_PRIORITY, frame_transform_graph
)
