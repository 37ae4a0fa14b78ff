"""Decide which column is a value's error. `error_of` is the one place that does."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeAlias

import astropy.units as u

from ...frames.units import UNITS
from ...spelling import option
from ..tables.containers import Catalog
from ..tables.names import Names, fold
from . import released
from .fields import FieldMaker, Need
from .model import Alternative, Bounds, Error, Field, Input, Source, label_of
from .quantities import (
    DISTANCES,
    ERROR_PATTERNS,
    NO_AFFIX,
    QUANTITIES,
    SURVEY_ERROR_PATTERNS,
    names_in,
    quantity_of,
)
from .search import Found, Search

ANGLES = ("lon", "lat")
#: The source of an error, or the columns of a lower and an upper bound.
ErrorSource: TypeAlias = Source | tuple[str, str]


def error_of(search: Search, key: str, found: Found, column: str) -> ErrorSource | None:
    """Return the error of one of a quantity's columns, where the user names none.

    It is the first of these that the table has:

    1. ``NAME_error`` or ``e_NAME``.
    2. The same for another of Gaia's names, if that is a name of this very value.
    3. The bounds of a distance.
    4. A survey's name, such as ``NAME_err`` or ``VERR``, or else a UCD.
    """
    names = search.names
    if own := names.find(_error_names([column])):
        return own
    synonyms = _error_names([column, *_synonyms(search, key, found, column)])
    if borrowed := names.find(with_affix(found.affix, synonyms)):
        return borrowed
    if key == "distance" and (bounds := _bounds(names, column)):
        return bounds
    if key in ANGLES:  # RA_err is in deg in one survey, and in arcsec in the next
        return None
    return names.find(_survey_error_names(column)) or _by_ucd(search.catalog, column)


def with_affix(affix: str, names: list[str]) -> list[str]:
    """Return the names of an error or a correlation, first with a table's affix."""
    if affix == NO_AFFIX:
        return names
    return [affix.format(name) for name in names] + names


def _error_names(values: Iterable[str]) -> list[str]:
    return [form.format(name.strip()) for name in values for form in ERROR_PATTERNS]


def _synonyms(search: Search, key: str, found: Found, column: str) -> list[str]:
    """Return the other names of a value that the name of its error may be made from."""
    frame = search.frame
    # A result's kept columns have Gaia's names, and are not its components.
    if frame.is_declared or key == "distance" or key not in QUANTITIES:
        return []
    # In a list such as ["my_pmra", "pmra"], Gaia's error goes with Gaia's value.
    if len(found.sources) > 1 and quantity_of(column) != key:
        return []
    gaias = [search.label(key), *names_in(frame, key)]
    if released.keeps_gaias_error(key):
        # VizieR gives RAJ2000 errors of its own.
        last_resort = QUANTITIES[key].last_resort if frame.is_equatorial else None
        return gaias if last_resort is None else [*gaias, last_resort]
    if found.affix != NO_AFFIX:  # GAIA_RADIAL_VELOCITY is Gaia's own
        return gaias
    # Gaia's error is not that of VHELIO_AVG, nor that of an RV beside Gaia's value.
    archive = QUANTITIES[key].name
    if found.by == "survey name" or search.names.find([archive]):
        return []
    return [archive]


def _bounds(names: Names, column: str) -> tuple[str, str] | None:
    # VizieR's differ by case alone, so they are matched exactly.
    if f"b_{column}" in names and f"B_{column}" in names:
        return f"b_{column}", f"B_{column}"
    for distance, (low, high) in DISTANCES.items():
        if distance not in fold(column) or low.lower() == high.lower():
            continue
        affix = fold(column).replace(distance, "{}")  # as in gaiaedr3_r_med_geo
        lower, upper = (names.find([affix.format(name)]) for name in (low, high))
        if lower and upper:
            return lower, upper
    return None


