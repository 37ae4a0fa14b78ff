"""Make astropy's offset frames honour the attributes of their origin."""

from functools import cache
from typing import Any

from astropy.coordinates import FunctionTransform, SkyCoord, frame_transform_graph


@cache
def honour_origin(offset: Any) -> None:
    """Route an offset frame's two edges through the very frame that its origin is in.

    astropy's own edges take any frame of the origin's class for that one.
    """
    from astropy.io.misc.yaml import AstropyDumper  # slow, and seldom needed

    base = offset.__bases__[-1]
    # astropy saves an origin as a bare frame, but only if that is one of its own.
    AstropyDumper.add_representer(
        base, lambda dumper, origin: dumper.represent_data(SkyCoord(origin))
    )
    if not base.frame_attributes:
        return
    inwards, outwards = (
        frame_transform_graph.get_transform(*ends).transforms[-1]
        for ends in ((base, offset), (offset, base))
    )

    def to_offset(source: Any, target: Any) -> Any:
        own = target.origin.replicate_without_data()
        return inwards(source.transform_to(own), target)

    def from_offset(source: Any, target: Any) -> Any:
        own = source.origin.replicate_without_data()
        return outwards(source, own).transform_to(target)

    FunctionTransform(to_offset, base, offset, register_graph=frame_transform_graph)
    FunctionTransform(from_offset, offset, base, register_graph=frame_transform_graph)
