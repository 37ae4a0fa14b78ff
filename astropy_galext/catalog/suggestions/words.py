"""Take a column's name apart, and find the errors that are named like it."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from ...tabular.containers import Catalog
from ...tabular.names import words_in
from ..columns.hints import HINTS, description_of
from ..values.block import RowSource

# Some tables follow each value with a column that is just "err", "e2" or "sigma".
_BARE_ERROR = re.compile(r"(e\d+|(er|err|error|unc|sig|sigma)_?\d*)(_1)*")
_MOTION_CORRELATION = re.compile(r"pm_?corr?|(corr?|rho)_?(pm|mu)\w*")


def _any_of(words: str) -> frozenset[str]:
    return frozenset(words.split())


_ERROR = _any_of(
    "e err er error errors unc uncert uncertainty sig sigma std stdev sd s d"
)
# The two sides of an interval. The first few say that they are errors, not bounds.
_MINUS = _any_of("em el err2 minus neg eneg m")
_PLUS = _any_of("ep eu err1 plus pos epos p")
_LOWER = _MINUS | _any_of("lo low lower down min 16 16th p16 q16 hpdlow l")
_UPPER = _PLUS | _any_of("hi high upper up max 84 84th p84 q84 hpdhigh u")
#: Words that make a value the one to prefer, and that the name of its error may lack.
_CENTRAL = _any_of(
    "mean avg ave average med median mode 50 50th p50 q50 best adop adopted final "
    "calib calibrated corrected value val hel helio heliocentric sun sys systemic"
)
#: Words that say nothing against a value.
_NEUTRAL = _any_of("2000 j2000 j icrs gaia dr2 dr3 edr3 1 2 x y str hms dms star cen")
# Words that make a column something else: a flag, a count, a radius, another origin.
_OTHER = _any_of(
    "flag flags flg f lim limit ul symerr ref refs r o n num nb count qual quality "
    "source src id name type method prov origin note over snr sn ratio chi chi2 chisq "
    "gof prob pvalue ivar var variance cov rho correlation teff logg feh fe template "
    "temp disp dispersion scatter rms mad skew kurt amp amplitude width fwhm time "
    "duration epoch date jd mjd period diff offset off res resid residual zp zpt zero "
    "bias gc galcen galactocentric gal host lg m31 moon ang angular sep separation "
    "match nn nearest arcsec arcmin peri apo tan tangential rot phi theta z tot total "
    "esc circ pec tidal core half 05 5 95 99 025 975 mag"
)
# The same within a longer word, and a correlation with anything.
_OTHER_WITHIN = re.compile(r"fwhm|scatter|flag|chi2|hpd$|[a-z]{3}_corr?_*$")
_UNITS = {
    **{unit: unit for unit in ("kpc", "pc", "mas", "arcsec", "deg", "rad", "mag")},
    **dict.fromkeys(("parsec", "parsecs"), "pc"),
    **dict.fromkeys(("masyr", "mas_yr", "mas_per_yr"), "mas/yr"),
    **dict.fromkeys(("kms", "km_s", "kmps"), "km/s"),
    **dict.fromkeys(("hours", "hr"), "hourangle"),
    "ly": "lyr",
    "mpc": "Mpc",
    "arcsec_yr": "arcsec/yr",
    "m_s": "m/s",
    "degrees": "deg",
}
_UNIT = "|".join(sorted(_UNITS, key=len, reverse=True))
# What may follow a word without a break, as in "vloserr", "d16" and "RAdeg".
_JOINED = (
    r"err(?:or)?[12]?|symerr|lim|sig|std|str|hms|dms|j?2000|icrs|mode|med|mean"
    rf"|lo|hi|min|max|\d+|{_UNIT}"
)


@dataclass(frozen=True)
class Name:
    """What a column's name says."""

    kind: str
    #: The word that tells the kind, such as "vlos".
    core: str
    is_strong: bool
    #: The unit that it names, which may be that of another kind of value.
    unit: str | None
    is_error: bool
    side: Literal["lo", "hi"] | None
    #: Whether it says "mean", "median", "heliocentric" or the like.
    is_central: bool
    #: The words that tell it from other columns of its kind, such as a survey's name.
    others: frozenset[str]

    @property
    def unknown_words(self) -> int:
        """The number of words that could make it anything."""
        return len(self.others - _NEUTRAL)


def _pattern(words: str) -> re.Pattern[str]:
    # "dDIST", "eRV" and "sigplx" are errors.
    return re.compile(
        rf"(?:^|_)(?P<error>err|sig|[des])??(?P<core>{words})(?P<joined>(?:{_JOINED})*)(?=_|$)"
    )


