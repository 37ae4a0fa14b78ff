"""Decide whether a radial velocity has a standard of rest, and whether it is DR3's."""

from collections.abc import Mapping

from ...spelling import option
from .model import Field, Input
from .quantities import HOT_STARS, NO_AFFIX, QUANTITIES, affix_of
from .search import Found, Search
from .vetoes import standard_of_rest

_OTHER_RELEASES = ("dr2", "edr3", "tgas")


def on_standard_of_rest(
    search: Search, found: Mapping[str, Found], inputs: Mapping[str, Input]
) -> list[str]:
    """Refuse a ``radial_velocity_frame=`` that cannot apply, or doubt either option."""
    frame, name = search.frame, option("radial_velocity_frame")
    if search.options.radial_velocity_frame is None:
        return _on_moving_frame(search, inputs)
    if frame.is_cartesian or not frame.is_heliocentric:
        raise ValueError(
            f"{name} is for a radial velocity beside observed proper motions, but this "
            f"table's components are in {frame.name}, and corrected or moving already."
        )
    if "rv" not in inputs:
        raise ValueError(
            f"{name} was given, but no radial velocity is read. Name it "
            f"{search.how_to_name('radial_velocity', 'rv')}"
        )
    if len(inputs["rv"].alternatives) > 1:
        raise ValueError(
            f"{name} is the standard of rest of one column, and not of a list of "
            "sources. Make them heliocentric one by one."
        )
    return _on_unnamed_column(search, found["rv"])


def _on_moving_frame(search: Search, inputs: Mapping[str, Input]) -> list[str]:
    """Warn of input_frame="lsrk", which looks like the way to say v_LSR."""
    frame = search.frame
    is_given = frame.is_moving and not (frame.is_declared or frame.is_displaced)
    if not is_given or "pm_lon" not in inputs:
        return []
    return [
        f"{option('input_frame')} takes the proper motions too as relative to "
        f"{frame.name}. If they are as observed, as in tables of v_LSR, give "
        f"{option('radial_velocity_frame', frame.name.lower())} in its place."
    ]


def _on_unnamed_column(search: Search, found: Found) -> list[str]:
    """Doubt a column that its name makes heliocentric, as when vlsr was not named."""
    column, catalog = str(found.sources[0]), search.catalog
    if found.by == "user" or standard_of_rest(catalog, column):
        return []
    others = [n for n in search.names if standard_of_rest(catalog, str(n))]
    if found.by == "own name" and not others:
        return []
    return [
        f"{option('radial_velocity_frame')} is applied to {column!r}, which looks "
        f"heliocentric. Name it with {option('columns', {'radial_velocity': ...})}."
    ]


def gaias_velocities(
    inputs: Mapping[str, Input], correctors: Mapping[str, Field]
) -> tuple[tuple[int, ...], list[str]]:
    """Return the places of DR3's own among a velocity's sources, for hot stars."""
    if "rv_template_teff" not in correctors:
        return (), []
    template = correctors["rv_template_teff"].label
    values = [each.value for each in inputs["rv"].alternatives]
    places = tuple(
        i for i, each in enumerate(values) if _is_gaias(each.label, template)
    )
    if places:
        return places, []
    return (), [
        f"{HOT_STARS} changes nothing, as it is for Gaia DR3's own radial_velocity, "
        f"and {values[0].label!r} is read."
    ]


def _is_gaias(column: str, template: str) -> bool:
    """Tell whether a velocity comes from the same table as its template's Teff."""
    affix, name = affix_of("rv", column), column.strip().lower().removesuffix("_input")
    if any(release in name for release in _OTHER_RELEASES):
        return False
    archive, vizier = QUANTITIES["rv"].name, "rv"
    if affix in (NO_AFFIX, "{}_input"):
        # Beside the Archive's names, an RV or an rv is a survey's.
        return name == archive or (name == vizier and "rvtempteff" in template.lower())
    mates = [affix.format(each) for each in ("rv_template_teff", "rvtempteff")]
    return "gaia" in affix or "dr3" in affix or template.lower() in mates
