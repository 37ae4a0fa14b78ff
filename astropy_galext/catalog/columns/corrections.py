"""Decide what a zero point, Gaia DR3's corrections and a standard of rest go by."""

from collections.abc import Mapping

import astropy.units as u

from ...notices import Notice, cure, option
from .fields import FieldMaker, Purpose
from .hints import is_gaias_magnitude, standard_of_rest
from .model import Field, Input, Source
from .quantities import AFFIXES, CORRECTIONS, CORRECTORS, HOT_STARS, NO_AFFIX, affix_of
from .search import Found, Search

_EPOCH = "ref_epoch"
_OTHER_RELEASES = ("dr2", "edr3", "tgas")


def find_zero_point(
    search: Search, maker: FieldMaker, inputs: Mapping[str, Input]
) -> Field | None:
    """Return what ``parallax_zero_point=`` subtracts, in the parallax's unit."""
    source, label = search.options.parallax_zero_point, "parallax_zero_point"
    if source is None:
        return None
    if "parallax" not in inputs:
        raise ValueError(f"{option(label)} was given, but no parallax is read.")
    if isinstance(source, str):
        source = search.names.require(source, label)
    return maker.field(source, Purpose(label, u.mas, inputs["parallax"].value.unit))


def find_correctors(
    search: Search, maker: FieldMaker, inputs: Mapping[str, Input]
) -> tuple[dict[str, Field], list[str]]:
    """Return the fields that ``corrections=`` reads, by the Archive's names."""
    chosen = search.options.corrections
    if not chosen:
        return {}, []
    if not search.frame.is_icrs:
        raise ValueError(
            f"{option('corrections')} is for Gaia's own values in plain ICRS, but this "
            f"table is in {search.frame.name}, or has been corrected for the Sun's "
            "motion."
        )
    for name in chosen:
        correction = CORRECTIONS[name]
        values = inputs.get(correction.quantity)
        # A list of velocities may have Gaia's among them.
        if values is None or (values.has_origin and name != HOT_STARS):
            raise ValueError(
                f"{name} corrects Gaia's {correction.what}, and needs them in a column "
                "of their own. Add them to the query, or name them with "
                f"{option('columns')}."
            )

    fields = {}
    for name, source in _sources(search, chosen).items():
        if name == "ecl_lat":
            fields[name] = maker.field(source, Purpose(name, u.deg, u.deg))
        else:
            fields[name] = maker.plain(str(source))
    notice = (
        "There is no ref_epoch column, so the table is assumed to be Gaia DR3 or EDR3, "
        "for which alone the corrections hold."
    )
    return fields, [] if _EPOCH in fields else [notice]


def _sources(search: Search, chosen: tuple[str, ...]) -> dict[str, Source]:
    needed = {name: None for each in chosen for name in CORRECTIONS[each].needs}
    useful = [name for each in chosen for name in CORRECTIONS[each].uses]
    found = {name: _source(search, name) for name in (*needed, *useful, _EPOCH)}
    if lacking := [name for name in needed if found[name] is None]:
        raise ValueError(
            f"{option('corrections')} needs more columns. Add to the query: "
            f"{', '.join(lacking)} (in VizieR: "
            f"{', '.join(CORRECTORS[name] for name in lacking)}), or name them with "
            f"{option('columns')}."
        )
    return {name: source for name, source in found.items() if source is not None}


def _source(search: Search, name: str) -> Source | None:
    if found := search.find(name, [name, CORRECTORS[name]]):
        column = found.sources[0]
        if found.by == "user" or is_gaias_magnitude(search.catalog, str(column)):
            return column
    affixed = set(search.names.all_like(affix.format(name) for affix in AFFIXES))
    return affixed.pop() if len(affixed) == 1 else None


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
            f"table's velocities are in {frame.name}, and are corrected or moving "
            "already."
        )
    if "rv" not in inputs:
        problem = f"{name} was given, but no radial velocity was recognised."
        raise ValueError(search.lacking(problem, "radial_velocity", "rv"))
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
    problem = (
        f"{option('input_frame')} takes the proper motions too as relative to "
        f"{frame.name}."
    )
    when = "If they are as observed, as in tables of v_LSR, give in its place"
    return [Notice(problem, cure(when, radial_velocity_frame=frame.name.lower()))]


def _on_unnamed_column(search: Search, found: Found) -> list[str]:
    """Doubt a column that its name makes heliocentric, as when vlsr was not named."""
    column, catalog = str(found.sources[0]), search.catalog
    if found.by == "user" or standard_of_rest(catalog, column):
        return []
    others = [n for n in search.names if standard_of_rest(catalog, str(n))]
    if found.by == "own name" and not others:
        return []
    problem = (
        f"{option('radial_velocity_frame')} is applied to {column!r}, which looks "
        "heliocentric."
    )
    when, named = "Name the column that you mean", [*others[:2], column]
    ways = [cure(when, columns={"radial_velocity": name}) for name in named]
    return [Notice(problem, *ways)]


def gaias_velocities(
    inputs: Mapping[str, Input], correctors: Mapping[str, Field]
) -> tuple[tuple[int, ...], list[str]]:
    """Return the places of DR3's own among a velocity's sources, for hot stars."""
    if "rv_template_teff" not in correctors:
        return (), []
    template = correctors["rv_template_teff"].label
    columns = [each.value.label for each in inputs["rv"].alternatives]
    if places := [i for i, column in enumerate(columns) if _is_gaias(column, template)]:
        return tuple(places), []
    return (), [
        f"{HOT_STARS} changes nothing, as it is for Gaia DR3's own radial_velocity, "
        f"and {columns[0]!r} is read."
    ]


def _is_gaias(column: str, template: str) -> bool:
    """Tell whether a velocity comes from the same table as its template's Teff."""
    affix, name = affix_of("rv", column), column.strip().lower().removesuffix("_input")
    if any(release in name for release in _OTHER_RELEASES):
        return False
    if affix in (NO_AFFIX, "{}_input"):
        # Beside the Archive's names, an RV or an rv is a survey's.
        is_viziers = name == "rv" and "rvtempteff" in template.lower()
        return is_viziers or name == "radial_velocity"
    mates = [affix.format(each) for each in ("rv_template_teff", "rvtempteff")]
    return "gaia" in affix or "dr3" in affix or template.lower() in mates