def _survey_error_names(column: str) -> list[str]:
    irregular = [
        error
        for quantity in QUANTITIES.values()
        for name, errors in quantity.survey_names.items()
        if name.lower() == column.strip().lower()
        for error in errors
    ]
    return irregular + [form.format(column.strip()) for form in SURVEY_ERROR_PATTERNS]


def _by_ucd(catalog: Catalog, column: str) -> str | None:
    """Tie an error to its value by their UCDs, if no other column has either."""
    ucds = {name: ucd.removesuffix(";meta.main") for name, ucd in catalog.ucds.items()}
    if column not in ucds:
        return None
    values = [name for name, ucd in ucds.items() if ucd == ucds[column]]
    errors = [name for name, ucd in ucds.items() if ucd == f"stat.error;{ucds[column]}"]
    return errors[0] if len(values) == len(errors) == 1 else None


def with_errors(
    search: Search, maker: FieldMaker, key: str, found: Found, values: Input
) -> Input:
    """Return a quantity with the errors of each of its alternatives."""
    alternatives = []
    for each, sources in zip(
        values.alternatives, _named_errors(search, key, found), strict=True
    ):
        if not sources and not each.value.is_constant:
            own = error_of(search, key, found, each.value.label)
            sources = [] if own is None else [own]
        errors = (error_field(search, maker, key, each.value, s) for s in sources)
        alternatives.append(Alternative(each.value, tuple(errors)))
    # An angle without an error counts as exact. Any other value's is then unknown.
    has_error = key not in ANGLES or any(each.errors for each in alternatives)
    return replace(values, alternatives=tuple(alternatives), has_error=has_error)


def _named_errors(search: Search, key: str, found: Found) -> list[list[ErrorSource]]:
    """Share out what ``columns=`` gives as errors among a quantity's sources."""
    given = search.given.get((key, "error"))
    errors: list[ErrorSource] = [] if given is None else list(given.sources)
    if len(found.sources) == 1:  # a row takes the first of them that it has
        return [errors]
    if len(errors) > len(found.sources):
        raise ValueError(
            f"{option('columns')} gives {len(errors)} errors for the "
            f"{len(found.sources)} sources of {search.label(key)}. Give them in the "
            "same order."
        )
    shares = [errors[place : place + 1] for place in range(len(found.sources))]
    if len(errors) == len(found.sources):
        return shares
    # In a shorter list, an error that is named after a value stays with that one.
    for place, source in enumerate(found.sources):
        own = _error_names([label_of(source)])
        for other, share in enumerate(shares):
            if share and isinstance(share[0], str) and share[0] in own:
                shares[other], shares[place] = shares[place], share
                break
    return shares


def error_field(
    search: Search, maker: FieldMaker, key: str, value: Field, source: ErrorSource
) -> Error:
    """Return an error as it is read. Without a unit, it has that of its value."""
    unit, default = UNITS[key], value.unit
    if key in ANGLES:
        # Gaia gives ra and dec in deg, but their errors in mas.
        unit, default = u.mas, (u.mas if search.frame.is_equatorial else default)
    need = Need(
        f"{search.label(key)}_error",
        unit,
        default,
        takes_modulus=key == "distance",
        is_tolerant=value.is_tolerant,
    )
    if isinstance(source, tuple):
        return Bounds(maker.field(source[0], need), maker.field(source[1], need))
    return maker.field(source, need)


def no_error(search: Search, key: str, value: str) -> ValueError:
    """Return the refusal of a value whose error is needed, and was not found."""
    label = f"{search.label(key)}_error"
    what = "the distance, or its bounds" if key == "distance" else repr(value)
    if (other := search.names.find([label])) is None:
        reason = f"there is no {label!r} column. Name it"
    else:
        kind = "velocity" if key == "rv" else search.label(key)
        reason = f"{other!r} belongs to another {kind}. Name its own"
    return ValueError(
        f"The errors need that of {what}, but {reason} {search.how_to_name(label, key)}"
    )
