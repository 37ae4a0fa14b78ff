"""Find what may be the error of a value, by a name of the same pattern."""

import re

import numpy as np

from ..columns.vetoes import description_of
from ..tables.containers import Catalog
from ..tables.names import words_in
from ..values.sample import Rows
from .words import Name, parse

# Some tables follow each value with a column that is just "err", "e2" or "sigma".
_BARE_ERROR = re.compile(r"(e\d+|(er|err|error|unc|sig|sigma)_?\d*)(_1)*")
_MOTION_CORRELATION = re.compile(r"pm_?corr?|(corr?|rho)_?(pm|mu)\w*")


def _partners(catalog: Catalog, column: str) -> list[tuple[str, Name]]:
    """Return the errors and bounds that are named like a value, the closest first."""
    value = parse(column)
    if value is None:
        return []
    names = [(each, parse(each)) for each in catalog.names if isinstance(each, str)]
    alike = [(each, name) for each, name in names if name and name.kind == value.kind]
    values = [name for _, name in alike if not (name.is_error or name.side)]
    ranges = [(each, name) for each, name in alike if name.is_error or name.side]
    pattern = (value.core, value.others)
    close = [(each, n) for each, n in ranges if (n.core, n.others) == pattern]
    # A lone "vlos_apogee" may have a plain "rv_err", but not one of several.
    if not close and len(values) == 1:
        close = [(each, name) for each, name in ranges if name.others <= value.others]
    if value.kind == "radial_velocity":
        close = [(each, name) for each, name in close if not _is_spread(catalog, each)]
    stem = words_in(column).replace("_", "")
    return sorted(
        close, key=lambda pair: stem not in words_in(pair[0]).replace("_", "")
    )


def _is_spread(catalog: Catalog, column: str) -> bool:
    """Tell whether a "sigma" is likely to be a cluster's velocity dispersion."""
    said = f"{description_of(catalog, column)} {catalog.ucds.get(column, '')}".lower()
    return "dispersion" in said or "sigma" in words_in(column).split("_")


def has_error_column(catalog: Catalog, column: str) -> bool:
    """Tell whether a column has an error or bounds beside it."""
    return bool(_partners(catalog, column))


def errors_for(catalog: Catalog, rows: Rows, label: str, column: str) -> dict[str, str]:
    """Return the entries of ``columns=`` that may give a value's error."""
    partners = _partners(catalog, column)
    low, high = (
        next(((each, name) for each, name in partners if name.side == side), None)
        for side in ("lo", "hi")
    )
    # VizieR's e_ is the lower error only beside an E_.
    if high and high[0].startswith("E_") and f"e_{high[0][2:]}" in catalog.names:
        low = (f"e_{high[0][2:]}", high[1])
    plain = [each for each, name in partners if name.side is None]
    if low and high and (label == "distance" or not plain):
        are_errors = low[1].is_error or not _enclose(rows, low[0], column, high[0])
        stem = f"{label}_error" if are_errors else label
        return {f"{stem}_lo": low[0], f"{stem}_hi": high[0]}
    error = plain[0] if plain else _next_column(catalog, column)
    if error and label == "radial_velocity" and _is_spread(catalog, error):
        return {}
    return {} if error is None else {f"{label}_error": error}


def _enclose(rows: Rows, *columns: str) -> bool:
    """Tell bounds from errors, as "dist_lower" may be either."""
    values = rows.numbers(columns)
    if len(values) < len(columns):
        return True
    low, middle, high = (values[column] for column in columns)
    is_known = np.isfinite(low + middle + high)
    return 2 * np.sum((low <= middle) & (middle <= high)) >= np.sum(is_known)


def _next_column(catalog: Catalog, column: str) -> str | None:
    if column not in catalog.names[:-1]:
        return None
    following = str(catalog.names[catalog.names.index(column) + 1])
    description = description_of(catalog, following).lower()
    is_described = re.match(r"\W*(\S+ ){0,2}(error|uncertainty)", description)
    return (
        following
        if _BARE_ERROR.fullmatch(words_in(following)) or is_described
        else None
    )


def motion_correlation(catalog: Catalog) -> str | None:
    """Return a column such as "pmcorr", which can only be between the two motions."""
    names = (name for name in catalog.names if isinstance(name, str))
    return next((n for n in names if _MOTION_CORRELATION.fullmatch(words_in(n))), None)
