"""Decide how a result is read again: by its components, or by what it has kept."""

import json
from dataclasses import replace

from ..input_frame import ICRS, InputFrame
from ..options import Options
from ..provenance import columns_read, distance_source
from ..tables.containers import Catalog
from .frame import FrameChoice
from .mapping import map_in_frame
from .model import ColumnMap


def map_result(catalog: Catalog, options: Options, choice: FrameChoice) -> ColumnMap:
    """Return all that is read of a table that declares its frame."""
    meta, frame = catalog.meta, choice.frame
    try:
        components = map_in_frame(catalog, options, choice)
    except ValueError:
        if (kept := _kept_icrs(catalog, options, frame)) is None:
            raise
        distance = meta.get("DISTANCE", "none")
        if "parallax" not in kept.inputs or distance.startswith("1 / "):
            return kept
        notice = (
            f"This result's distance came from {distance}, but the ICRS columns that "
            "it has kept are read here, and so is their parallax."
        )
        return replace(kept, notices=(*kept.notices, notice))
    # Where a result has kept all that it was made from, that also has the directions
    # and proper motions of the stars that lack a distance or a radial velocity.
    if frame.is_cartesian and (kept := _kept_icrs(catalog, options, frame)):
        moving = "v_x" not in components.inputs or {"pm_lon", "rv"} <= {*kept.inputs}
        if moving and _was_read_as(catalog, kept):
            return kept
    if "SOLARERR" not in meta or options.errors is None:
        return components
    notice = (
        "This result's errors include those of the Sun. They are propagated as if they "
        "were each star's own, and do not cancel on the way back."
    )
    return replace(components, notices=(*components.notices, notice))


def _kept_icrs(
    catalog: Catalog, options: Options, frame: InputFrame
) -> ColumnMap | None:
    """Map the ICRS columns that a result has kept, if none has been replaced."""
    replaced = not frame.is_heliocentric or (frame.is_equatorial and not frame.is_icrs)
    if options.corrections or "INFRAME" in catalog.meta:
        return None
    if replaced and not frame.is_cartesian:
        return None
    try:
        return map_in_frame(catalog, options, FrameChoice(ICRS))
    except ValueError:
        return None


def _was_read_as(catalog: Catalog, kept: ColumnMap) -> bool:
    """Tell whether a result's metadata say that it came from just these columns."""
    meta, now = catalog.meta, columns_read(kept)
    if meta.get("DISTANCE") != distance_source(kept):
        return False
    return not meta.keys() & {"MISSING", "CORRECT"} and all(
        now.get(name) == field or name.endswith("_error")
        for name, field in json.loads(meta.get("COLUMNS", "{}")).items()
    )