_PATTERNS = [
    (kind, is_strong, _pattern(words))
    for is_strong in (True, False)
    for kind, hints in HINTS.items()
    if (words := hints.words if is_strong else hints.weak_words)
]


@lru_cache(maxsize=1 << 14)
def parse(column: str) -> Name | None:
    """Return what a name says, or `None` if it hints at none of the quantities."""
    text = words_in(column)
    if len(text) > 60:  # the patterns are slow on a whole sentence
        return None
    for kind, is_strong, pattern in _PATTERNS:
        for match in pattern.finditer(text):
            # A letter before a short word makes any other word: "sd", "db", "sdm".
            if not match["error"] or is_strong or len(match["core"]) > 1:
                return _name(column, kind, is_strong, match)
    return None


def _name(column: str, kind: str, is_strong: bool, match: re.Match[str]) -> Name | None:
    text = match.string
    joined = re.findall(_JOINED, match["joined"])
    rest = "_".join([text[: match.start()], *joined, text[match.end() :]])
    unit = re.search(rf"(?:^|_)({_UNIT})(?=_|$)", rest)
    in_core = re.search(r"k?pc$", match["core"])
    unitless = rest.replace(unit[0], "", 1) if unit else rest
    words = set(unitless.split("_")) - {""}
    if match["error"]:
        words.add("err")
    # VizieR's b_ and B_ are bounds, and its E_ is an upper error.
    if column[:2] in ("b_", "B_", "E_"):
        words = words - {"b"} | {"lo" if column[0] == "b" else "hi"}
    if column[-1] in "+-":  # as in "dist+" and "dist-"
        words.add("plus" if column[-1] == "+" else "minus")
    if words & _OTHER or _OTHER_WITHIN.search(rest) or _names_another_quantity(words):
        return None
    side: Literal["lo", "hi"] | None = None
    if words & (_LOWER | _UPPER):
        side = "lo" if words & _LOWER else "hi"
    named_unit = unit[1] if unit else in_core[0] if in_core else None
    return Name(
        kind,
        match["core"].replace("_", ""),
        is_strong,
        None if named_unit is None else _UNITS[named_unit],
        is_error=bool(words & (_ERROR | _MINUS | _PLUS)),
        side=side,
        is_central=bool(words & _CENTRAL),
        others=frozenset(words - _ERROR - _LOWER - _UPPER - _CENTRAL),
    )


def _names_another_quantity(words: set[str]) -> bool:
    """Spot a correlation such as ra_dec_corr, and a total motion such as pm_ra_dec."""
    strong = [pattern for _, is_strong, pattern in _PATTERNS if is_strong]
    return bool(words & {"pm", "mu"}) or any(
        pattern.fullmatch(word) for word in words for pattern in strong
    )


@lru_cache(maxsize=16)
def _of_kind(columns: tuple[str, ...], kind: str) -> tuple[int, list[tuple[str, Name]]]:
    """Return how many columns are named as such a value, and its errors and bounds."""
    names = [(each, parse(each)) for each in columns if isinstance(each, str)]
    alike = [(each, name) for each, name in names if name and name.kind == kind]
    ranges = [(each, name) for each, name in alike if name.is_error or name.side]
    return len(alike) - len(ranges), ranges


def errors_beside(catalog: Catalog, column: str) -> list[tuple[str, Name]]:
    """Return the errors and bounds that are named like a value, the closest first."""
    value = parse(column)
    if value is None:
        return []
    values, ranges = _of_kind(tuple(catalog.names), value.kind)
    pattern = (value.core, value.others)
    close = [(each, n) for each, n in ranges if (n.core, n.others) == pattern]
    # A lone "vlos_apogee" may have a plain "rv_err", but not one of several.
    if not close and values == 1:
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


def errors_for(
    catalog: Catalog, rows: RowSource, label: str, column: str
) -> dict[str, str]:
    """Return the entries of ``columns=`` that may give a value's error."""
    partners = errors_beside(catalog, column)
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


def _enclose(rows: RowSource, *columns: str) -> bool:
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
    is_bare = _BARE_ERROR.fullmatch(words_in(following))
    return following if is_bare or is_described else None


def motion_correlation(catalog: Catalog) -> str | None:
    """Return a column such as "pmcorr", which can only be between the two motions."""
    names = (name for name in catalog.names if isinstance(name, str))
    return next((n for n in names if _MOTION_CORRELATION.fullmatch(words_in(n))), None)
