"""Decide which column is a value's error. `error_of` is the one place that does."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeAlias

import astropy.units as u

from ...frames.units import UNITS
from ...notices import option
from ...tabular.containers import Catalog
from ...tabular.names import Names, fold
from . import released
from .fields import FieldMaker, Purpose
from .hints import is_another_velocity
from .model import Alternative, Bounds, Error, Field, Input, Source, label_of
from .quantities import (
    AFFIXES,
    ANGLES,
    DISTANCES,
    ERROR_PATTERNS,
    LAST_RESORT,
    NO_AFFIX,
    QUANTITIES,
    SURVEY_ERROR_PATTERNS,
    affix_of,
    names_in,
    quantity_of,
)
from .search import Found, Search

ErrorSource: TypeAlias = Source | Bounds[Source]


class NoErrorError(ValueError):
    """A value's error is needed, and the table has none by a known name."""

    label: str = ""
    column: str = ""


def error_of(search: Search, key: str, found: Found, column: str) -> ErrorSource | None:
    """Return the error of one of a quantity's columns, where the user names none.

    That is the column's own error. Failing that, it is one under Gaia's plain name for
    the quantity, such as the ``parallax_error`` beside a ``corrected_parallax``.
    """
    own = own_error_of(search, key, column)
    return own or borrowed_error_of(search, key, found, column)


def own_error_of(search: Search, key: str, column: str) -> ErrorSource | None:
    """Return the first of these that the table has.

    1. ``NAME_error``, or VizieR's ``e_NAME`` with any ``E_NAME`` for the upper side.
    2. The same within the value's affix, as ``parallax_error_1`` for ``parallax_1``.
    3. The bounds of a distance.
    4. A survey's name, such as ``NAME_err`` or ``VERR``, or else a UCD.
    """
    names, affix = search.names, affix_of(key, column)
    minus, plus = f"e_{column}", f"E_{column}"
    if minus in names and plus in names and not names.like(f"{column}_error"):
        return Bounds(minus, plus, are_errors=True)
    candidates = _error_names([column])
    if column.endswith("_input"):  # a result has renamed both
        candidates.append(f"{column.removesuffix('_input')}_error_input")
    if affix != NO_AFFIX:
        candidates += map(affix.format, _gaias_errors(search, key))
    if error := names.find(candidates):
        return error
    if key == "distance" and (bounds := _bounds(names, column)):
        return bounds
    if key in ANGLES:  # RA_err is in deg in one survey, and in arcsec in the next
        return None
    return names.find(_survey_error_names(column)) or _by_ucd(search.catalog, column)


def _error_names(values: Iterable[str]) -> list[str]:
    return [form.format(name.strip()) for name in values for form in ERROR_PATTERNS]


def _gaias_errors(search: Search, key: str) -> list[str]:
    names = [search.label(key), *names_in(search.frame, key)]
    if key in LAST_RESORT and search.frame.is_equatorial:
        names.append(LAST_RESORT[key])  # VizieR gives RAJ2000 its own errors
    return _error_names(names)


def borrowed_error_of(
    search: Search, key: str, found: Found, column: str
) -> str | None:
    """Return the error under Gaia's name that a column without its own may take."""
    if not has_gaias_names(search, key, found, column):
        return None
    if released.keeps_gaias_error(key):
        return search.names.find(_gaias_errors(search, key))
    # What is left is the velocity. GAIA_RADIAL_VELOCITY is Gaia's, but VHELIO_AVG not.
    if found.by == "survey name":
        is_gaias = affix_of(key, column) != NO_AFFIX
        return search.names.find(_gaias_errors(search, key)) if is_gaias else None
    # Beside a radial_velocity, radial_velocity_error is that column's and no other's.
    if search.names.like("radial_velocity"):
        return None
    return search.names.find(_error_names(["radial_velocity"]))


def has_gaias_names(search: Search, key: str, found: Found, column: str) -> bool:
    """Tell whether errors and correlations under Gaia's names could be a column's."""
    # A result's kept columns have those names, and are not its components.
    if search.frame.is_declared or key == "distance" or key not in QUANTITIES:
        return False
    # In a list such as ["my_pmra", "pmra"], they go with Gaia's value.
    columns = [source for source in found.sources if isinstance(source, str)]
    if len(columns) > 1:
        return quantity_of(column) == key
    # ["my_pmra", 0 mas/yr] leaves them to any pmra that the table has.
    others = set(_named_like_gaias(search, key, [NO_AFFIX])) - {column}
    return len(found.sources) == 1 or quantity_of(column) == key or not others


def _named_like_gaias(search: Search, key: str, affixes: Iterable[str]) -> list[str]:
    names = [affix.format(name) for affix in affixes for name in QUANTITIES[key].names]
    return search.names.all_like(names)


def rival_of(search: Search, key: str, column: str) -> str | None:
    """Return another column that Gaia's errors of a quantity may have come with."""
    if key in ANGLES or key not in QUANTITIES:
        return None
    columns = _named_like_gaias(search, key, [NO_AFFIX, *AFFIXES])
    return next((name for name in columns if name != column), None)


def _bounds(names: Names, column: str) -> Bounds[Source] | None:
    # VizieR's differ by case alone, so they are matched exactly.
    if f"b_{column}" in names and f"B_{column}" in names:
        return Bounds(f"b_{column}", f"B_{column}")
    for distance, bounds in DISTANCES.items():
        if bounds is not None and distance in fold(column):
            affix = fold(column).replace(distance, "{}")  # as in gaiaedr3_r_med_geo
            lower, upper = (names.find([affix.format(name)]) for name in bounds)
            if lower and upper:
                return Bounds(lower, upper)
    return None


