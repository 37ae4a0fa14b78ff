"""Frames that need whole vectors, and how they join astropy's graph."""

from typing import Any

import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import ICRS, Galactic, frame_transform_graph

from ..kinematics.affine import AffineMap
from .base import AffineFrame
from .edges import Displacement
from .sky import from_icrs

#: The rotation from ICRS to Galactic axes of Hipparcos and Gaia: the pole is at
#: (192.85948, +27.12825) deg and the node at longitude 32.93192 deg.
ICRS_TO_GALACTIC = np.array(
    [
        [-0.0548755604162154, -0.8734370902348850, -0.4838350155487132],
        [+0.4941094278755837, -0.4448296299600112, +0.7469822444972189],
        [-0.8676661490190047, -0.1980763734312015, +0.4559837761750669],
    ]
)
# Less than the three steps from Galactic through ICRS, yet no shortcut between those.
_FROM_GALACTIC = 2.75


class CartesianFrame(AffineFrame):
    """A frame with Cartesian components."""

    default_representation = coord.CartesianRepresentation
    default_differential = coord.CartesianDifferential


def _map_of(frame: Any) -> AffineMap:
    if isinstance(frame, CartesianFrame):
        return frame._from_icrs()
    return AffineMap.rotation(from_icrs(frame.__class__))


def _between(source: Any, target: Any) -> AffineMap | None:
    if type(source) is ICRS:
        return _map_of(target)
    old, new = _map_of(source), _map_of(target)
    if all(np.array_equal(a, b) for a, b in zip(old, new, strict=True)):
        return None
    return old.inverse().then(new)


def join(cls: type[CartesianFrame]) -> None:
    """Put a frame on astropy's graph."""
    for other, priority in ((ICRS, 1), (Galactic, _FROM_GALACTIC)):
        Displacement(_between, other, cls, priority, frame_transform_graph)
        Displacement(_between, cls, other, priority, frame_transform_graph)
    if cls.frame_attributes:
        Displacement(_between, cls, cls, 1, frame_transform_graph)
