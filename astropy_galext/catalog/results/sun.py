"""Notice a result that goes back to the default Sun because no frame was named."""

import json

import numpy as np

from ...kinematics.affine import AffineMap
from ...spelling import either
from ..tables.containers import Catalog


def other_sun(catalog: Catalog, default: AffineMap) -> list[str]:
    """Return a notice if the table is a result that was made with another Sun."""
    meta = catalog.meta
    if "AFFINE" not in meta:
        return []
    own = AffineMap.from_flat(json.loads(meta["AFFINE"]))
    if not (own.offset.any() or str(meta.get("REFLEX")).endswith("Galactocentric")):
        return []
    # On ICRS axes, which neither a mirror nor a stream's rotation changes.
    ours, theirs = default.inverse(), own.inverse()
    is_same = np.allclose(theirs.velocity, ours.velocity, rtol=0, atol=1e-9)
    if own.offset.any():
        is_same &= np.allclose(theirs.offset, ours.offset, rtol=0, atol=1e-9)
    if is_same:
        return []
    sun = f"the Sun of {meta['PARAMSET']}" if "PARAMSET" in meta else "another Sun"
    return [
        f"This result was made with {sun}, but no frame is named, so the new one has "
        "the default Sun. To keep the old one, give it again, with "
        f"{either('its frame', '--parameters or the other solar options')} and any "
        "handedness."
    ]
