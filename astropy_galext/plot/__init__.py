"""Pictures for checking a transformation. They need the ``plot`` extra.

Each function takes a `~astropy.coordinates.SkyCoord`, a result of
`~astropy_galext.transform_table` or a Gaia table, skips the rows that lack what it
draws, and returns its axes. Large samples are drawn as density images.
"""

from .galaxy import edge_on, face_on, toomre, velocities, velocity_field
from .on_sky import sky, stream
from .page import overview

__all__ = [
    "edge_on",
    "face_on",
    "overview",
    "sky",
    "stream",
    "toomre",
    "velocities",
    "velocity_field",
]
