"""Decide which columns a zero point and Gaia DR3's corrections go by."""

from collections.abc import Mapping

import astropy.units as u

from ...spelling import option
from .fields import FieldMaker, Need
from .model import Field, Input, Source
from .quantities import AFFIXES, CORRECTIONS, CORRECTORS, HOT_STARS
from .search import Search
from .vetoes import is_gaias_magnitude

_EPOCH = "ref_epoch"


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
    return maker.field(source, Need(label, u.mas, inputs["parallax"].value.unit))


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
        _check_correctable(name, inputs)

    fields = {}
    for name, source in _sources(search, chosen).items():
        if name == "ecl_lat":
            fields[name] = maker.field(source, Need(name, u.deg, u.deg))
        else:
            fields[name] = maker.plain(str(source))
    notice = (
        "There is no ref_epoch column, so the table is assumed to be Gaia DR3 or EDR3, "
        "for which alone the corrections hold."
    )
    return fields, [] if _EPOCH in fields else [notice]


def _check_correctable(name: str, inputs: Mapping[str, Input]) -> None:
    correction = CORRECTIONS[name]
    values = inputs.get(correction.quantity)
    # A list of velocities may have Gaia's among them.
    if values is None or (values.has_origin and name != HOT_STARS):
        raise ValueError(
            f"{name} corrects Gaia's {correction.what}, and needs them in a column of "
            f"their own. Add them to the query, or name them with {option('columns')}."
        )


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
    affixed = {n for affix in AFFIXES for n in search.names.like(affix.format(name))}
    return affixed.pop() if len(affixed) == 1 else None