def _survey_error_names(column: str) -> list[str]:
    irregular = [
        affix.format(error)
        for quantity in QUANTITIES.values()
        for name, errors in quantity.survey_names.items()
        for error in errors
        for affix in (NO_AFFIX, *AFFIXES)
        if affix.format(name).lower() == column.strip().lower()
    ]
    return irregular + [form.format(column.strip()) for form in SURVEY_ERROR_PATTERNS]


def _by_ucd(catalog: Catalog, column: str) -> str | None:
    """Tie an error to its value by their UCDs, if no other column has either."""
    ucds = {name: ucd.removesuffix(";meta.main") for name, ucd in catalog.ucds.items()}
    if column not in ucds:
        return None
    values = [name for name, ucd in ucds.items() if ucd == ucds[column]]
    errors = [name for name, ucd in ucds.items() if ucd == f"stat.error;{ucds[column]}"]
    errors = [name for name in errors if not is_another_velocity(catalog, name)]
    return errors[0] if len(values) == len(errors) == 1 else None


def with_errors(
    search: Search, maker: FieldMaker, key: str, found: Found, values: Input
) -> Input:
    """Return a quantity with the errors of each of its alternatives."""
    alternatives = []
    named = named_errors(search, key, found)
    for place, each in enumerate(values.alternatives):
        value, sources = each.value, named[place]
        if not sources and not value.is_one_value:
            column = label_of(found.sources[place])
            error = error_of(search, key, found, column)
            sources = [error] if error else []
            # parallax_error is in the unit of parallax, even for a column in others.
            rival = rival_of(search, key, column)
            if error and rival and not own_error_of(search, key, column):
                unit = search.catalog.unit(rival) or QUANTITIES[key].unit
                value = replace(value, unit=unit)
        errors = [error_field(search, maker, key, value, source) for source in sources]
        alternatives.append(Alternative(each.value, tuple(errors)))
    # An angle without an error counts as exact. Any other value's is then unknown.
    has_error = key not in ANGLES or any(each.errors for each in alternatives)
    return replace(values, alternatives=tuple(alternatives), has_error=has_error)


def error_field(
    search: Search, maker: FieldMaker, key: str, value: Field, source: ErrorSource
) -> Error:
    """Return an error as it is read. Without a unit, it has that of its value."""
    unit, default = UNITS[key], value.unit
    if key in ANGLES:
        # Gaia gives ra and dec in deg, but their errors in mas.
        unit = u.mas
        are_bounds = isinstance(source, Bounds) and not source.are_errors
        default = u.mas if search.frame.is_equatorial and not are_bounds else default
    purpose = Purpose(
        f"{search.label(key)}_error",
        unit,
        default,
        takes_modulus=key == "distance",
        is_tolerant=value.is_tolerant,
    )
    return as_error(source, lambda each: maker.field(each, purpose))


def as_error(source: ErrorSource, field_of: Callable[[Source], Field]) -> Error:
    """Return an error of any kind, given how each of its columns is read."""
    if isinstance(source, Bounds):
        return Bounds(field_of(source.low), field_of(source.high), source.are_errors)
    return field_of(source)


def no_error(search: Search, key: str, value: str) -> NoErrorError:
    """Return the refusal of a value whose error is needed, and was not found."""
    label = f"{search.label(key)}_error"
    what = "the distance" if key == "distance" else repr(value)
    reason = f"no {label!r} column was recognised"
    if (other := search.names.find([label])) is not None:
        kind = "velocity" if key == "rv" else search.label(key)
        reason = f"{other!r} belongs to another {kind}"
    problem = f"The error of {what} is needed, but {reason}."
    refusal = NoErrorError(search.lacking(problem, label, key))
    refusal.label, refusal.column = search.label(key), value
    return refusal


def named_errors(search: Search, key: str, found: Found) -> list[list[ErrorSource]]:
    """Return for each of a quantity's sources the errors that a row tries in turn."""
    errors = _given(search, key)
    if len(found.sources) == 1:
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
    # Of ["VHELIO_AVG", "RV"] with the one error ["e_RV"], the second gets it.
    for place, source in enumerate(found.sources):
        own = _error_names([label_of(source)])
        for other, share in enumerate(shares):
            if share and isinstance(share[0], str) and share[0] in own:
                shares[other], shares[place] = shares[place], share
                break
    return shares


def _given(search: Search, key: str) -> list[ErrorSource]:
    """Return what is named as errors, as bounds, or as minus and plus errors."""
    label, kinds = search.label(key), list[list[ErrorSource]]()
    if errors := search.given.get((key, "error")):
        kinds.append(list(errors.sources))
    for stem in ((key,), (key, "error")):
        low, high = (search.given.get((*stem, end)) for end in ("lo", "hi"))
        if low is None and high is None:
            continue
        name = "_".join([label, *stem[1:]])
        if low is None or high is None or len(low.sources) != len(high.sources):
            raise ValueError(f"{name}_lo and {name}_hi have to be given together.")
        ends = zip(low.sources, high.sources, strict=True)
        kinds.append([Bounds(*pair, are_errors=len(stem) > 1) for pair in ends])
    if len(kinds) > 1:
        raise ValueError(
            f"Give one of {label}_error, its _lo and _hi, or {label}_lo and {label}_hi."
        )
    return kinds[0] if kinds else []
