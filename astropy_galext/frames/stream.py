"""The base of the named stream frames."""

from typing import Any, ClassVar

import astropy.units as u
import numpy as np
from astropy.coordinates import ICRS, Galactic, SkyOffsetFrame, frame_transform_graph

from ..kinematics.affine import AffineMap, Array
from .base import is_shipped
from .edges import DEFINING_PRIORITY, SHORTCUT_PRIORITY, DynamicRotation, StaticRotation
from .sky import SkyFrame, component_names, from_icrs, nearest_orthogonal


class _Junction(SkyFrame):
    """ICRS axes, as the way from one stream to another.

    Through ICRS itself astropy would merge the two static edges into a plain one, which
    is slow and lets a NaN distance wipe the angles. It leaves dynamic edges apart.
    """

    name = None


def _join(source: type, target: type, matrix: Array, priority: float) -> None:
    for ends, turn in (((source, target), matrix), ((target, source), matrix.T)):
        if source is _Junction:
            DynamicRotation(
                lambda *_, turn=turn: turn, *ends, priority, frame_transform_graph
            )
        else:
            StaticRotation(turn, *ends, priority, frame_transform_graph)


_join(_Junction, ICRS, np.eye(3), SHORTCUT_PRIORITY)


def _free_name(cls: type["StreamFrame"]) -> None:
    """Refuse a user's name if it is taken, since astropy would pick either class."""
    taken = frame_transform_graph.lookup_name(cls.name)
    if taken is None or is_shipped(taken):  # ours give way by themselves
        return
    if not issubclass(taken, StreamFrame):
        raise ValueError(
            f"The frame name {cls.name!r} belongs to "
            f"{taken.__module__}.{taken.__name__}: give your stream another class name."
        )
    # A notebook's cell that is run again takes the name from its own earlier class.
    taken.name = None


class StreamFrame(SkyFrame):
    """The base of a named frame whose equator follows a stream.

    A subclass states its `matrix`, and is then on astropy's graph in both directions,
    under its name in lower case. It takes a longitude and a latitude, and optionally
    ``distance``, two proper motions (the first times the cosine of the latitude, as
    in ``pm_phi1_cosphi2`` and ``pm_phi2``) and ``radial_velocity``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import Galactic, SkyCoord
    >>> from astropy.coordinates.matrix_utilities import rotation_matrix
    >>> import astropy_galext as gx
    >>> class Tilted(gx.StreamFrame):
    ...     base_frame = Galactic
    ...     matrix = rotation_matrix(30 * u.deg, "x")
    >>> print(SkyCoord(l=90 * u.deg, b=40 * u.deg, frame="galactic").tilted.phi2)
    10d00m00s
    """

    #: The 3x3 rotation or reflection that takes a vector in `base_frame` to this frame.
    #: One that was rounded for print is replaced by the nearest exact one.
    matrix: ClassVar[Any] = None
    #: `~astropy.coordinates.ICRS` or `~astropy.coordinates.Galactic`.
    base_frame: ClassVar[type] = ICRS
    #: The names of the longitude and of the latitude.
    angle_names: ClassVar[tuple[str, str]] = ("phi1", "phi2")
    #: The source of the definition, which results record.
    reference: ClassVar[str | None] = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # astropy derives an offset frame from its origin's class, and joins it itself.
        is_offset = issubclass(cls, SkyOffsetFrame)
        if not is_offset:
            cls.frame_specific_representation_info = component_names(*cls.angle_names)
        super().__init_subclass__(**kwargs)
        if is_offset or cls.matrix is None:  # the latter is a base for further streams
            return
        if cls.base_frame not in (ICRS, Galactic):
            raise ValueError(
                f"{cls.__name__}.base_frame must be ICRS or Galactic, got "
                f"{cls.base_frame!r}."
            )
        if not getattr(cls.wrap_angle, "unit", u.one).is_equivalent(u.deg):
            raise u.UnitTypeError(
                f"{cls.__name__}.wrap_angle must be an angle such as 180 * u.deg, "
                f"got {cls.wrap_angle!r}."
            )
        cls.matrix = nearest_orthogonal(cls.matrix, f"{cls.__name__}.matrix")
        cls.matrix.flags.writeable = False
        if not is_shipped(cls):
            _free_name(cls)

        _join(cls.base_frame, cls, cls.matrix, DEFINING_PRIORITY)
        matrix = cls._matrix_from_icrs()
        other = Galactic if cls.base_frame is ICRS else ICRS
        _join(other, cls, matrix @ from_icrs(other).T, SHORTCUT_PRIORITY)
        _join(_Junction, cls, matrix, DEFINING_PRIORITY - 0.5)

    @classmethod
    def _matrix_from_icrs(cls) -> Array:
        if cls.matrix is None:
            raise TypeError(
                f"{cls.__name__} has no matrix: use a subclass that states one."
            )
        return cls.matrix @ from_icrs(cls.base_frame)

    def _from_icrs(self) -> AffineMap:
        return AffineMap.rotation(self._matrix_from_icrs())
