"""Find the frame that a user means, and its affine map from ICRS."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import ICRS, BaseCoordinateFrame, frame_transform_graph

from ..engine.recipes import CARTESIAN, SPHERICAL
from ..kinematics.affine import AffineMap
from ..notices import option
from .base import AffineFrame
from .components import has_samples
from .great_circle import GreatCircle
from .units import KM_S

# The origin, a basis long enough to make any offset's rounding negligible, and a
# point that checks the result. Each row is a position in kpc and a velocity in km/s.
_ARM = 1024.0
_POSITIONS = np.vstack([np.zeros(3), _ARM * np.eye(3), [1.3, -0.7, 2.1]])
_VELOCITIES = np.vstack([np.zeros((4, 3)), [-31.0, 57.0, 23.0]])


def as_frame(frame: Any) -> BaseCoordinateFrame:
    """Return the frame, without data, of a name, a class, a frame or a SkyCoord."""
    if isinstance(frame, str) and frame.lower().startswith("galstreams:"):
        return GreatCircle.from_galstreams(frame.partition(":")[2])
    if isinstance(frame, str):
        name, frame = frame, frame_transform_graph.lookup_name(frame.lower())
        if frame is None:
            known = ", ".join(sorted(frame_transform_graph.get_names()))
            raise ValueError(f"Unknown frame {name!r}. The known frames are: {known}.")
    if isinstance(frame, type) and issubclass(frame, BaseCoordinateFrame):
        return frame()
    if isinstance(frame, coord.SkyCoord):
        frame = frame.frame
    if not isinstance(frame, BaseCoordinateFrame):
        raise TypeError(
            f"frame must be a frame, a frame class or a name, got {frame!r}."
        )
    if not frame.has_data:
        return frame
    return frame.replicate_without_data(representation_type=frame.representation_type)


def is_ours(frame: BaseCoordinateFrame) -> bool:
    """Tell whether a frame states its own map, which an offset frame only inherits."""
    is_offset = isinstance(frame, coord.SkyOffsetFrame)
    return isinstance(frame, AffineFrame) and not is_offset


def start_of_longitudes(frame: BaseCoordinateFrame) -> float:
    """Return the least longitude that a frame gives, in degrees."""
    if is_ours(frame):
        return frame._start_of_longitudes()
    point = coord.UnitSphericalRepresentation(0 * u.deg, 0 * u.deg)
    return float(frame.realize_frame(point).spherical.lon.wrap_angle.degree) - 360


def affine_map(frame: BaseCoordinateFrame) -> AffineMap | None:
    """Return the map from ICRS to a frame without data, or `None` if it is not affine.

    Another package's frame is asked through astropy's public interface.
    """
    attributes = (getattr(frame, name) for name in frame.frame_attributes)
    if frame.shape or any(map(has_samples, attributes)):
        raise ValueError(
            f"This {type(frame).__name__} frame has array-valued attributes or a "
            "Distribution, but one value of each is needed here. "
            "SkyCoord.transform_to takes those."
        )
    if is_ours(frame):
        return frame._from_icrs()
    route = frame_transform_graph.get_transform(ICRS, type(frame))
    # Such edges are never affine, and merely trying them can start a download.
    numerical = coord.FunctionTransformWithFiniteDifference
    if route is None or any(isinstance(edge, numerical) for edge in route.transforms):
        return None
    motions = coord.CartesianDifferential(_VELOCITIES.T << KM_S)
    probes = coord.CartesianRepresentation(_POSITIONS.T << u.kpc, differentials=motions)
    seen = ICRS(probes).transform_to(frame).cartesian
    if "s" not in seen.differentials or not seen.x.unit.is_equivalent(u.kpc):
        return None
    positions = seen.xyz.to_value(u.kpc).T
    velocities = seen.differentials["s"].d_xyz.to_value(KM_S).T
    matrix = (positions[1:4] - positions[0]).T / _ARM
    is_affine = (
        np.allclose(matrix @ _POSITIONS[4] + positions[0], positions[4], 0, 1e-11)
        and np.allclose(_VELOCITIES @ matrix.T + velocities[0], velocities, 0, 1e-9)
        and np.allclose(matrix @ matrix.T, np.eye(3), 0, 1e-6)
    )
    return AffineMap(matrix, positions[0], velocities[0]) if is_affine else None


def component_names(
    frame: BaseCoordinateFrame, cartesian: bool | None = None
) -> dict[str, str]:
    """Return a frame's names by the kernels', by default in its own representation."""
    kind = frame.representation_type
    if cartesian is None:
        cartesian = issubclass(kind, coord.CartesianRepresentation)
        on_sky = coord.SphericalRepresentation | coord.UnitSphericalRepresentation
        if not cartesian and not issubclass(kind, on_sky):
            raise ValueError(
                "Tables have Cartesian or spherical components, not a "
                f"{kind.__name__}. For r, phi, v_r and v_phi, pass a Cartesian frame "
                f"and {option('cylindrical', True)}."
            )
    classes = (
        (coord.CartesianRepresentation, coord.CartesianDifferential)
        if cartesian
        else (coord.SphericalRepresentation, coord.SphericalCosLatDifferential)
    )
    theirs = [n for cls in classes for n in frame.representation_info[cls]["names"]]
    return dict(zip(CARTESIAN if cartesian else SPHERICAL, theirs, strict=True))
